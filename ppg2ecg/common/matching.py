"""Matching two series of event times."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, Ints

SAME_BEAT_S = 0.15
"""Beats this close are the same one, as in the ANSI/AAMI EC57 standard."""


def match_events(true_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> tuple[Ints, Ints]:
    """Pair two sorted series of times one to one, each with its nearest within the tolerance.

    Returns the indices of the pairs in each series.
    """
    true, found = (np.asarray(x, dtype=np.float64).ravel() for x in (true_s, found_s))
    if len(true) == 0 or len(found) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    partner = nearest(found, true)
    mutual = nearest(true, found)[partner] == np.arange(len(true))
    index = np.flatnonzero(mutual & (np.abs(found[partner] - true) <= tolerance_s))
    return index, partner[index]


def nearest(times: Floats, to: Floats) -> Ints:
    """For each of `to`, the index of the nearest of the sorted, non-empty `times`."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, to).astype(np.int64)
