"""A simulated subject whose ECG and PPG come from the same heartbeats."""

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, check_fs
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording, Signal

# Each wave is a Gaussian: its centre after the R peak (s), its width (s) and its height (mV).
_NORMAL = np.array(
    [
        [-0.16, 0.022, 0.14],
        [-0.028, 0.008, -0.12],
        [0.0, 0.011, 1.1],
        [0.03, 0.01, -0.25],
        [0.27, 0.05, 0.3],
    ]
)
_ECTOPIC = np.array([[0.0, 0.026, 1.3], [0.07, 0.03, -0.5], [0.28, 0.06, -0.4]])
_BREATHING_HZ = 0.25


def _rhythm(
    duration_s: float, rate_bpm: float, ectopic: float, irregular: float, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """Return the R times, from before the start to after the end, and which are premature."""
    times: list[float] = []
    premature: list[bool] = []
    sinus, wander, phase = -2.0, 0.0, rng.uniform(0, 2 * np.pi)
    while sinus < duration_s + 2:
        wander = 0.9 * wander + 0.008 * rng.normal()
        swing = 0.03 * np.sin(2 * np.pi * _BREATHING_HZ * sinus)
        swing += 0.025 * np.sin(2 * np.pi * 0.09 * sinus + phase)
        interval = 60 / rate_bpm * np.exp(swing + wander + irregular * np.clip(rng.normal(), -2, 2))
        sinus += interval
        early = rng.random() < ectopic and not any(premature[-2:])
        times.append(sinus - 0.33 * interval * early)
        premature.append(early)
    return np.array(times), np.array(premature)


def _bump(t: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def simulate(
    duration_s: float = 300.0,
    *,
    fs: float = 250.0,
    rate_bpm: float = 72.0,
    transit_s: float = 0.2,
    noise: float = 0.01,
    ectopic: float = 0.02,
    irregular: float = 0.0,
    seed: int = 0,
) -> Recording:
    """Simulate coupled ECG and PPG, with varying rate and transit time, breathing and noise.

    Args:
        duration_s: Length in seconds.
        fs: Sampling rate in Hz.
        rate_bpm: Mean heart rate.
        transit_s: Mean delay from the R peak to the foot of its pulse.
        noise: Standard deviation of white noise, as a share of each signal's height.
        ectopic: Share of beats that are premature, wide and followed by a pause.
        irregular: Relative scatter of the intervals. 0.2 resembles atrial fibrillation.
        seed: Chooses the subject's wave shapes and everything else that is random.

    Returns:
        A recording with the true R and systolic peak times in `labels`, and the R times of the
        premature beats in `labels["premature"]`.
    """
    fs = check_fs(fs)
    if not (duration_s > 0 and rate_bpm > 0):
        raise InputError(f"duration_s ({duration_s}) and rate_bpm ({rate_bpm}) must be positive.")
    rng = np.random.default_rng(seed)
    normal = _NORMAL * np.exp(rng.normal(size=_NORMAL.shape) * [0.05, 0.08, 0.15])
    reflection = rng.uniform(0.25, 0.45)
    r_times, premature = _rhythm(duration_s, rate_bpm, ectopic, irregular, rng)
    before = np.diff(r_times, prepend=r_times[0] - 60 / rate_bpm)
    filling = np.clip(before * rate_bpm / 60, 0.4, 1.3)
    breath = np.sin(2 * np.pi * _BREATHING_HZ * r_times)
    tone = np.sin(2 * np.pi * r_times / 70 + rng.uniform(0, 2 * np.pi))
    transit = transit_s + 0.004 * breath + 0.008 * tone + 0.03 * (1 - filling)
    transit += rng.normal(0, 0.0015, len(r_times))

    t = np.arange(round(duration_s * fs), dtype=np.float64) / fs
    ecg, ppg, peaks = np.zeros_like(t), np.zeros_like(t), []
    pace = np.sqrt(60 / rate_bpm)
    for i, r in enumerate(r_times):
        near = slice(*np.searchsorted(t, [r - 0.5, r + transit[i] + 2.5]))
        for centre, width, height in _ECTOPIC if premature[i] else normal:
            stretch = pace * filling[i] ** 0.3 if abs(centre) > 0.1 else 1.0
            wave = _bump(t[near] - r, centre * stretch, width * stretch)
            ecg[near] += height * (1 + 0.04 * breath[i]) * wave
        rise = 0.17 * pace * (1 + 0.06 * tone[i])
        age = np.maximum(t[near] - r - transit[i], 0) / rise
        pulse = age**3 * np.exp(3 * (1 - age))
        pulse += (reflection + 0.05 * tone[i]) * _bump(age, 2.9, 0.6)
        ppg[near] += filling[i] * (1 + 0.08 * breath[i]) * pulse
        peaks.append(r + transit[i] + rise)

    sway = np.sin(2 * np.pi * _BREATHING_HZ * t + 1)
    ecg += 0.05 * sway + noise * rng.normal(size=len(t))
    ppg += 2 + 0.12 * sway + noise * rng.normal(size=len(t))
    labels = {"ecg": r_times, "ppg": np.array(peaks), "premature": r_times[premature]}
    return Recording(
        ppg=Signal(ppg, fs, "PPG", "a.u."),
        ecg=Signal(ecg, fs, "II", "mV"),
        name="simulated",
        subject=f"simulated-{seed}",
        labels={kind: x[(x >= 0) & (x < duration_s)] for kind, x in labels.items()},
        meta={"simulated": True},
    )
