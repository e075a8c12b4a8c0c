"""The scores' names as a reader sees them."""

from collections.abc import Mapping

SHIFTED_EXPLAINED = (
    "Shifted rho scores each 30 s at its one best shift within 0.5 s, since a user with only a PPG "
    "cannot see a constant offset. Errors of shape, and from beat to beat, count in full."
)

LABELS = {
    "rho": "Correlation, rho",
    "rho_shifted": "Shifted rho: each 30 s at its best shift",
    "shift_ms": "Median of those shifts (ms, late is positive)",
    "rrmse": "Relative error, rRMSE",
    "rho_p": "rho, P wave",
    "rho_qrs": "rho, QRS complex",
    "rho_t": "rho, T wave",
    "rrmse_p": "rRMSE, P wave",
    "rrmse_qrs": "rRMSE, QRS complex",
    "rrmse_t": "rRMSE, T wave",
    "rho_aligned": "rho with each beat moved onto its true R peak",
    "rho_normal": "rho, beats on time",
    "rho_premature": "rho, premature beats",
    "r_f1": "R-peak F1 at 50 ms",
    "r_error_ms": "Median R timing error (ms)",
    "rr_error_ms": "Median RR error (ms)",
    "qrs_ratio": "QRS height over the true height",
    "coverage": "Share drawn",
    "band_coverage": "Share inside the 90 % band",
    "band_coverage_shifted": "The same at the best shift",
    "r_interval_coverage": "Share of R peaks inside their 90 % interval",
}


def score_rows(scores: Mapping[str, Mapping[str, float]]) -> list[list[str]]:
    """A header and then a row a measure, with a column a method. Unknown measures are left out."""
    rows = [["Measure", *scores]]
    for key, label in LABELS.items():
        values = [each.get(key, float("nan")) for each in scores.values()]
        if any(x == x for x in values):
            digits = 1 if key.endswith("_ms") else 3
            rows.append([label, *(f"{x:z.{digits}f}" if x == x else "" for x in values)])
    return rows
