"""What scores are made from, in a form that adds up over the stretches of a long record."""

from collections.abc import Mapping, Sequence

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.statistics import share_of
from ppg2ecg.evaluation.shifted import FLAT, Windows

Tally = Mapping[str, Floats]
"""Rows by name, which a later stretch's rows follow: sums, counts, or a value for each beat."""


def sums(true: Floats, inferred: Floats, scored: Bools) -> Floats:
    """One row, from which `_rho` and `_rrmse` follow."""
    x, y = true[scored], inferred[scored]
    return np.array([[len(x), x.sum(), y.sum(), x @ x, y @ y, x @ y, (x - y) @ (x - y)]])


def counts(flags: Bools) -> Floats:
    return np.array([[np.count_nonzero(flags), len(flags)]], np.float64)


def _rho(rows: Floats) -> float:
    """As `metrics.rho`: 0 if the inferred signal is constant, and NaN if the true one is."""
    n, x, y, xx, yy, xy, _ = rows.sum(axis=0)
    true, inferred = n * xx - x * x, n * yy - y * y
    if true <= FLAT * n * xx:
        return np.nan
    return 0.0 if inferred <= FLAT * n * yy else float((n * xy - x * y) / np.sqrt(true * inferred))


def _rrmse(rows: Floats) -> float:
    return share_of(rows[:, 6].sum(), rows[:, 3].sum()) ** 0.5


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def scores_of(tallies: Sequence[Tally]) -> dict[str, float]:
    rows = {name: np.concatenate([x[name] for x in tallies]) for name in tallies[0]}

    def share(name: str) -> float:
        return share_of(*rows[name].sum(axis=0))

    scores = {}
    for part in ("", "_p", "_qrs", "_t"):
        scores[f"rho{part}"] = _rho(rows[f"sums{part}"])
        scores[f"rrmse{part}"] = _rrmse(rows[f"sums{part}"])
    return scores | {
        "rho_aligned": _rho(rows["sums_aligned"]),
        "r_f1": share("r_f1"),
        "r_error_ms": 1e3 * _median(rows["r_error_s"]),
        "rr_error_ms": 1e3 * _median(rows["rr_error_s"]),
        "coverage": share("drawn"),
        "qrs_ratio": _median(rows["inferred_qrs"]) / _median(rows["true_qrs"]),
        "band_coverage": share("in_band"),
        "r_interval_coverage": share("r_in_interval"),
        "premature_beats": float(rows["premature"][:, 0].sum()),
        "rho_normal": _rho(rows["sums_normal"]),
        "rho_premature": _rho(rows["sums_premature"]),
        **Windows(*rows["windows"].T).scores(),
    }
