"""Agreement between two signals, and between two series of events."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats, Ints


def _flat(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def rho(true: ArrayLike, inferred: ArrayLike) -> float:
    """Pearson's correlation: 0 if the inferred signal is constant, NaN if the true one is."""
    x, y = _flat(true), _flat(inferred)
    if len(x) < 2 or np.ptp(x) == 0:
        return np.nan
    if np.ptp(y) == 0:
        return 0.0
    x, y = x - x.mean(), y - y.mean()
    return float(x @ y / np.sqrt((x @ x) * (y @ y)))


def rrmse(true: ArrayLike, inferred: ArrayLike) -> float:
    """The norm of the error over the norm of the true signal (Zhu, eq. 5.14)."""
    x, y = _flat(true), _flat(inferred)
    return float(np.linalg.norm(x - y) / np.linalg.norm(x)) if x.any() else np.nan


def match_events(true_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> tuple[Ints, Ints]:
    """Pair two sorted series of times one to one, each with its nearest within the tolerance.

    Returns the indices of the pairs in each series.
    """
    true, found = _flat(true_s), _flat(found_s)
    if len(true) == 0 or len(found) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    partner = nearest(found, true)
    mutual = nearest(true, found)[partner] == np.arange(len(true))
    index = np.flatnonzero(mutual & (np.abs(found[partner] - true) <= tolerance_s))
    return index, partner[index]


def nearest(times: Floats, to: Floats) -> Ints:
    """For each of `to`, the index of the nearest of the sorted, non-empty `times`."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, to).astype(np.int64)


def f1_score(true_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> float:
    """The harmonic mean of sensitivity and precision, with events matched one to one."""
    total = len(_flat(true_s)) + len(_flat(found_s))
    return 2 * len(match_events(true_s, found_s, tolerance_s)[0]) / total if total else np.nan
