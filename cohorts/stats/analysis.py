"""The tables of a reconstruction study that follow from its results."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cohorts.config.conditions import BLOCK
from cohorts.stats import statistics
from ppg2ecg.choices import BASELINES

_CONDITION = [*BLOCK, "method"]


def _summary(rows: pd.DataFrame, by: list[str], seed: int) -> pd.DataFrame:
    """Summarise, with each block's baselines after its methods."""
    summary = statistics.summarise(rows, by, seed)
    blocks = summary.groupby(BLOCK, sort=False).ngroup()
    order = (2 * blocks + summary["method"].isin(BASELINES)).argsort(kind="stable")
    return summary.iloc[order].reset_index(drop=True)


def _comparisons(results: pd.DataFrame, seed: int) -> Iterator[dict[str, Any]]:
    """The first method against both baselines, and each other against it and the template."""
    for block, rows in results.groupby(BLOCK, sort=False):
        of = dict(iter(rows.groupby("method", sort=False)))
        first, *others = (method for method in of if method not in BASELINES)
        pairs = [(first, baseline) for baseline in BASELINES]
        pairs += [(method, against) for method in others for against in (first, "template")]
        for method, against in pairs:
            test = statistics.paired(of[method], of[against], "rho", seed=seed)
            yield (
                dict(zip(BLOCK, block, strict=True)) | {"method": method, "against": against} | test
            )


def _prior_gains(sweeps: pd.DataFrame, seed: int) -> Iterator[dict[str, Any]]:
    ours = sweeps[sweeps["calibration_s"].notna() & ~sweeps["method"].isin(BASELINES)]
    for (method, seconds), rows in ours.groupby(["method", "calibration_s"], sort=False):
        lent = rows["prior"].astype(bool)
        if lent.any():
            test = statistics.paired(rows[lent], rows[~lent], "rho", seed=seed)
            yield {"method": method, "calibration_s": seconds} | test


def _regressions(results: pd.DataFrame, included: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Zhu's regression, for the first method of each block."""
    rows = results.merge(included[["record", "age", "weight"]], on="record")
    for block, part in rows.groupby(BLOCK, sort=False):
        method = part["method"].iloc[0]
        for metric in ("rho", "rrmse"):
            if fitted := statistics.age_weight_regression(part[part["method"] == method], metric):
                names = dict(zip(_CONDITION, (*block, method), strict=True))
                yield names | {"metric": metric} | fitted


def analyse(
    results: pd.DataFrame, sweeps: pd.DataFrame, included: pd.DataFrame, seed: int
) -> dict[str, pd.DataFrame]:
    """Return the tables by name. One that would be empty is left out."""
    if results.empty:
        return {}
    tables = {
        "summary": _summary(results, _CONDITION, seed),
        "comparisons": statistics.with_holm(_comparisons(results, seed)),
        "regression": pd.DataFrame(_regressions(results, included)),
    }
    if len(sweeps):
        by = [*_CONDITION, "coefficients", "calibration_s", "prior"]
        tables["sweeps"] = sweeps
        tables["sweeps_summary"] = _summary(sweeps, by, seed)
        tables["prior_gains"] = statistics.with_holm(_prior_gains(sweeps, seed))
    return {name: table for name, table in tables.items() if len(table)}
