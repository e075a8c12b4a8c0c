"""Which rises of a waveform are pulses, and which are reflected waves or noise."""

from typing import NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.waveform import RATE

BEHIND_S = 5.0
AHEAD_S = 2.5
"""How far each step looks for a beat's neighbours."""

_REFRACTORY = 0.21 * RATE
_LONGEST_RISE = RATE // 3


class Rises(NamedTuple):
    """Every local maximum of the slope that could be a pulse.

    Attributes:
        sample: Where it lies.
        strength: Its size as a share of the pulses around it.
        is_pulse: Whether it is taken for a heartbeat.
    """

    sample: Ints
    strength: Floats
    is_pulse: Bools


@kernel
def median_of(buffer: Floats, n: int) -> float:
    """The median of the first `n` values, which it sorts. Faster than NumPy's for a handful."""
    for i in range(1, n):
        value, j = buffer[i], i
        while j > 0 and buffer[j - 1] > value:
            buffer[j] = buffer[j - 1]
            j -= 1
        buffer[j] = value
    return 0.5 * (buffer[(n - 1) // 2] + buffer[n // 2]) if n else np.nan


@kernel
def neighbours(index: Ints, i: int, behind_s: float, ahead_s: float) -> tuple[int, int]:
    """The range of entries that lie within the given times of entry `i`."""
    low, high = i, i + 1
    while low > 0 and index[i] - index[low - 1] <= behind_s * RATE:
        low -= 1
    while high < len(index) and index[high] - index[i] <= ahead_s * RATE:
        high += 1
    return low, high


@kernel
def _candidates(slope: Floats) -> tuple[Ints, Floats]:
    """Slope maxima and their sizes: steepness and height together, over the local drift."""
    index, size = np.empty(len(slope) // 2, np.int64), np.empty(len(slope) // 2)
    n = 0
    for i in range(1, len(slope) - 1):
        if not slope[i - 1] < slope[i] >= slope[i + 1]:
            continue
        drift, count = 0.0, 0
        for value in slope[max(i - RATE, 0) : i + RATE + 1]:
            known = value == value
            drift += value if known else 0.0
            count += known
        drift = min(drift / count, 0.0)
        height = steepness = slope[i] - drift
        if steepness <= 0:
            continue
        for direction in (-1, 1):
            j = i + direction
            while 0 <= j < len(slope) and abs(j - i) < _LONGEST_RISE:
                if not drift < slope[j] <= slope[i]:
                    break
                height += slope[j] - drift
                j += direction
        index[n], size[n] = i, np.sqrt(steepness * height)
        n += 1
    return index[:n], size[:n]


@kernel
def _largest_within(index: Ints, size: Floats, reach: float) -> Bools:
    keep = np.ones(len(index), np.bool_)
    for i in range(len(index)):
        j = i + 1
        while j < len(index) and index[j] - index[i] < reach:
            keep[j if size[j] <= size[i] * (1 + 1e-9) else i] = False
            j += 1
    return keep


@kernel
def _strengths(index: Ints, size: Floats) -> Floats:
    """Each size over the typical one among the rises that stand out nearby."""
    leads = np.ones(len(index), np.bool_)
    for i in range(len(index)):
        low, high = neighbours(index, i, 1.0, 0.8)
        leads[i] = size[i] > 0.6 * size[low:high].max()
    strength, buffer = np.empty(len(index)), np.empty(64)
    for i in range(len(index)):
        low, high = neighbours(index, i, BEHIND_S, AHEAD_S)
        n = 0
        for j in range(low, high):
            if leads[j]:
                buffer[n] = size[j]
                n += 1
        strength[i] = size[i] / median_of(buffer, n) if n else 1.0
    return strength


@kernel
def _select(index: Ints, strength: Floats) -> Bools:
    """Take the strong rises, then the weaker ones that the rhythm has room for."""
    strong = np.zeros(len(index), np.bool_)
    for i in range(len(index)):
        low, high = neighbours(index, i, 0.45, 0.3)
        strong[i] = strength[i] > 0.4 and strength[i] > 0.6 * strength[low:high].max()
    chosen, buffer = strong.copy(), np.empty(64)
    for i in range(len(index)):
        if strong[i] or strength[i] < 0.06:
            continue
        low, high = neighbours(index, i, BEHIND_S, AHEAD_S)
        n, last, before, after = 0, -1, -1, -1
        for j in range(low, high):
            if strong[j]:
                if last >= 0:
                    buffer[n] = index[j] - index[last]
                    n += 1
                if last < i < j:
                    before, after = last, j
                last = j
        if before < 0 or n < 2:
            continue
        period = median_of(buffer, n)
        since, until = (index[i] - index[before]) / period, (index[after] - index[i]) / period
        rival = 0.0
        for j in range(before + 1, after):
            if abs(index[j] - index[i]) < 0.6 * period and index[j] - index[before] > 0.6 * period:
                rival = max(rival, strength[j])
        fits = since > 0.6 and until > 0.55 and since + until > 1.4
        early = strength[i] > 0.2 and since > 0.5 and since * period > 0.42 * RATE and until > 0.7
        chosen[i] = strength[i] >= rival and (fits or early)
    return chosen


def find_rises(slope: Floats) -> Rises:
    """Find and judge the rises of a waveform from its smoothed slope."""
    index, size = _candidates(slope)
    apart = _largest_within(index, size, _REFRACTORY)
    index, size = index[apart], size[apart]
    strength = _strengths(index, size)
    return Rises(index, strength, _select(index, strength))
