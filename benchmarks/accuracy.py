"""The scores from the PPG alone in docs/scoring.md.

python benchmarks/accuracy.py [headline] [methods] [reference]
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from open_sets import SETS, print_table, recordings

import ppg2ecg
from ppg2ecg.common.arrays import within
from ppg2ecg.evaluation import scoring
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.evaluation.scoring import errors_by_beat
from ppg2ecg.signal.clocks import dropped_samples, repeated_samples
from ppg2ecg.signal.ecg.screen import ScreenedEcg

ZERO_IF_REFUSED = (
    *("rho", "rho_shifted", "template", "template_shifted", "shuffled", "timed", "r_f1"),
    *("coverage", "uncorrected", "template_uncorrected"),
)


@contextmanager
def without_corrections() -> Iterator[None]:
    """Make both of a monitor's delays unknown, in fitting and in use."""

    def unknown(ppg: object, fs: float, times_s: np.ndarray, *_: object, **__: object) -> object:
        return np.full(len(times_s), np.nan)

    with (
        patch.object(dropped_samples, "clock_slip", unknown),
        patch.object(repeated_samples, "stutter_delay", unknown),
    ):
        yield


def measure(recording: ppg2ecg.Recording) -> dict[str, float]:
    """A record that cannot be fitted or reconstructed scores zero."""
    row = dict.fromkeys(ZERO_IF_REFUSED, 0.0)
    try:
        result = ppg2ecg.evaluate(recording)
    except ppg2ecg.InputError as error:
        print(f"Counted as zero: {error}\n")
        return row
    template = result.scores["template"]
    row |= result.scores["ridge"] | {"shuffled": result.scores["shuffled"]["rho"]}
    row |= {f"template{key}": template[f"rho{key}"] for key in ("", "_shifted", "_premature")}
    timed = ppg2ecg.evaluate(result.recording, result.model, protocol="paper")
    row["timed"] = timed.scores["ridge"]["rho"]
    with without_corrections(), suppress(ppg2ecg.InputError):
        plain = ppg2ecg.evaluate(recording).scores
        row["uncorrected"] = plain["ridge"]["rho"]
        row["template_uncorrected"] = plain["template"]["rho"]
    errors = errors_by_beat(result.truth, result.reconstruction)
    least, _, most = np.array_split(np.argsort(errors["quality"]), 3)
    for name, third in (("least", least), ("most", most)):
        row |= {f"{key}_{name}": errors[key][third].mean() for key in ("rrmse", "r_error_ms")}
    row["r_interval_ms"] = 1e3 * float(np.median(result.reconstruction.r_error_s))
    return row


def by_method(recording: ppg2ecg.Recording) -> dict[str, float]:
    row = dict.fromkeys(("ridge", "ols", "lasso", "xdjdl"), 0.0)
    for method in row:
        with suppress(ppg2ecg.InputError):
            row[method] = ppg2ecg.evaluate(recording, method=method).scores[method]["rho"]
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


def headline() -> None:
    sets = {name: recordings(name) for name in SETS}
    tables = {name: pd.DataFrame(map(measure, records)) for name, records in sets.items()}
    for table in tables.values():
        table["corrections"] = table["rho"] - table["uncorrected"]
    show(
        tables,
        {
            "rho": "**rho, from the PPG alone**",
            "template": "rho, `template` baseline",
            "shuffled": "rho, `shuffled` baseline",
            "rho_shifted": "**Shifted rho**",
            "template_shifted": "Shifted rho, `template` baseline",
            "corrections": "What the monitor corrections add to the model's rho",
            "uncorrected": "rho without them",
            "template_uncorrected": "rho of `template` without them",
            "timed": "rho, given the true R times (ECG-timed)",
            "rrmse": "rRMSE",
            "r_f1": "R-peak F1 at 50 ms",
            "r_error_ms": "Median R timing error, ms",
            "rr_error_ms": "Median RR error, ms",
            "qrs_ratio": "QRS height over the true height (median)",
            "coverage": "Share drawn",
            "rho_premature": "rho on premature beats (records with 3 or more)",
            "template_premature": "rho of `template` on those beats",
        },
    )
    show(
        tables,
        {
            "band_coverage": "Samples inside the 90 % band",
            "band_coverage_shifted": "Samples inside it at the best shift",
            "r_interval_coverage": "R peaks inside their 90 % interval",
            "r_interval_ms": "Median half-width of that interval, ms",
            "rrmse_most": "rRMSE, a record's surest third of beats",
            "rrmse_least": "rRMSE, its least sure third",
            "r_error_ms_most": "Mean R timing error, surest third, ms",
            "r_error_ms_least": "Mean R timing error, least sure third, ms",
        },
    )
    print(f"Pulse F1 against CapnoBase's labels: {pulse_f1(sets['CapnoBase']):.4f}")


def methods() -> None:
    tables = {name: pd.DataFrame(map(by_method, recordings(name))) for name in SETS}
    show(tables, {method: f"rho with `--method {method}`" for method in tables["BIDMC"]})


def reference() -> None:
    """What screening the recorded ECG changes, on sessions with spikes and a tail of zeros."""

    def unscreened(ecg: ppg2ecg.Signal) -> ScreenedEcg:
        return ScreenedEcg(ecg, np.empty((0, 2)), ())

    rows = []
    for path in sorted(Path(os.environ["PPG2ECG_DATA"]).glob("exercise/*.csv*")):
        ppg, ecg = pd.read_csv(path, header=None).iloc[:, 2:4].to_numpy(dtype=float).T
        recording, row = ppg2ecg.Recording.from_arrays(ppg, ecg, fs=50), [0.0] * 4 + [np.nan]
        with suppress(ppg2ecg.InputError):
            found = ppg2ecg.evaluate(recording)
            spoilt_s = sum(span.end_s - span.start_s for span in found.truth.spoilt)
            row[:2] = [found.scores["ridge"][key] for key in ("rho", "rho_shifted")]
            row[4] = spoilt_s / found.recording.duration_s
            with patch.object(scoring, "screen_ecg", unscreened):
                raw = ppg2ecg.evaluate(found.recording, found.model).scores["ridge"]
            row[2:4] = raw["rho"], raw["rho_shifted"]
        rows.append(row)
    header = ["Sessions", "rho", "Shifted", "rho, unscreened", "Shifted, unscreened", "Left out"]
    print_table(header, [[len(rows), *(f"{x:.2f}" for x in np.nanmean(rows, axis=0))]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    parts = {part.__name__: part for part in (headline, methods, reference)}
    for name in sys.argv[1:] or parts:
        parts[name]()
