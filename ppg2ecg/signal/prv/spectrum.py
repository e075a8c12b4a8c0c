"""The spectrum of a series of intervals that may have holes."""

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
