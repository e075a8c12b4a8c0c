"""The PPG-only scores of docs/reconstruction.md: python benchmarks/accuracy.py"""

import itertools
import warnings

import numpy as np
import pandas as pd
from open_sets import SETS, print_table, recordings

import ppg2ecg
from ppg2ecg._util.arrays import within
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.evaluation.scoring import errors_by_beat

REFUSED = ("rho", "template", "shuffled", "timed", "r_f1", "coverage", "ols", "lasso", "xdjdl")


def measure(recording: ppg2ecg.Recording) -> dict[str, float]:
    """A record that cannot be fitted or reconstructed scores zero."""
    try:
        result = ppg2ecg.evaluate(recording)
    except ppg2ecg.InputError as error:
        print(f"Counted as zero: {error}\n")
        return dict.fromkeys(REFUSED, 0.0)
    row = {**result.scores["ridge"], **{k: result.scores[k]["rho"] for k in REFUSED[1:3]}}
    row["template_premature"] = result.scores["template"]["rho_premature"]
    timed = ppg2ecg.evaluate(result.recording, result.model, protocol="paper")
    row["timed"] = timed.scores["ridge"]["rho"]
    for method in ("ols", "lasso", "xdjdl"):
        row[method] = ppg2ecg.evaluate(recording, method=method).scores[method]["rho"]
    errors = errors_by_beat(result.truth, result.reconstruction)
    least, _, most = np.array_split(np.argsort(errors["quality"]), 3)
    for name, third in (("least", least), ("most", most)):
        row |= {f"{key}_{name}": errors[key][third].mean() for key in ("rrmse", "r_error_ms")}
    row["r_interval_ms"] = 1e3 * float(np.median(result.reconstruction.r_error_s))
    return row


def show(tables: dict[str, pd.DataFrame], rows: dict[str, str]) -> None:
    def cell(table: pd.DataFrame, key: str) -> str:
        if "premature" in key:
            table = table[table["premature_beats"] >= 3]
            return f"{table[key].mean():.2f} ({len(table)})"
        if "_ms" in key:
            return f"{table[key].mean():.1f}"
        return f"{table[key].median() if key == 'qrs_ratio' else table[key].mean():.3f}"

    header = ["", *(f"{name} ({len(table)})" for name, table in tables.items())]
    print_table(
        header, ([label, *(cell(t, k) for t in tables.values())] for k, label in rows.items())
    )


def pulse_f1(records: list[ppg2ecg.Recording]) -> float:
    scores = []
    for recording in records:
        ppg, spans = recording.require("ppg"), recording.artifacts.get("ppg", np.empty((0, 2)))
        times = recording.labels["ppg"], ppg2ecg.detect_pulses(ppg.values, ppg.fs).time_s
        scores.append(f1_score(*(t[~within(t, spans)] for t in times), 0.15))
    return float(np.mean(scores))


def across_days(records: list[ppg2ecg.Recording]) -> None:
    rows = []
    for one, other in itertools.permutations(records, 2):
        if one.subject == other.subject:
            result = ppg2ecg.evaluate(other, ppg2ecg.fit(one))
            scores = result.scores["ridge"]
            warned = result.reconstruction.unfamiliar.mean() > 0.5
            template = result.scores["template"]["rho"]
            rows.append((scores["rho"], template, scores["r_interval_coverage"], warned))
    header = ["Pairs of days", "rho", "template", "R peaks in their interval", "Warned as unlike"]
    print_table(header, [[len(rows), *(f"{x:.2f}" for x in np.nanmean(rows, axis=0))]])


def main() -> None:
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    sets = {name: recordings(name) for name in SETS}
    tables = {name: pd.DataFrame(map(measure, records)) for name, records in sets.items()}
    show(
        tables,
        {
            "rho": "**rho, from the PPG alone**",
            "template": "rho, `template` baseline",
            "shuffled": "rho, `shuffled` baseline",
            "timed": "rho, given the true R times (ECG-timed)",
            "rrmse": "rRMSE",
            "r_f1": "R-peak F1 at 50 ms",
            "r_error_ms": "Median R timing error, ms",
            "rr_error_ms": "Median RR error, ms",
            "qrs_ratio": "QRS height over the true height (median)",
            "coverage": "Share drawn",
            "rho_premature": "rho on premature beats (records with 3 or more)",
            "template_premature": "The same for `template`",
            "ols": "rho with `--method ols`",
            "lasso": "rho with `--method lasso`",
            "xdjdl": "rho with `--method xdjdl`",
        },
    )
    show(
        tables,
        {
            "band_coverage": "Samples inside the 90 % band",
            "r_interval_coverage": "R peaks inside their 90 % interval",
            "r_interval_ms": "Median half-width of that interval, ms",
            "rrmse_most": "rRMSE, a record's surest third of beats",
            "rrmse_least": "rRMSE, its least sure third",
            "r_error_ms_most": "Mean R timing error, surest third, ms",
            "r_error_ms_least": "Mean R timing error, least sure third, ms",
        },
    )
    across_days(sets["BIDMC"])
    print(f"Pulse F1 against CapnoBase's labels: {pulse_f1(sets['CapnoBase']):.4f}")


if __name__ == "__main__":
    main()
