"""The four pulse peak detectors that Li compares in ch. 5.

Departures that all share: the pulse is turned upright and band-passed to 0.5-8 Hz at 64 Hz, and
peaks are placed between samples by a parabola, where Li interpolates to 200 Hz. His period from
a 10 s FFT is taken from the rate tracker, whose spectra these are, so that it is never a
harmonic's. A beat takes its quality, foot and upstroke from the default detector's nearest
pulse; one that has no such pulse has quality 0.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from ppg2ecg._util.arrays import Floats, Ints, as_samples, check_fs, runs
from ppg2ecg.beats import Beats
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.pulses import LONGEST_INTERVAL_S, find_pulses
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, standardize, vertex

_BAND_HZ = (0.5, 8.0)
_WINDOW_S = 10.0
_SHORTEST_INTERVAL_S = 0.24
_SLOPE_WINDOW_S = 0.3
_PROMINENCE = 1.0
_SAME_PULSE_S = 0.2

Finder = Callable[[Floats], Floats]
"""From a stretch without gaps at `RATE` to the positions of its peaks, in samples."""


def _window_sums(x: Floats, behind: Ints | int, ahead: Ints | int) -> tuple[Floats, Ints]:
    """The sum of `x` from `behind` samples before each sample to `ahead` after, and their count."""
    index = np.arange(len(x))
    first, stop = np.maximum(index - behind, 0), np.minimum(index + ahead + 1, len(x))
    running = np.concatenate([[0.0], np.cumsum(x)])
    return running[stop] - running[first], stop - first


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
    peaks, shape = find_peaks(
        np.round(x / (np.ptp(x) or 1.0), 9),
        distance=int(_SHORTEST_INTERVAL_S * RATE),
        prominence=_PROMINENCE * spread / (np.ptp(x) or 1.0),
        wlen=4 * RATE,
        plateau_size=1,
    )
    return np.array([vertex(x, i) for i in shape["left_edges"]]) if len(peaks) else np.empty(0)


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
    return np.array([vertex(x, i) for i in tops if 0 < i < len(x) - 1])


def _detect(ppg: ArrayLike, fs: float, find: Finder) -> Beats:
    waveform = turn_upright(standardize(as_samples(ppg, "ppg"), check_fs(fs, LOWEST_FS, "PPG")))[0]
    pulse = bandpass(waveform.values, RATE, *_BAND_HZ)
    stretches = [(a + find(pulse[a:b])) / RATE for a, b in runs(np.isfinite(pulse)) if b - a > 2]
    time_s = np.concatenate([np.empty(0), *stretches])
    since = np.concatenate([np.empty(0), *(np.diff(t, prepend=-np.inf) for t in stretches)])
    return _judged(time_s, since > LONGEST_INTERVAL_S, find_pulses(waveform))


def _judged(time_s: Floats, follows_gap: np.ndarray, pulses: Beats) -> Beats:
    from ppg2ecg._util.matching import match_events

    assert pulses.onset_s is not None and pulses.upstroke_s is not None
    ours, theirs = match_events(time_s, pulses.time_s, _SAME_PULSE_S)
    quality, onset_s, upstroke_s = np.zeros(len(time_s)), time_s.copy(), time_s.copy()
    quality[ours] = pulses.quality[theirs]
    onset_s[ours] = np.minimum(pulses.onset_s[theirs], time_s[ours])
    upstroke_s[ours] = np.minimum(pulses.upstroke_s[theirs], time_s[ours])
    return Beats(time_s, quality, follows_gap, onset_s, upstroke_s)


def local_maximum(ppg: ArrayLike, fs: float) -> Beats:
    """Peaks by distance and prominence, Li's baseline.

    He searches both settings for each data set. Here they are 0.24 s and one standard deviation
    of the surrounding 10 s.
    """
    return _detect(ppg, fs, _prominent_peaks)


def slope_sum(ppg: ArrayLike, fs: float) -> Beats:
    """Peaks of the rises summed over the last 0.3 s, Li's window for UBFC (5.2)."""
    return _detect(ppg, fs, lambda x: _prominent_peaks(_slope_sums(x, int(_SLOPE_WINDOW_S * RATE))))


def adaptive_slope_sum(ppg: ArrayLike, fs: float) -> Beats:
    """The slope sum over as many samples as rise in the surrounding beat (5.3)."""
    return _detect(ppg, fs, _adaptive_slope_peaks)


def two_window(ppg: ArrayLike, fs: float) -> Beats:
    """The top of each block where the mean of a quarter beat exceeds that of a beat (5.4)."""
    return _detect(ppg, fs, _two_window_peaks)


LI_DETECTORS: dict[str, Callable[[ArrayLike, float], Beats]] = {
    "local-maximum": local_maximum,
    "slope-sum": slope_sum,
    "adaptive-slope-sum": adaptive_slope_sum,
    "two-window": two_window,
}
