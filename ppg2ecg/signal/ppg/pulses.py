"""Pulse detection: the foot, steepest rise and peak of each pulse, and its quality."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats, Ints, as_samples, check_fs
from ppg2ecg._util.jit import kernel
from ppg2ecg.beats import Beats
from ppg2ecg.signal.ppg import polarity, rises
from ppg2ecg.signal.ppg.nearby import medians, ranges
from ppg2ecg.signal.ppg.upstrokes import log_odds
from ppg2ecg.signal.ppg.waveform import (
    LOWEST_FS,
    RATE,
    Waveform,
    slope,
    standardize,
    turning_points,
    values_at,
)

BEHIND_S = polarity.BEHIND_S + 45.0
AHEAD_S = polarity.AHEAD_S + 15.0
"""A pulse depends on no sample further from it than these."""

LONGEST_INTERVAL_S = 3.0
SMOOTHING_S = 0.025
_LONGEST_TO_FOOT, _LONGEST_TO_PEAK = RATE // 3, RATE // 2
"""How far from the steepest rise the two are sought, in samples."""
_LEAST_SLOPE = 0.02
"""The foot is where the slope falls under this share of the steepest."""
_NOTCH = 0.1
"""A dip of this share of the pulse's height ends its systolic wave."""
_SHAPE = 1.5 * np.arange(-7, 13)
"""Where pulses are compared, in samples from the steepest rise."""
_OWN_LIKENESS, _USUAL_LIKENESS = (0.3, 0.7, 1.0), (0.8, 0.93, 0.99)
"""The correlations that give quality 0, 0.5 and 1. One odd pulse may be a premature beat, but
where most differ from their neighbours they are noise."""
_WEAK = 0.45
"""A pulse under this share of the usual size has no say in its neighbours' quality."""
_FAINT = (0.04, 0.12), (0.2, 1.0)
"""Shares of the usual size, and the most quality that they allow: noise can be that large."""
_DOUBTFUL = (0.0, 0.5, 2.0), (0.35, 0.5, 1.0)
"""Log odds, and the most quality that they allow: a rise that only just counts is not clean."""


@kernel
def _feet_and_peaks(y: Floats, rise: Floats, index: Ints, foot: Ints, peak: Ints) -> None:
    """Fill in the sample at which each pulse starts to rise, and that of its systolic peak."""
    for k in range(len(index)):
        i = j = index[k]
        room = (i - index[k - 1]) // 2 if k else RATE
        while j > 0 and i - j < room and i - j < _LONGEST_TO_FOOT:
            if not y[j - 1] < y[j] - _LEAST_SLOPE * rise[i] / RATE:
                break
            j -= 1
        foot[k] = j
        room = (index[k + 1] - i) * 6 // 10 if k + 1 < len(index) else RATE
        j = top = i
        while j < len(y) - 1 and j - i < room and j - i < _LONGEST_TO_PEAK:
            if not y[j + 1] > y[top] - _NOTCH * (y[top] - y[foot[k]]):
                break
            j += 1
            top = j if y[j] > y[top] else top
        peak[k] = top


def _likeness(rise: Floats, upstroke: Floats, low: Ints, high: Ints) -> Floats:
    """How well each pulse's slope correlates with the mean of its neighbours'."""
    shapes = np.nan_to_num(values_at(rise, upstroke[:, None] + _SHAPE))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-150
    running = np.vstack([np.zeros(len(_SHAPE)), np.cumsum(shapes, axis=0)])
    others = (running[high] - running[low] - shapes) * (high - low > 1)[:, None]
    return np.asarray(np.sum(others * shapes, axis=1) / (np.linalg.norm(others, axis=1) + 1e-150))


def find_pulses(waveform: Waveform) -> Beats:
    """Detect the pulses of an upright waveform."""
    y, rise = waveform.values, slope(waveform.values, SMOOTHING_S)
    found = rises.find_rises(rise)
    odds = log_odds(rise, found)
    index = found.sample[odds > 0]
    foot, top = np.empty_like(index), np.empty_like(index)
    _feet_and_peaks(y, rise, index, foot, top)
    upstroke = turning_points(rise, index)
    onset = np.minimum(turning_points(y, foot), upstroke)
    peak = np.maximum(turning_points(y, top), upstroke)
    missing_before = np.searchsorted(np.flatnonzero(np.isnan(y)), index)
    follows_gap = np.diff(missing_before, prepend=-1) > 0
    follows_gap[1:] |= np.diff(index) > LONGEST_INTERVAL_S * RATE
    around = ranges(index, -rises.BEHIND_S, rises.AHEAD_S)
    likeness = _likeness(rise, upstroke, *around)
    strength = (found.size / found.usual)[odds > 0]
    usual = np.nan_to_num(medians(np.where(strength < _WEAK, np.nan, likeness), *around))
    quality = np.minimum(
        np.interp(likeness, _OWN_LIKENESS, (0.0, 0.5, 1.0)),
        np.interp(usual, _USUAL_LIKENESS, (0.0, 0.5, 1.0)),
    )
    quality = np.minimum(quality, np.interp(odds[odds > 0], *_DOUBTFUL))
    quality = np.minimum(quality, np.interp(strength, *_FAINT))
    peak, onset, upstroke = ((waveform.first + x) / RATE for x in (peak, onset, upstroke))
    return Beats(peak, quality, follows_gap, onset, upstroke)


def locate_pulses(ppg: ArrayLike, fs: float, *, upright: bool = False) -> Beats:
    """`detect_pulses` without the screening for noise and clipping."""
    waveform = standardize(as_samples(ppg, "ppg"), check_fs(fs, LOWEST_FS, "PPG"))
    return find_pulses(waveform if upright else polarity.turn_upright(waveform)[0])


def ppg_polarity(ppg: ArrayLike, fs: float) -> int:
    """Return -1 for a PPG that is clearly upside down, and otherwise 1."""
    waveform = standardize(as_samples(ppg, "ppg"), check_fs(fs, LOWEST_FS, "PPG"))
    return -1 if polarity.uprightness(waveform) < -0.15 else 1
