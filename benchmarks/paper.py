"""The figures of docs/paper-method.md.

python benchmarks/paper.py [table] [dictionaries] [ppg-only]
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from operator import add

import numpy as np
from open_sets import FOLDS, SETS, folds_by_subject, print_table, recordings

from ppg2ecg.cycles.segments import Cycles, align, paired_cycles
from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.evaluation.paper import CycleMap, fit_cycles, sample_cycles, score_cycles
from ppg2ecg.evaluation.ppg_only import evaluate_ppg_only
from ppg2ecg.models.training.fitting import fit_summary
from ppg2ecg.models.training.statistics import summarize

PUBLISHED = {("SD", "r2r"): 0.984, ("SD", "sr"): 0.951, ("SI", "r2r"): 0.906, ("SI", "sr"): 0.859}
"""Zhu's table 5.1: ridge, rho over all waves."""


def scores(maps: Sequence[CycleMap], tests: Sequence[Cycles]) -> dict[str, np.ndarray]:
    """Each measure, with one value a record."""
    rows = [score_cycles(t, fitted.predict(t)) for fitted, t in zip(maps, tests, strict=True)]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def maps_for(mode: str, trains: Sequence[Cycles], method: str) -> list[CycleMap]:
    if mode == "SD":
        return [fit_cycles([train], method=method) for train in trains]
    return [fit_cycles(trains, method=method)] * len(trains)


def table() -> None:
    cases = [align(case) for case in recordings("CapnoBase")]
    methods, others = ("ridge", "ols", "lasso", "template"), ("rho_p", "rho_qrs", "rho_t", "rrmse")
    by_method, by_wave = [], []
    for segmentation in ("r2r", "sr", "o2o"):
        parts = [paired_cycles(case, segmentation=segmentation).split() for case in cases]
        trains, tests = zip(*parts, strict=True)
        for mode in ("SD", "SI"):
            found = {method: scores(maps_for(mode, trains, method), tests) for method in methods}
            name, ridge = f"{mode} {segmentation.upper()}", found["ridge"]
            means = [f"{found[method]['rho'].mean():.3f}" for method in methods]
            by_method.append([name, PUBLISHED.get((mode, segmentation), ""), *means])
            means = [f"{ridge[key].mean():.3f}" for key in others]
            by_wave.append([name, *means, f"{ridge['coverage'].mean():.1%}".replace("%", " %")])
    print_table(["Mean rho", "Zhu, ridge", *(f"`{method}`" for method in methods)], by_method)
    print_table(["Ridge", "rho, P", "rho, QRS", "rho, T", "rRMSE", "Test span scored"], by_wave)


def unseen(folds: Sequence[int], trains: Sequence[Cycles], method: str) -> list[CycleMap]:
    """For each record, a map that was fitted without any record of its subject."""
    fitted = [
        fit_cycles([t for t, f in zip(trains, folds, strict=True) if f != fold], method=method)
        for fold in range(FOLDS)
    ]
    return [fitted[fold] for fold in folds]


def dictionary_rows(name: str) -> Iterator[list[str]]:
    """A record that cannot be cut into cycles counts as zero."""
    records, parts = recordings(name), []
    for record, fold in zip(records, folds_by_subject(records), strict=True):
        try:
            train, test = paired_cycles(record).split()
            parts.append((sample_cycles(train), test, fold))
        except InputError as error:
            print(error, file=sys.stderr)
    trains, tests, folds = zip(*parts, strict=True)
    modes = {"Pooled (SI)": partial(maps_for, "SI"), "Unseen subjects": partial(unseen, folds)}
    for mode, fit in modes.items():
        rho = {m: scores(fit(trains, m), tests)["rho"] for m in ("template", "ridge", "xdjdl")}
        wins = f"{np.sum(rho['xdjdl'] > rho['ridge'])} of {len(records)}"
        yield [name, mode, *(f"{each.sum() / len(records):.3f}" for each in rho.values()), wins]


def dictionaries() -> None:
    header = ["Set", "Mode", "`template`", "`ridge`", "`xdjdl`", "Records where `xdjdl` wins"]
    print_table(header, (row for name in SETS for row in dictionary_rows(name)))


def ppg_only_row(name: str) -> list[str]:
    """One model of all records' first 80 %, as `ppg2ecg fit` makes it, on the rest of each."""
    records, parts = recordings(name), []
    for calibration, test in (record.split() for record in records):
        try:
            parts.append((summarize(calibration), test))
        except InputError as error:
            print(error, file=sys.stderr)
    summaries, tests = zip(*parts, strict=True)
    rho = {}
    for method in ("ridge", "xdjdl"):
        model = fit_summary(reduce(add, summaries), method=method)
        rho[method] = np.array([evaluate_ppg_only(t, model).scores[method]["rho"] for t in tests])
    wins = f"{np.sum(rho['xdjdl'] > rho['ridge'])} of {len(records)}"
    return [name, *(f"{each.sum() / len(records):.3f}" for each in rho.values()), wins]


def ppg_only() -> None:
    print_table(
        ["Set", "`ridge`", "`xdjdl`", "Records where `xdjdl` wins"], map(ppg_only_row, SETS)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SignalWarning)
    parts = {"table": table, "dictionaries": dictionaries, "ppg-only": ppg_only}
    for part in sys.argv[1:] or parts:
        parts[part]()
