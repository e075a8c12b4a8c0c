"""Scoring one test of a model, and the rows that several benchmarks make of such tests."""

import sys
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks.tables import Row, beside, count, number, percent
from ppg2ecg import Evaluation, Recording, Signal

T = TypeVar("T")

ZERO_IF_REFUSED = ("rho", "rho_shifted", "coverage", "r_f1")
MEASURED = ("band_coverage_shifted", "r_interval_coverage", "r_error_ms", "rho_premature")
ALTERNATIVES = {"rmssd": "RMSSD", "qt": "QT"}


def attempt(work: Callable[..., T], *arguments: object, **options: object) -> T | None:
    """The result, or None if the input is refused."""
    try:
        return work(*arguments, **options)
    except ppg2ecg.InputError as error:
        print(f"Refused: {error}", file=sys.stderr)
        return None


def tested(recording: Recording, model: ppg2ecg.Model | None) -> Evaluation | None:
    return None if model is None else attempt(ppg2ecg.evaluate, recording, model)


def scores_of(result: Evaluation | None) -> dict[str, float]:
    """The model's scores, and the baselines' with their names in front."""
    row = {}
    for prefix, method in ("", "ridge"), ("template_", "template"), ("shuffled_", "shuffled"):
        found = dict.fromkeys(ZERO_IF_REFUSED, 0.0) | dict.fromkeys(MEASURED, np.nan)
        found |= {} if result is None else result.scores[method]
        row |= {prefix + key: value for key, value in found.items()}
    return row


def rho_cells(x: pd.DataFrame) -> Row:
    return {
        "Drawn": percent(x.coverage),
        "rho (template)": beside(x.rho.mean(), x.template_rho.mean()),
        "Shifted rho (template)": beside(x.rho_shifted.mean(), x.template_rho_shifted.mean()),
    }


def rho_rows(heading: str, tests: pd.DataFrame) -> list[Row]:
    """A row for each `group`."""
    rows = []
    for name, x in tests.groupby("group", sort=False):
        band = x.band_coverage_shifted
        rows.append(
            {
                f"{heading} (tests)": f"{name} ({len(x)})",
                **rho_cells(x),
                "In the band (worst test)": f"{percent(band.mean())} ({percent(band.min())})",
                "R peaks in their interval": percent(x.r_interval_coverage.mean()),
            }
        )
    return rows


def qt_ms(ecg: Signal) -> float:
    waves = attempt(ppg2ecg.delineate_ecg, ecg)
    return np.nan if waves is None else waves.to_dataframe().qt_ms.median()


def corrected_qt_ms(ecg: Signal) -> float:
    """At a cycle of 1 s, after Fridericia."""
    return qt_ms(ecg) / cycle_s(ppg2ecg.detect_r_peaks(ecg)) ** (1 / 3)


def cycle_s(beats: ppg2ecg.Beats) -> float:
    return np.nanmedian(beats.intervals_s)


def rmssd_ms(source: object, **options: str) -> float:
    prv = attempt(ppg2ecg.measure_prv, source, nonlinear=False, **options)
    return np.nan if prv is None or prv.rmssd_ms is None else prv.rmssd_ms


def alternatives(test: Recording, result: Evaluation | None, qtc_ms: float) -> dict[str, float]:
    """RMSSD and QT: the true ones, the inferred ECG's, and what a user has without it."""
    scored = test if result is None else result.recording
    return {
        "true_rmssd": rmssd_ms(scored, signal="ecg"),
        "inferred_rmssd": np.nan if result is None else rmssd_ms(result.reconstruction),
        "other_rmssd": rmssd_ms(scored),
        "true_qt": qt_ms(scored.require("ecg")),
        "inferred_qt": np.nan if result is None else qt_ms(result.signals["ridge"]),
        "other_qt": qtc_ms * cycle_s(ppg2ecg.detect_pulses(scored)) ** (1 / 3),
    }


def alternative_rows(tests: pd.DataFrame) -> Iterator[Row]:
    """Tests count where the recorded ECG has the measure, and errors where both others have."""
    for key, measure in ALTERNATIVES.items():
        for name, x in tests.dropna(subset=f"true_{key}").groupby("group", sort=False):
            ours, other = (
                (x[f"{k}_{key}"] - x[f"true_{key}"]).abs() for k in ("inferred", "other")
            )
            both = ours.notna() & other.notna()
            yield {
                "Measure and data": f"{measure}: {name}",
                "Inferred ECG answers": count(ours.notna()),
                "Alternative answers": count(other.notna()),
                "Inferred ECG's error, ms": number(ours[both].median()),
                "Alternative's error, ms": number(other[both].median()),
                "Inferred ECG is closer": count((ours < other)[both]),
            }
