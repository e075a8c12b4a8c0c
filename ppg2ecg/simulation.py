"""A simulated subject whose ECG and PPG come from the same heartbeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, check_fs
from ppg2ecg.errors import InputError, choose
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

Episode = tuple[float, float, str]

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

_TEXTBOOK_TRANSIT_S = 0.2
_TRANSITS_S = (0.13, 0.43)
"""From R peak to the pulse's foot, between people and devices. A monitor's filters add to it."""
_HEIGHT_SPREADS = np.array([0.35, 0.5, 0.25, 0.5, 0.4])
"""Between people: the standard deviation of the log of the P, Q, R, S and T waves' heights."""
_INVERTED_T_SHARE = 0.15
_TIMING_SPREAD = 0.1
"""The same for the PR interval, the QRS width, the QT interval and the pulse's rise time."""

_EPISODE_BPM = {"slow": 36.0, "fast": 155.0, "run": 170.0}
_EPISODES = dict.fromkeys(("pause", "slow", "fast", "irregular", "bigeminy", "run", "noise"))
_FIBRILLATION_SCATTER = 0.22


class _Person(NamedTuple):
    waves: Floats
    reflection: float
    transit_s: float
    rise_s: float


class _Rhythm(NamedTuple):
    r_s: Floats
    premature: Bools
    fibrillating: Bools


def _person(seed: int, rng: np.random.Generator) -> _Person:
    """Seed 0 is a textbook subject. The others differ from it as patients do."""
    waves = _NORMAL * np.exp(rng.normal(size=_NORMAL.shape) * [0.05, 0.08, 0.15])
    reflection = rng.uniform(0.25, 0.45)
    if seed == 0:
        return _Person(waves, reflection, _TEXTBOOK_TRANSIT_S, 0.17)
    own = np.random.default_rng([seed, 1])
    pr, qrs, qt, rise = np.exp(_TIMING_SPREAD * own.normal(size=4).clip(-2, 2))
    waves[:, :2] *= np.array([pr, qrs, qrs, qrs, qt])[:, None]
    waves[:, 2] *= np.exp(_HEIGHT_SPREADS * own.normal(size=len(waves)).clip(-1.5, 1.5))
    waves[-1, 2] *= -1 if own.random() < _INVERTED_T_SHARE else 1
    return _Person(waves, reflection, own.uniform(*_TRANSITS_S), 0.17 * rise)


def _rhythm(
    duration_s: float,
    rate_bpm: float,
    ectopic: float,
    irregular: float,
    episodes: Sequence[Episode],
    rng: np.random.Generator,
) -> _Rhythm:
    """The beats from before the start to after the end."""
    times: list[float] = []
    premature: list[bool] = []
    fibrillating: list[bool] = []
    sinus, wander, phase = -2.0, 0.0, rng.uniform(0, 2 * np.pi)
    while sinus < duration_s + 2:
        _, end_s, kind = next((e for e in episodes if e[0] <= sinus < e[1]), (0, 0, ""))
        wander = 0.9 * wander + 0.008 * rng.normal()
        swing = 0.03 * np.sin(2 * np.pi * _BREATHING_HZ * sinus)
        swing += 0.025 * np.sin(2 * np.pi * 0.09 * sinus + phase)
        scatter = _FIBRILLATION_SCATTER if kind == "irregular" else irregular
        interval = 60 / _EPISODE_BPM.get(kind, rate_bpm)
        interval *= np.exp(swing + wander + scatter * np.clip(rng.normal(), -2, 2))
        sinus = max(sinus + interval, end_s if kind == "pause" else -np.inf)
        early = rng.random() < ectopic and not any(premature[-2:]) and kind in ("", "noise")
        early |= kind == "bigeminy" and not premature[-1]
        times.append(sinus - 0.33 * interval * early)
        premature.append(early or kind == "run")
        fibrillating.append(kind == "irregular")
    return _Rhythm(np.array(times), np.array(premature), np.array(fibrillating))


