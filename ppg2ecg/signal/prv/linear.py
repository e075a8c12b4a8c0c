"""Variability in time, frequency and Poincare terms, and when each measure is withheld."""

from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)

_SHORTEST_SPECTRUM_S = 115.0
"""About the two minutes that the Task Force of 1996 asks for LF power."""
_LONGEST_HOLE_S = 5.0
_LEAST_FILLED = 0.85
_LONGEST_SEGMENT_S = 300.0
_GRID_HZ = 4.0


def _stretches(time_s: Floats, intervals: Floats) -> list[Floats]:
    """Each long enough stretch of intervals on an even grid. Short holes get a straight line."""
    from scipy.interpolate import make_interp_spline

    known = np.isfinite(intervals)
    time_s, intervals = time_s[known], intervals[known]
    holes_s = np.diff(time_s) - intervals[1:] / 1000
    stretches = []
    for part in np.split(np.arange(len(time_s)), np.flatnonzero(holes_s > _LONGEST_HOLE_S) + 1):
        t, ms = time_s[part], intervals[part]
        span_s = t[-1] - t[0]
        if span_s >= _SHORTEST_SPECTRUM_S and ms.sum() / 1000 >= _LEAST_FILLED * span_s:
            grid = np.arange(t[0], t[-1], 1 / _GRID_HZ)
            in_hole = holes_s[part[:-1]][np.searchsorted(t, grid, side="right") - 1] > 1e-3
            curve = make_interp_spline(t, ms, k=2)(grid)
            stretches.append(np.where(in_hole, np.interp(grid, t, ms), curve))
    return stretches


