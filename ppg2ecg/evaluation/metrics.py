"""Agreement between two signals, and between two series of events."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import match_events
from ppg2ecg.common.statistics import pearson


def _flat(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def rho(true: ArrayLike, inferred: ArrayLike) -> float:
    """Pearson's correlation: 0 if the inferred signal is constant, NaN if the true one is."""
    x, y = _flat(true), _flat(inferred)
    if len(x) < 2 or np.ptp(x) == 0:
        return np.nan
    return 0.0 if np.ptp(y) == 0 else pearson(x, y)


def rrmse(true: ArrayLike, inferred: ArrayLike) -> float:
    """The norm of the error over the norm of the true signal (Zhu, eq. 5.14)."""
    x, y = _flat(true), _flat(inferred)
    return float(np.linalg.norm(x - y) / np.linalg.norm(x)) if x.any() else np.nan


def f1_score(true_s: ArrayLike, found_s: ArrayLike, tolerance_s: float) -> float:
    """The harmonic mean of sensitivity and precision, with events matched one to one."""
    total = len(_flat(true_s)) + len(_flat(found_s))
    return 2 * len(match_events(true_s, found_s, tolerance_s)[0]) / total if total else np.nan
