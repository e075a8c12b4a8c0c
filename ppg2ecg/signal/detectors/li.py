"""The four pulse peak detectors that Li compares in ch. 5.

Departures that all share: the pulse is turned upright and band-passed to 0.5-8 Hz at 64 Hz, and
peaks are placed between samples by a parabola, where Li interpolates to 200 Hz. His period from
a 10 s FFT is taken from the rate tracker, whose spectra these are, so that it is never a
harmonic's.

- local-maximum: peaks by distance and prominence, Li's baseline. He searches both settings for
  each data set. Here they are 0.24 s and one standard deviation of the surrounding 10 s.
- slope-sum: peaks of the rises summed over the last 0.3 s, his window for UBFC (5.2).
- adaptive-slope-sum: the slope sum over as many samples as rise in the surrounding beat (5.3).
- two-window: the top of each block where the mean of a quarter beat exceeds that of a beat (5.4).
"""

from collections.abc import Callable

import numpy as np
from scipy.signal import find_peaks

from ppg2ecg.common.arrays import Floats, Ints, runs, totals
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.ppg.waveform import RATE, turning_points

_BAND_HZ = (0.5, 8.0)
_WINDOW_S = 10.0
_SHORTEST_INTERVAL_S = 0.24
_SLOPE_WINDOW_S = 0.3
_PROMINENCE = 1.0

Finder = Callable[[Floats], Floats]
"""From a stretch without gaps at `RATE` to the positions of its peaks, in samples."""


def _window_sums(x: Floats, behind: Ints | int, ahead: Ints | int) -> tuple[Floats, Ints]:
    """The sum of `x` from `behind` samples before each sample to `ahead` after, and their count."""
    index = np.arange(len(x))
    first, stop = np.maximum(index - behind, 0), np.minimum(index + ahead + 1, len(x))
    return totals(x, first, stop), stop - first


def _moving_average(x: Floats, width: Floats | float) -> Floats:
    half = np.round(np.asarray(width) / 2).astype(np.int64)
    sums, counts = _window_sums(x, half, half)
    return sums / counts


def _periods(x: Floats) -> Floats:
    """Eq. 5.4 and 5.13: the length of a beat around each sample, in samples."""
    from ppg2ecg.signal.rate.tracker import WINDOW_LIMITS_S, track_rate

    if len(x) >= WINDOW_LIMITS_S[0] * RATE:
        track = track_rate(x, RATE, window_s=min(_WINDOW_S, len(x) / RATE))
        known = np.isfinite(track.candidate_bpm)
        if known.any():
            rate = np.interp(
                np.arange(len(x)), track.time_s[known] * RATE, track.candidate_bpm[known]
            )
            return np.asarray(60 * RATE / rate)
    return np.full(len(x), 0.8 * RATE)


def _prominent_peaks(x: Floats) -> Floats:
    """Local maxima that stand one local standard deviation out. A flat top counts at its left."""
    span = _WINDOW_S * RATE
    spread = np.sqrt(_moving_average((x - _moving_average(x, span)) ** 2, span))
    _, shape = find_peaks(
        np.round(x / (np.ptp(x) or 1.0), 9),
        distance=int(_SHORTEST_INTERVAL_S * RATE),
        prominence=_PROMINENCE * spread / (np.ptp(x) or 1.0),
        wlen=4 * RATE,
        plateau_size=1,
    )
    return turning_points(x, shape["left_edges"])


def _slope_sums(x: Floats, window: Ints | int) -> Floats:
    """Eq. 5.1 and 5.2."""
    return _window_sums(np.maximum(np.diff(x, prepend=x[0]), 0), window, 0)[0]


def _adaptive_slope_peaks(x: Floats) -> Floats:
    half = np.round(_periods(x) / 2).astype(np.int64)
    rising = (np.diff(x, prepend=x[0]) >= 0).astype(np.float64)
    return _prominent_peaks(_slope_sums(x, _window_sums(rising, half, half)[0].astype(np.int64)))


def _two_window_peaks(x: Floats) -> Floats:
    beat = _periods(x)
    peak = beat / 4
    blocks = runs(_moving_average(x, peak) > _moving_average(x, beat))
    tops = [a + int(x[a:b].argmax()) for a, b in blocks if b - a >= peak[a:b].mean()]
    return turning_points(x, np.array([i for i in tops if 0 < i < len(x) - 1], np.int64))


_FINDERS: dict[str, Finder] = {
    "local-maximum": _prominent_peaks,
    "slope-sum": lambda x: _prominent_peaks(_slope_sums(x, int(_SLOPE_WINDOW_S * RATE))),
    "adaptive-slope-sum": _adaptive_slope_peaks,
    "two-window": _two_window_peaks,
}


def peaks_s(waveform: Floats, name: str) -> list[Floats]:
    """The times of the peaks in an upright standard waveform, for each stretch between gaps."""
    pulse = bandpass(waveform, RATE, *_BAND_HZ)
    stretches = [(a, b) for a, b in runs(np.isfinite(pulse)) if b - a > 2]
    return [(a + _FINDERS[name](pulse[a:b])) / RATE for a, b in stretches]
