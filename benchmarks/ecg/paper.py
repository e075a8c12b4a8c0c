"""Zhu's ECG-timed protocol: his table 5.1, and joint dictionaries against the DCT map."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks import data
from benchmarks.ecg.scores import attempt
from benchmarks.tables import NOTHING, Row, Tables, number, percent
from ppg2ecg.cycles.segments import Cycles, paired_cycles
from ppg2ecg.evaluation.paper import fit_cycles, sample_cycles, score_cycles

PUBLISHED = {("SD", "r2r"): 0.984, ("SD", "sr"): 0.951, ("SI", "r2r"): 0.906, ("SI", "sr"): 0.859}
"""Zhu's table 5.1: ridge, rho over all waves."""
MODES = {"SD": "Personal (SD)", "SI": "Pooled (SI)"}
CUTS = {"r2r": "at R peaks (R2R)", "sr": "before R peaks (SR)", "o2o": "at pulse onsets (O2O)"}

Trial = tuple[Sequence[Cycles], Sequence[Cycles]]
"""The records' cycles that one map is fitted on, and those that it is scored on."""


def scores(trials: list[Trial], method: str) -> pd.DataFrame:
    rows = []
    for trains, tests in trials:
        fitted = fit_cycles(trains, method=method)
        rows += [score_cycles(test, fitted.predict(test)) for test in tests]
    return pd.DataFrame(rows)


def table_rows() -> Iterator[Row]:
    cases = [x.read() for x in data.records("CapnoBase")]
    for cut, where in CUTS.items():
        parts = [paired_cycles(case, segmentation=cut).split() for case in cases]
        personal = [([train], [test]) for train, test in parts]
        for mode, trials in ("SD", personal), ("SI", [tuple(zip(*parts, strict=True))]):
            ridge = scores(trials, "ridge")
            yield {
                "Map, and where cycles are cut": f"{MODES[mode]}, {where}",
                "Time scored": percent(ridge.coverage),
                "Zhu's published rho": PUBLISHED.get((mode, cut), NOTHING),
                "Our rho": number(ridge.rho.mean(), 3),
                "Template": number(scores(trials, "template").rho.mean(), 3),
            }


def dictionary_rows(name: str) -> Iterator[Row]:
    """A record that cannot be cut into cycles counts as zero."""
    recordings, cycles = [], []
    for record in data.each(name):
        recordings.append(record.read())
        cycles.append(attempt(paired_cycles, recordings[-1]))
    folds = data.folds_by_subject(recordings)
    parts = [(*x.split(), k) for x, k in zip(cycles, folds, strict=True) if x is not None]
    parts = [(sample_cycles(train), test, k) for train, test, k in parts]
    modes = {
        "people fitted on": [([x[0] for x in parts], [x[1] for x in parts])],
        "unseen people": [
            ([x[0] for x in parts if x[2] != k], [x[1] for x in parts if x[2] == k])
            for k in sorted(set(folds))
        ],
    }
    for mode, trials in modes.items():
        row: Row = {"Mean rho": f"{name}, {mode}", "Records cut": f"{len(parts)} of {len(folds)}"}
        for method in ("xdjdl", "ridge", "template"):
            row[f"`{method}`"] = number(np.sum(scores(trials, method).rho) / len(folds), 3)
        yield row


def run() -> Tables:
    yield "zhu-table", list(table_rows())
    yield "dictionaries", [row for name in data.BEDSIDE for row in dictionary_rows(name)]
