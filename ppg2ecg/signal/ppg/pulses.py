"""Pulse detection: the foot, steepest rise and peak of each pulse, and its quality."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Bools, Floats, Ints, as_samples, check_fs
from ppg2ecg._util.jit import kernel
from ppg2ecg.beats import Beats
from ppg2ecg.signal.ppg import polarity, upstrokes
from ppg2ecg.signal.ppg.upstrokes import find_rises, median_of, neighbours
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, Waveform, at, slope, standardize, vertex

BEHIND_S = polarity.BEHIND_S + 30.0
AHEAD_S = polarity.AHEAD_S + 15.0
"""A pulse depends on no sample further from it than these."""

LONGEST_INTERVAL_S = 3.0
_SMOOTHING_S = 0.025
_SHAPE_POINTS = 20


@kernel
def _landmarks(y: Floats, rise: Floats, index: Ints) -> tuple[Floats, Floats, Floats, Bools]:
    """The foot, steepest rise and peak in samples, and whether a gap comes before each pulse."""
    n = len(index)
    onset, upstroke, peak = np.empty(n), np.empty(n), np.empty(n)
    follows_gap = np.ones(n, np.bool_)
    for k in range(n):
        i = index[k]
        upstroke[k] = vertex(rise, i)
        room = i - index[k - 1] if k else RATE
        j, limit = i, max(i - min(room // 2, RATE // 3), 0)
        while j > limit and y[j - 1] < y[j] - 0.02 * rise[i] / RATE:
            j -= 1
        onset[k] = min(vertex(y, j), upstroke[k])
        room = index[k + 1] - i if k + 1 < n else RATE
        j, limit = i, min(i + min(room * 6 // 10, RATE // 2), len(y) - 1)
        top = i
        while j < limit and y[j + 1] > y[top] - 0.1 * (y[top] - y[int(onset[k])]):
            j += 1
            top = j if y[j] > y[top] else top
        peak[k] = max(vertex(y, top), upstroke[k])
        if k and i - index[k - 1] <= LONGEST_INTERVAL_S * RATE:
            follows_gap[k] = np.isnan(y[index[k - 1] : i].sum())
    return onset, upstroke, peak, follows_gap


@kernel
def _likeness(rise: Floats, index: Ints, upstroke: Floats) -> Floats:
    """How well each pulse's slope correlates with the mean of its neighbours'."""
    shapes = np.zeros((len(index), _SHAPE_POINTS))
    for k in range(len(index)):
        shape = shapes[k]
        for j in range(_SHAPE_POINTS):
            value = at(rise, upstroke[k] + 1.5 * (j - 7))
            shape[j] = value if value == value else 0.0
        mean, power = shape.mean(), 1e-300
        for j in range(_SHAPE_POINTS):
            shape[j] -= mean
            power += shape[j] * shape[j]
        shape *= power**-0.5
    likeness, others = np.zeros(len(index)), np.empty(_SHAPE_POINTS)
    for k in range(len(index)):
        low, high = neighbours(index, k, upstrokes.BEHIND_S, upstrokes.AHEAD_S)
        others[:] = 0.0
        for other in range(low, high):
            if other != k:
                for j in range(_SHAPE_POINTS):
                    others[j] += shapes[other, j]
        shared, power = 0.0, 1e-300
        for j in range(_SHAPE_POINTS):
            shared += others[j] * shapes[k, j]
            power += others[j] * others[j]
        likeness[k] = shared * power**-0.5
    return likeness


@kernel
def _typical(index: Ints, values: Floats) -> Floats:
    """The median of a measure over each pulse's neighbourhood."""
    typical, buffer = np.empty(len(index)), np.empty(64)
    for k in range(len(index)):
        low, high = neighbours(index, k, upstrokes.BEHIND_S, upstrokes.AHEAD_S)
        buffer[: high - low] = values[low:high]
        typical[k] = median_of(buffer, high - low)
    return typical


def find_pulses(waveform: Waveform) -> Beats:
    """Detect the pulses of an upright waveform."""
    rise = slope(waveform.values, _SMOOTHING_S)
    rises = find_rises(rise)
    index = rises.sample[rises.is_pulse]
    onset, upstroke, peak, follows_gap = _landmarks(waveform.values, rise, index)
    likeness = _likeness(rise, index, upstroke)
    typical = _typical(index, likeness)
    quality = np.minimum(
        np.interp(likeness, (0.3, 0.7, 1.0), (0.0, 0.5, 1.0)),
        np.interp(typical, (0.8, 0.93, 0.99), (0.0, 0.5, 1.0)),
    )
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
