"""Pulse rate variability in time, frequency and Poincare terms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.errors import InputError, choose, warn

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)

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

_FIDUCIALS = {"peak": "time_s", "upstroke": "upstroke_s", "onset": "onset_s"}
_CLIPPED_SHARE = 0.2
"""With more clipped pulses than this, the peaks do not time the beats."""
_FEWEST_FOR_RATE = 3
_FEWEST_PAIRS = 10
_SHORTEST_S = 20.0
_SHORTEST_SPECTRUM_S = 115.0
_LONGEST_HOLE_S = 5.0
_LEAST_FILLED = 0.85
_LONGEST_SEGMENT_S = 300.0
_GRID_HZ = 4.0
_SHARE_FOR_RATE = 0.25
_SHARE_FOR_VARIABILITY = 0.5
_AMPLE_S = 300.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Prv:
    """Each measure, or None with an entry in `reasons`.

    Attributes:
        pnn50: Successive differences over 50 ms, in per cent.
        lf_ms2, hf_ms2: The intervals' power in 0.04-0.15 and 0.15-0.4 Hz.
        time_s, intervals_ms: Each beat, and the interval that ends at it; NaN where not used.
        frequency_hz, power_ms2_hz: The intervals' spectrum. Empty if there is none.
    """

    mean_rate_bpm: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None
    fiducial: str = "peak"
    reasons: Mapping[str, str]
    time_s: Floats
    intervals_ms: Floats
    frequency_hz: Floats
    power_ms2_hz: Floats

    @property
    def n_intervals(self) -> int:
        return int(np.isfinite(self.intervals_ms).sum())

    def shown(self) -> dict[str, str]:
        """Each measure as text for a table."""
        values = {name: getattr(self, name) for name in MEASURES}
        return {name: "not given" if x is None else f"{x:.2f}" for name, x in values.items()}

    def summary(self) -> dict[str, Any]:
        """The measures, what they rest on and the reasons for any None, ready for JSON."""
        return {name: getattr(self, name) for name in MEASURES} | {
            "fiducial": self.fiducial,
            "n_beats": len(self.time_s),
            "n_intervals": self.n_intervals,
            "reasons": dict(self.reasons),
        }


def usable_intervals_s(beats: Beats, min_quality: float = GOOD_QUALITY) -> Floats:
    """The interval that ends at each beat; NaN across a gap or beside a beat of low quality."""
    good = beats.quality >= min_quality
    intervals = beats.intervals_s
    return np.where(good & np.roll(good, 1) & (intervals > 0), intervals, np.nan)


def _timed(beats: Beats, fiducial: str | None) -> tuple[Beats, str]:
    """The beats timed by a point of the pulse, and its name. A clipped pulse has no peak."""
    if fiducial is None and beats.clipped is not None:
        clipped = beats.clipped.sum() > _CLIPPED_SHARE * len(beats)
        if clipped:
            warn(
                "The PPG is clipped, so pulses are timed by their upstrokes and not by their peaks."
            )
            fiducial = "upstroke"
    fiducial = fiducial or "peak"
    time_s = getattr(beats, choose(_FIDUCIALS, fiducial, "fiducial"))
    if time_s is None:
        raise InputError(
            f"These beats have no {fiducial}, as R peaks have none. Leave fiducial out."
        )
    return replace(beats, time_s=time_s), fiducial


def measure_prv(
    beats: Beats, *, min_quality: float = GOOD_QUALITY, fiducial: str | None = None
) -> Prv:
    """Measure the variability of the intervals between beats.

    An interval is left out for the look of its pulses or for a gap, never for its length, so
    premature beats and fibrillation count in full. The definitions are NeuroKit2's.

    Variability needs 20 s of clean intervals, and the spectrum a stretch of about two minutes.
    A record is too noisy when under half of its intervals are clean (a quarter, for the mean
    rate), unless those add up to five minutes.
    """
    beats, fiducial = _timed(beats, fiducial)
    intervals = 1000 * usable_intervals_s(beats, min_quality)
    values: dict[str, float] = {}
    frequency = power = np.empty(0)
    no_rate, no_variability = _objections(intervals, int(np.isfinite(beats.intervals_s).sum()))
    why = no_variability
    if not no_rate:
        values["mean_rate_bpm"] = 60_000 / float(np.nanmean(intervals))
    if not no_variability:
        values |= _time_domain(intervals)
        frequency, power = _spectrum(beats.time_s, intervals)
        why = "too short: the spectrum needs two minutes of clean beats in one stretch"
    if len(frequency):
        values["lf_ms2"], values["hf_ms2"] = (_band(frequency, power, b) for b in (LF_HZ, HF_HZ))
        why = "the intervals do not vary"
        if values["hf_ms2"] > 1e-6:
            values["lf_hf"] = values["lf_ms2"] / values["hf_ms2"]
    return Prv(
        **values,
        reasons={name: no_rate or why for name in MEASURES if name not in values},
        fiducial=fiducial,
        time_s=beats.time_s,
        intervals_ms=intervals,
        frequency_hz=frequency,
        power_ms2_hz=power,
    )


def _objections(intervals_ms: Floats, n_found: int) -> tuple[str, str]:
    """Why there is no mean rate, and why no variability. Empty where there is."""
    n_clean, clean_s = int(np.isfinite(intervals_ms).sum()), np.nansum(intervals_ms) / 1000
    share = n_clean / max(n_found, 1) if clean_s < _AMPLE_S else 1.0
    noisy = f"too noisy: only {n_clean} of {n_found} intervals lie between clean beats"
    if n_found < _FEWEST_FOR_RATE:
        return ("too few beats: the signal is flat, missing or too short",) * 2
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


def _spectrum(time_s: Floats, intervals: Floats) -> tuple[Floats, Floats]:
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


def _band(frequency: Floats, power: Floats, band_hz: tuple[float, float]) -> float:
    inside = (frequency >= band_hz[0] - 1e-9) & (frequency <= band_hz[1] + 1e-9)
    return float(np.trapezoid(power[inside], frequency[inside]))