def spectrum(time_s: Floats, intervals: Floats) -> tuple[Floats, Floats]:
    """Welch's estimate in ms^2/Hz, averaged over the stretches by their length."""
    from scipy.signal import welch

    stretches = _stretches(time_s, intervals)
    if not stretches:
        return np.empty(0), np.empty(0)
    longest = int(_LONGEST_SEGMENT_S * _GRID_HZ)
    spectra = [
        welch(x, _GRID_HZ, nperseg=min(len(x) // 2, longest), nfft=4 * longest) for x in stretches
    ]
    frequency = spectra[0][0]
    power = np.average([s[1] for s in spectra], axis=0, weights=[len(x) for x in stretches])
    return frequency[frequency <= 0.5], power[frequency <= 0.5]


def band_power(frequency: Floats, power: Floats, band_hz: tuple[float, float]) -> float:
    inside = (frequency >= band_hz[0] - 1e-9) & (frequency <= band_hz[1] + 1e-9)
    return float(np.trapezoid(power[inside], frequency[inside]))


LABELS = {
    "mean_rate_bpm": "Mean rate (bpm)",
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "pnn50": "pNN50 (%)",
    "sd1_ms": "SD1 (ms)",
    "sd2_ms": "SD2 (ms)",
    "lf_ms2": "LF power (ms²)",
    "hf_ms2": "HF power (ms²)",
    "lf_hf": "LF/HF",
}
MEASURES = tuple(LABELS)

_FEWEST_FOR_RATE = 3
_FEWEST_PAIRS = 10
_SHORTEST_S = 20.0
_SHARE_FOR_RATE = 0.25
_SHARE_FOR_VARIABILITY = 0.5
_AMPLE_S = 300.0
"""With this much of clean intervals, their share of the record does not matter."""
_DOMINANT = 0.45
"""Noise dominates a measure from this share of its variance: half, less a margin for the error of
the noise's estimate."""
_HARMLESS_MS = 6.0
"""Noise that adds less than this is let pass, or no very steady pulse would get a measure."""
_NOISE_GAIN = {"sdnn_ms": 2.0, "rmssd_ms": 6.0, "sd2_ms": 1.0}
"""What independent errors of unit variance in the beat times add to each measure's square."""
_FOLLOWERS = {"rmssd_ms": ("pnn50", "sd1_ms"), "lf_ms2": ("lf_hf",), "hf_ms2": ("lf_hf",)}


class Measured(NamedTuple):
    """The measures that are given, the reason for each other one, and the spectrum."""

    values: dict[str, float]
    reasons: dict[str, str]
    frequency_hz: Floats
    power_ms2_hz: Floats


def linear_measures(
    time_s: Floats, intervals_ms: Floats, good_ms: Floats, n_found: int, noise_ms: float | None
) -> Measured:
    """Measure the intervals that count, which are NaN for the rest of the `n_found`.

    The mean rate needs no fine timing, and takes all the intervals between good beats: `good_ms`.
    """
    values: dict[str, float] = {}
    frequency = power = np.empty(0)
    no_rate, why = _objections(good_ms, n_found)[0], _objections(intervals_ms, n_found)[1]
    if not no_rate:
        values["mean_rate_bpm"] = 60_000 / float(np.nanmean(good_ms))
    if not why:
        values |= _time_domain(intervals_ms)
        frequency, power = spectrum(time_s, intervals_ms)
        why = "too short: the spectrum needs two minutes of clean beats in one stretch"
    if len(frequency):
        values["lf_ms2"], values["hf_ms2"] = (
            band_power(frequency, power, band) for band in (LF_HZ, HF_HZ)
        )
        why = "the intervals do not vary"
        if values["hf_ms2"] > 1e-6:
            values["lf_hf"] = values["lf_ms2"] / values["hf_ms2"]
    reasons = {name: why for name in MEASURES if name not in values}
    if noise_ms is not None and "rmssd_ms" in values:
        noisy = (
            f"too noisy: each pulse is timed to about {noise_ms:.0f} ms, and that error would be "
            "most of what is measured"
        )
        reasons |= {name: noisy for name in _dominated(values, noise_ms) if name in values}
    return Measured(
        {name: x for name, x in values.items() if name not in reasons},
        {name: reasons[name] for name in MEASURES if name in reasons},
        frequency,
        power,
    )


def _dominated(values: dict[str, float], noise_ms: float) -> list[str]:
    """The measures that would mostly show the error of timing."""
    parts = {name: (values[name] ** 2, gain) for name, gain in _NOISE_GAIN.items()}
    period_s = 60 / values["mean_rate_bpm"]
    for name, band in (("lf_ms2", LF_HZ), ("hf_ms2", HF_HZ)):
        if name in values:
            hz = np.linspace(*band)
            density = 8 * period_s * np.sin(np.pi * hz * period_s) ** 2
            parts[name] = values[name], float(np.trapezoid(density, hz))
    names = []
    for name, (variance, gain) in parts.items():
        noise = min(gain * noise_ms**2, variance)
        if (
            noise > _DOMINANT * variance
            and variance**0.5 - (variance - noise) ** 0.5 > _HARMLESS_MS
        ):
            names += [name, *_FOLLOWERS.get(name, ())]
    return names


def _objections(intervals_ms: Floats, n_found: int) -> tuple[str, str]:
    """Why there is no mean rate, and why no variability. Empty where there is."""
    n_clean, clean_s = int(np.isfinite(intervals_ms).sum()), np.nansum(intervals_ms) / 1000
    share = n_clean / max(n_found, 1) if clean_s < _AMPLE_S else 1.0
    few = f"only {n_clean}" if n_clean else "none"
    noisy = f"too noisy: {few} of {n_found} intervals lie between clean beats"
    if n_found < _FEWEST_FOR_RATE:
        return ("too few beats: the signal is too noisy, flat, missing or too short",) * 2
    if share < _SHARE_FOR_RATE or n_clean < _FEWEST_FOR_RATE:
        return noisy, noisy
    if share < _SHARE_FOR_VARIABILITY:
        return "", noisy
    n_pairs = int(np.isfinite(np.diff(intervals_ms)).sum())
    if clean_s < _SHORTEST_S or n_pairs < _FEWEST_PAIRS:
        return "", (
            f"too short: variability needs {_SHORTEST_S:g} s and {_FEWEST_PAIRS} pairs of clean "
            f"intervals, and there are {clean_s:.0f} s and {n_pairs}"
        )
    return "", ""


def _time_domain(intervals: Floats) -> dict[str, float]:
    steps, sums = np.diff(intervals), intervals[1:] + intervals[:-1]
    steps, sums = steps[np.isfinite(steps)], sums[np.isfinite(sums)]
    return {
        "sdnn_ms": float(np.nanstd(intervals, ddof=1)),
        "rmssd_ms": float(np.sqrt(np.mean(steps**2))),
        "pnn50": float(100 * np.sum(np.abs(steps) > 50 + 1e-6) / (len(steps) + 1)),
        "sd1_ms": float(np.std(steps, ddof=1) / np.sqrt(2)),
        "sd2_ms": float(np.std(sums, ddof=1) / np.sqrt(2)),
    }
