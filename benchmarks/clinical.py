"""How well the clinical measures of an inferred ECG follow those of the recorded one.

python benchmarks/clinical.py
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import add

import numpy as np
from open_sets import FOLDS, SETS, folds_by_subject, print_table, recordings

from ppg2ecg.errors import InputError, SignalWarning
from ppg2ecg.evaluation.clinical import (
    FEWEST_BEATS,
    MEASURES,
    Paired,
    agreement,
    compare_measures,
)
from ppg2ecg.evaluation.ppg_only import Evaluation, evaluate_ppg_only
from ppg2ecg.models.training.fitting import fit_summary
from ppg2ecg.models.training.statistics import summarize

LABELS = {key: f"{key.upper()} ({'%' if key == 'st' else 'ms'})" for key in MEASURES}
AVERAGED_BEATS = 10

Records = Sequence[Mapping[str, Paired]]


def measured(evaluation: Evaluation, names: Sequence[str]) -> list[dict[str, Paired]]:
    """The pairs of each named ECG. The sets' units differ, so ST is in % of the QRS height."""
    true, signals = evaluation.reference, evaluation.signals
    inferred = {name: signals[name] for name in names}
    compared = compare_measures(true, inferred, artifacts=evaluation.truth.left_out)
    complexes = (true.crop(r - 0.06, r + 0.06).values for r in evaluation.truth.r_peaks)
    percent = 100 / np.nanmedian([np.ptp(values) for values in complexes])
    for pairs in compared.values():
        pairs["st"] = Paired(percent * pairs["st"].true, percent * pairs["st"].inferred)
    return list(compared.values())


def measure_set(name: str) -> Iterator[tuple[str, dict[str, Paired]]]:
    """Each record by its own model, that model's template, and a model of other subjects."""
    records, parts = recordings(name), []
    for record, fold in zip(records, folds_by_subject(records), strict=True):
        calibration, test = record.split()
        try:
            parts.append((summarize(calibration), test, fold))
        except InputError as error:
            print(error, file=sys.stderr)
    others = [fit_summary(reduce(add, (s for s, _, f in parts if f != k))) for k in range(FOLDS)]
    for summary, test, fold in parts:
        try:
            own = measured(evaluate_ppg_only(test, fit_summary(summary)), ["ridge", "template"])
            foreign = measured(evaluate_ppg_only(test, others[fold]), ["ridge"])
        except InputError as error:
            print(error, file=sys.stderr)
            continue
        yield from zip(("model", "template", "others"), own + foreign, strict=True)


def agreement_row(measure: str, found: Mapping[str, Records]) -> list[object]:
    paired = [pairs[measure] for pairs in found["model"]]
    row: list[object] = [LABELS[measure], sum(len(each) >= FEWEST_BEATS for each in paired)]
    for name in ("model", "template"):
        a = agreement([pairs[measure] for pairs in found[name]])
        row += [f"{a.bias:z.1f} ({a.lower:z.0f} to {a.upper:z.0f})", f"{a.median_error:.1f}"]
    return row


def following_row(measure: str, found: Mapping[str, Records]) -> list[str]:
    paired = {name: [pairs[measure] for pairs in records] for name, records in found.items()}
    both = paired["model"], paired["template"]
    single = [agreement(each) for each in both]
    averaged = [agreement([p.averaged(AVERAGED_BEATS) for p in each], fewest=6) for each in both]
    return [
        MEASURES[measure],
        "{:z.2f} ({:z.2f})".format(*(a.within_r for a in single)),
        "{:z.2f} ({:z.2f})".format(*(a.within_r for a in averaged)),
        "{:z.2f} ({:z.2f})".format(*(a.between_r for a in single)),
        f"{agreement(paired['others']).between_r:z.2f}",
    ]


def fidelity() -> None:
    found = defaultdict(list)
    for name in SETS:
        for ecg, pairs in measure_set(name):
            found[ecg].append(pairs)
    header = ["Measure", "Beat to beat", f"Means of {AVERAGED_BEATS} beats", "Between records"]
    print_table([*header, "Between, uncalibrated"], (following_row(m, found) for m in MEASURES))
    header = ["Measure", "Records", "Bias (limits)", "Median error"]
    header += ["Template: bias (limits)", "Median error"]
    print_table(header, (agreement_row(measure, found) for measure in MEASURES))


if __name__ == "__main__":
    warnings.simplefilter("ignore", SignalWarning)
    fidelity()