def _bump(t: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def _movement(n: int, fs: float, rng: np.random.Generator) -> Floats:
    """Noise whose standard deviation is the pulse's height, with most of its power under 10 Hz."""
    window = np.hanning(max(round(0.1 * fs), 3))
    return np.convolve(rng.normal(size=n + len(window) - 1), window, "valid") / np.hypot.reduce(
        window
    )


def simulate(
    duration_s: float = 300.0,
    *,
    fs: float = 250.0,
    rate_bpm: float = 72.0,
    transit_s: float | None = None,
    noise: float = 0.01,
    ectopic: float = 0.02,
    irregular: float = 0.0,
    episodes: Sequence[Episode] = (),
    seed: int = 0,
) -> Recording:
    """Simulate coupled ECG and PPG, with varying rate and transit time, breathing and noise.

    Args:
        duration_s: Length in seconds.
        fs: Sampling rate in Hz.
        rate_bpm: Mean heart rate.
        transit_s: Mean delay from the R peak to the foot of its pulse. By default the subject's
            own: 0.2 s for seed 0, and between 0.13 and 0.43 s for the others.
        noise: Standard deviation of white noise, as a share of each signal's height.
        ectopic: Share of beats that are premature, wide and followed by a pause.
        irregular: Relative scatter of the intervals. 0.2 resembles atrial fibrillation.
        episodes: Spans of another rhythm, each `(start_s, end_s, kind)`. The kinds are "pause",
            "slow" (36 bpm), "fast" (155 bpm), "irregular" (with no P waves), "bigeminy", "run"
            (wide beats at 170 bpm) and "noise" (movement, in the PPG alone).
        seed: Chooses the subject and everything else that is random. Seed 0 has a textbook lead
            II. The others differ in their waves and their transit time, as patients do.

    Returns:
        A recording with the true R and systolic peak times in `labels`, and the R times of the
        premature beats in `labels["premature"]`.

    Examples:
        >>> subject = ppg2ecg.simulate(60, fs=125, episodes=[(20, 25, "pause")])
        >>> bool(np.diff(subject.labels["ecg"]).max() > 4)
        True
    """
    fs = check_fs(fs)
    if not (duration_s > 0 and rate_bpm > 0):
        raise InputError(f"duration_s ({duration_s}) and rate_bpm ({rate_bpm}) must be positive.")
    for start_s, end_s, kind in episodes:
        choose(_EPISODES, kind, "An episode's kind")
        if not 0 <= start_s < end_s < np.inf:
            raise InputError(f"An episode runs from {start_s} to {end_s} s. Give a later end.")
    rng = np.random.default_rng(seed)
    person = _person(seed, rng)
    r_times, premature, fibrillating = _rhythm(
        duration_s, rate_bpm, ectopic, irregular, episodes, rng
    )
    before = np.diff(r_times, prepend=r_times[0] - 60 / rate_bpm)
    filling = np.clip(before * rate_bpm / 60, 0.4, 1.3)
    breath = np.sin(2 * np.pi * _BREATHING_HZ * r_times)
    tone = np.sin(2 * np.pi * r_times / 70 + rng.uniform(0, 2 * np.pi))
    transit_s = person.transit_s if transit_s is None else transit_s
    transit = transit_s + 0.004 * breath + 0.008 * tone + 0.03 * (1 - filling)
    transit += rng.normal(0, 0.0015, len(r_times))
    pace = np.full(len(r_times), np.sqrt(60 / rate_bpm))
    for start_s, end_s, kind in episodes:
        if kind in ("fast", "run"):
            pace[(r_times > start_s) & (r_times < end_s)] = np.sqrt(60 / _EPISODE_BPM[kind])

    t = np.arange(round(duration_s * fs), dtype=np.float64) / fs
    ecg, ppg, peaks = np.zeros_like(t), np.zeros_like(t), []
    for i, r in enumerate(r_times):
        near = slice(*np.searchsorted(t, [r - 0.5, r + transit[i] + 2.5]))
        waves = _ECTOPIC if premature[i] else person.waves[int(fibrillating[i]) :]
        for centre, width, height in waves:
            stretch = pace[i] * filling[i] ** 0.3 if abs(centre) > 0.1 else 1.0
            wave = _bump(t[near] - r, centre * stretch, width * stretch)
            ecg[near] += height * (1 + 0.04 * breath[i]) * wave
        rise = person.rise_s * pace[i] * (1 + 0.06 * tone[i])
        age = np.maximum(t[near] - r - transit[i], 0) / rise
        pulse = age**3 * np.exp(3 * (1 - age))
        pulse += (person.reflection + 0.05 * tone[i]) * _bump(age, 2.9, 0.6)
        ppg[near] += filling[i] * (1 + 0.08 * breath[i]) * pulse
        peaks.append(r + transit[i] + rise)

    sway = np.sin(2 * np.pi * _BREATHING_HZ * t + 1)
    ecg += 0.05 * sway + noise * rng.normal(size=len(t))
    ppg += 2 + 0.12 * sway + noise * rng.normal(size=len(t))
    for start_s, end_s, kind in episodes:
        shaken = (t >= start_s) & (t < end_s)
        if kind == "noise" and shaken.any():
            ppg[shaken] += _movement(int(shaken.sum()), fs, rng)
    labels = {"ecg": r_times, "ppg": np.array(peaks), "premature": r_times[premature]}
    return Recording(
        ppg=Signal(ppg, fs, "PPG", "a.u."),
        ecg=Signal(ecg, fs, "II", "mV"),
        name="simulated",
        subject=f"simulated-{seed}",
        labels={kind: x[(x >= 0) & (x < duration_s)] for kind, x in labels.items()},
        meta={"simulated": True},
    )
