"""A study of rhythms: the default classifier on short clips of patients that it has not seen."""

import zipfile
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohorts.config.definition import Study
from cohorts.datasets.entries import Entry
from cohorts.execution.attempts import Failure, Reading
from cohorts.execution.cache import key_of
from cohorts.execution.tasks import Tasks
from cohorts.protocols.selection import Flow
from cohorts.stats.statistics import mean_interval
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.statistics import percentile_interval, subject_resamples
from ppg2ecg.diagnosis.familiar import UNSURE
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording

RHYTHMS = (
    "sinus",
    "premature ventricular",
    "premature atrial",
    "ventricular tachycardia",
    "supraventricular tachycardia",
    "atrial fibrillation",
)
"""By the number that the set gives each."""
ALL, REFUSED = "all", "refused"

_FS = 100.0
_COLUMNS = ["record", "subject", "clip", "rhythm", "predicted", "correct", "group", "refused"]


def _read(entry: Entry) -> tuple[Floats, list[str]]:
    try:
        with np.load(entry.path, allow_pickle=False) as arrays:
            clips, labels = arrays["clips"].astype(np.float64), arrays["labels"].ravel()
        valid = clips.ndim == 2 and 0 < len(clips) == len(labels)
        if valid and np.isin(labels, range(len(RHYTHMS))).all():
            return clips, [RHYTHMS[int(label)] for label in labels]
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        pass
    raise InputError(
        f"{entry.path} must hold the array clips, with a row a clip at {_FS:g} Hz, and labels, "
        f"with a number from 0 to {len(RHYTHMS) - 1} for each. Copy or convert it again."
    )


def labels_of(entry: Entry) -> list[str]:
    return _read(entry)[1]


def classify(entries: Sequence[Entry], folds: int) -> list[str]:
    """Return each clip's answer, from a classifier that never saw its patient."""
    from ppg2ecg import diagnosis

    cases = [
        diagnosis.Case(Recording.from_arrays(clip, fs=_FS), entry.subject, label)
        for entry in entries
        for clip, label in zip(*_read(entry), strict=True)
    ]
    return [
        row["predicted"] or REFUSED
        for row in diagnosis.evaluate_classifier(cases, folds=folds).records
    ]


def score_all(study: Study, flow: Flow, tasks: Tasks) -> pd.DataFrame:
    """Return one row a clip. One that is refused counts as wrong."""
    labelled = flow.sift(tasks, "reading", labels_of)
    if not labelled:
        return pd.DataFrame(columns=_COLUMNS)
    key = key_of("rhythms", study.folds, [member.key for member in flow.members])
    entries, inputs = zip(*((member.entry, member.input) for member in flow.members), strict=True)
    tasks.run(
        "Classifying clips", [(key, Reading(partial(classify, entries, study.folds), inputs))], 1
    )
    answers = tasks.outcome(key).value
    if isinstance(answers, Failure):
        raise InputError(f"The clips could not be classified. {answers.reason}")
    rows = pd.DataFrame(
        (member.entry.name, member.entry.subject, clip, label)
        for member, labels in labelled
        for clip, label in enumerate(labels, 1)
    ).set_axis(_COLUMNS[:4], axis="columns")
    rows["predicted"] = answers
    correct, refused = rows["predicted"] == rows["rhythm"], rows["predicted"] == REFUSED
    return rows.assign(correct=correct, group=None, refused=refused)


def _mean_sensitivity(results: pd.DataFrame, seed: int) -> tuple[float, float, float]:
    """The mean over rhythms, with its interval from resampling patients."""
    by = results.groupby(["subject", "rhythm"])["correct"]
    right, clips = (x.unstack(fill_value=0).to_numpy(dtype=float) for x in (by.sum(), by.size()))

    def mean(weights: Any) -> float:
        hits, totals = weights @ right, weights @ clips
        return float(np.mean(hits[totals > 0] / totals[totals > 0]))

    means = [mean(drawn) for drawn in subject_resamples(len(right), seed)]
    return mean(np.ones(len(right))), *percentile_interval(np.array(means))


def analyse(study: Study, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables by name. One that would be empty is left out."""
    if results.empty:
        return {}
    present = [rhythm for rhythm in RHYTHMS if rhythm in set(results["rhythm"])]
    summary = []
    for rhythm in (ALL, *present):
        rows = results if rhythm == ALL else results[results["rhythm"] == rhythm]
        share = mean_interval(rows["correct"], rows["subject"], seed=study.seed)
        measures = {"sensitivity": share}
        if rhythm == ALL:
            measures = {"sensitivity": _mean_sensitivity(results, study.seed), "accuracy": share}
        row = {"rhythm": rhythm, "subjects": rows["subject"].nunique(), "clips": len(rows)}
        row["refused"] = rows["refused"].sum()
        for name, (value, low, high) in measures.items():
            row |= {name: value, f"{name}_low": low, f"{name}_high": high}
        summary.append(row)
    confusion = pd.crosstab(results["rhythm"], results["predicted"])
    answers = [*present, REFUSED, *[UNSURE] * (UNSURE in confusion)]
    confusion = confusion.reindex(index=present, columns=answers, fill_value=0)
    return {"summary": pd.DataFrame(summary), "confusion": confusion.reset_index()}
