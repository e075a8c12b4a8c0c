"""Choosing the features and fitting the machine, on the given pieces and no others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints
from ppg2ecg.diagnosis.cohort import deal
from ppg2ecg.diagnosis.svm import Machine, fit_machine

Groups = tuple[str, ...]

FEATURES: dict[str, Sequence[Groups]] = {
    "auto": [("rhythm",), ("rhythm", "pulse"), ("pulse",)],
    "rhythm": [("rhythm",)],
    "pulse": [("pulse",)],
    "both": [("rhythm", "pulse")],
}
"""For each setting, the groups of features that it may choose from, the simplest first."""

_INNER_FOLDS = 5
_WORTH_IT = 0.03


@dataclass(frozen=True, eq=False)
class Rows:
    """Pieces as a learner sees them. Only clean ones are learned from."""

    features: Mapping[str, Floats]
    truth: Ints
    subjects: Ints
    clean: Bools
    n_classes: int

    def __getitem__(self, which: Bools) -> "Rows":
        features = {group: x[which] for group, x in self.features.items()}
        return Rows(
            features, self.truth[which], self.subjects[which], self.clean[which], self.n_classes
        )


def train(rows: Rows, choices: Sequence[Groups]) -> tuple[Groups, Machine]:
    """Fit on the groups that do best on unseen patients among these rows.

    A later choice must be three points of balanced accuracy better than an earlier one, since a
    pulse's shape mostly tells one patient from another.
    """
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
