"""Intervals and tests in which the subject, not the record, is the independent unit."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.statistics import percentile_interval, subject_resamples

_FEWEST_FOR_REGRESSION = 8


def _by_subject(values: ArrayLike, subjects: ArrayLike) -> tuple[Floats, Floats]:
    """Return each subject's sum and count, without the missing values."""
    values = np.asarray(values, dtype=np.float64)
    known = np.isfinite(values)
    index = np.unique(np.asarray(subjects)[known], return_inverse=True)[1]
    return np.bincount(index, values[known]).astype(float), np.bincount(index).astype(float)


@lru_cache(maxsize=4)
def _resamples(n_subjects: int, seed: int) -> NDArray[np.uint8]:
    """How often each subject is drawn in each resample. A study asks hundreds of times."""
    return np.array([drawn.astype(np.uint8) for drawn in subject_resamples(n_subjects, seed)])


def mean_interval(
    values: ArrayLike, subjects: ArrayLike, *, seed: int = 0
) -> tuple[float, float, float]:
    """Return the mean over records and its 95 % percentile interval, resampling subjects."""
    sums, counts = _by_subject(values, subjects)
    mean = float(sums.sum() / counts.sum()) if len(sums) else np.nan
    if len(sums) < 2:
        return mean, np.nan, np.nan
    drawn = _resamples(len(sums), seed)
    means = np.einsum("ij,j", drawn, sums) / np.einsum("ij,j", drawn, counts)
    return mean, *percentile_interval(means)


def share_interval(flags: ArrayLike) -> tuple[float, float, float]:
    """Return the share of true flags and Wilson's 95 % interval, for one flag a subject."""
    from scipy import stats

    flags = np.asarray(flags, dtype=np.bool_)
    if not len(flags):
        return np.nan, np.nan, np.nan
    low, high = stats.binomtest(int(flags.sum()), len(flags)).proportion_ci(method="wilson")
    return float(flags.mean()), float(low), float(high)


def signed_rank_p(differences: ArrayLike, subjects: ArrayLike) -> float:
    """Return the two-sided p of Wilcoxon's test on each subject's mean difference."""
    from scipy import stats

    sums, counts = _by_subject(differences, subjects)
    if len(sums) < 2:
        return np.nan
    means = (sums / counts)[np.abs(sums) > 1e-12]
    if not len(means):
        return 1.0
    return float(stats.wilcoxon(means, method="exact" if len(means) <= 50 else "approx").pvalue)


def holm(p: ArrayLike) -> Floats:
    """Adjust p-values for their number by Holm's method. NaN does not count."""
    p = np.asarray(p, dtype=np.float64)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def with_holm(tests: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Make a table of paired tests, with their p-values adjusted as one family."""
    table = pd.DataFrame(tests)
    return table.assign(p_holm=holm(table["p"])) if len(table) else table


def summarise(rows: pd.DataFrame, by: Sequence[str], seed: int) -> pd.DataFrame:
    """Give one row a condition: each metric's mean and SD, and an interval for the leading ones.

    The metrics are the columns between those of the condition and `group`.
    """
    metrics = list(rows.loc[:, by[-1] : "group"])[1:-1]  # type: ignore[misc]
    summary = []
    for key, part in rows.groupby(list(by), sort=False, dropna=False):
        row = dict(zip(by, key, strict=True))
        row |= {"records": len(part), "subjects": part["subject"].nunique()}
        row["refused"] = int(part["refused"].sum())
        for place, (metric, values) in enumerate(part[metrics].astype(float).items()):
            row |= {metric: values.mean(), f"{metric}_sd": values.std()}
            if place < 2 or metric == "rho_shifted":
                _, low, high = mean_interval(values, part["subject"], seed=seed)
                row |= {f"{metric}_low": low, f"{metric}_high": high}
        summary.append(row)
    return pd.DataFrame(summary)


def paired(
    ours: pd.DataFrame, theirs: pd.DataFrame, metric: str, *, seed: int = 0
) -> dict[str, Any]:
    """Compare two conditions on the records that both have."""
    both = ours.merge(theirs[["record", metric]], on="record", suffixes=("", "_theirs"))
    both = both.dropna(subset=[metric, f"{metric}_theirs"])
    difference = both[metric] - both[f"{metric}_theirs"]
    mean, low, high = mean_interval(difference, both["subject"], seed=seed)
    return {
        "metric": metric,
        "subjects": both["subject"].nunique(),
        "difference": mean,
        "low": low,
        "high": high,
        "p": signed_rank_p(difference, both["subject"]),
    }


def age_weight_regression(rows: pd.DataFrame, metric: str) -> dict[str, float] | None:
    """Fit `metric ~ 1 + age + weight + age * weight` on subject means, with its F-test (Zhu 5.4.1).

    Returns None if too few subjects have both an age and a weight, or these do not vary.
    """
    from scipy import stats

    people = rows.groupby("subject")[["age", "weight", metric]].mean().dropna()
    age, weight, y = people.to_numpy(dtype=float).T
    design = np.column_stack([np.ones(len(y)), age, weight, age * weight])
    if len(y) < _FEWEST_FOR_REGRESSION or np.linalg.matrix_rank(design) < 4 or not np.ptp(y):
        return None
    slopes = np.linalg.lstsq(design, y)[0]
    unexplained = max(np.sum((y - design @ slopes) ** 2) / np.sum((y - y.mean()) ** 2), 1e-300)
    f = (1 - unexplained) / 3 / (unexplained / (len(y) - 4))
    test = {"subjects": len(y), "r2": 1 - unexplained, "f": f, "p": stats.f.sf(f, 3, len(y) - 4)}
    names = ("intercept", "per_year", "per_kg", "per_year_kg")
    return test | dict(zip(names, slopes.tolist(), strict=True))
