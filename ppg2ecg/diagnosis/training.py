"""Choosing the features and fitting the machine, on the given pieces and no others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.diagnosis.cohort import Cohort, deal
from ppg2ecg.diagnosis.familiar import Familiar, fit_familiar
from ppg2ecg.diagnosis.network import Networks, fit_networks
from ppg2ecg.diagnosis.svm import Machine, fit_machine

Groups = tuple[str, ...]
BEATS = ("beats",)
"""The features that go to the networks, alone. The other groups go to the SVM."""

FEATURES: dict[str, Sequence[Groups]] = {
    "auto": [("rhythm",), ("rhythm", "pulse"), ("pulse",), BEATS],
    "rhythm": [("rhythm",)],
    "pulse": [("pulse",)],
    "both": [("rhythm", "pulse")],
    "beats": [BEATS],
}
"""For each setting, the groups of features that it may choose from, the simplest first."""

_INNER_FOLDS = 5
_WORTH_IT = 0.03
MANY_CLIPS = 1000
"""From this many clips "auto" takes the beats untried. Medians of a few seconds say too little,
and trying would take several times as long as the fit."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Pieces as a learner sees them. Only clean ones are learned from."""

    features: Mapping[str, NDArray[Any]]
    truth: Ints
    subjects: Ints
    clean: Bools
    n_classes: int

    def __getitem__(self, which: Bools) -> "Rows":
        features = {group: x[which] for group, x in self.features.items()}
        return Rows(
            features, self.truth[which], self.subjects[which], self.clean[which], self.n_classes
        )

    def familiar(self, clips: bool) -> Familiar:
        own = self[self.clean]
        return fit_familiar(own.features, own.truth, own.subjects, self.n_classes, clips)


def choices_for(cohort: Cohort, features: str) -> Sequence[Groups]:
    """The groups that a setting may choose from in this cohort."""
    many_clips = cohort.clip_s is not None and len(cohort.pieces) >= MANY_CLIPS
    return [BEATS] if features == "auto" and many_clips else FEATURES[features]


def train(rows: Rows, choices: Sequence[Groups]) -> tuple[Groups, Machine | Networks]:
    """Fit on the groups that do best on unseen patients among these rows.

    A later choice must be three points of balanced accuracy better than an earlier one, since a
    pulse's shape mostly tells one patient from another.
    """
    choices = [groups for groups in choices if rows.features.keys() >= set(groups)]
    rows, chosen = rows[rows.clean], choices[0]
    smallest = min(len(set(rows.subjects[rows.truth == c])) for c in set(rows.truth))
    if len(choices) > 1 and smallest > 1:
        folds = deal(rows.subjects, rows.truth, _INNER_FOLDS)
        best = -1.0
        for groups in choices:
            if best + _WORTH_IT >= 1:
                break
            right = held_out(rows, folds, [groups]).argmax(axis=1) == rows.truth
            accuracy = float(np.mean([right[rows.truth == c].mean() for c in set(rows.truth)]))
            if accuracy > best + _WORTH_IT:
                chosen, best = groups, accuracy
    if chosen == BEATS:
        pieces = rows.features["beats"]
        return chosen, fit_networks(pieces, rows.truth, rows.subjects, rows.n_classes)
    return chosen, fit_machine([rows.features[group] for group in chosen], rows.truth)


def train_and_score(rows: Rows, test: Bools, choices: Sequence[Groups]) -> Floats:
    """The scores of the test rows, from a machine that is fitted on the rest."""
    groups, machine = train(rows[~test], choices)
    return machine.scores([rows.features[group][test] for group in groups], rows.n_classes)


def held_out(rows: Rows, folds: Ints, choices: Sequence[Groups]) -> Floats:
    """The scores that each fold's rows get from the other folds."""
    scores = np.empty((len(folds), rows.n_classes))
    for fold in np.unique(folds):
        scores[folds == fold] = train_and_score(rows, folds == fold, choices)
    return scores
