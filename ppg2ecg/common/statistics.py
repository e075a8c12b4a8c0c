"""Summaries that are NaN where there is nothing to go by, and the bootstrap over subjects."""

from collections.abc import Iterator

import numpy as np

from ppg2ecg.common.arrays import Floats

RESAMPLES = 2000
"""Enough to fix the ends of a 95 % interval to a few per cent of its width."""


def share_of(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def known_mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def pearson(a: Floats, b: Floats) -> float:
    """Pearson's r. NaN for fewer than two values, or if either series is constant."""
    if len(a) < 2 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return np.nan
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))


def subject_resamples(n_subjects: int, seed: int = 0, count: int = RESAMPLES) -> Iterator[Floats]:
    """Yield how often each subject is drawn in each of the bootstrap's resamples."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        drawn = rng.integers(n_subjects, size=n_subjects)
        yield np.bincount(drawn, minlength=n_subjects).astype(np.float64)


def percentile_interval(resampled: Floats) -> tuple[float, float]:
    """The central 95 % of the finite values; NaN if there is none."""
    known = resampled[np.isfinite(resampled)]
    low, high = np.percentile(known, [2.5, 97.5]) if len(known) else (np.nan, np.nan)
    return float(low), float(high)
