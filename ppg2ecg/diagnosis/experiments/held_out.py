"""How well held-out pieces were classified, with intervals that resample subjects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.statistics import percentile_interval, share_of, subject_resamples

UNSEEN = "unseen patients"
SAME = "same patients"
RANDOM = "same patients, random labels"


RESAMPLES = 1000
"""Fewer than a study takes, since each resample ranks every piece anew."""


class Estimate(NamedTuple):
    """A value and its 95 % interval. NaN where it is not defined."""

    value: float
    low: float
    high: float


def _draws(subjects: Ints) -> Iterator[Floats]:
    """Each row's weight: first as it is, then in each resample of the subjects."""
    names, index = np.unique(subjects, return_inverse=True)
    yield np.ones(len(subjects))
    yield from (drawn[index] for drawn in subject_resamples(len(names), count=RESAMPLES))


def _estimate(values: Sequence[float]) -> Estimate:
    return Estimate(float(values[0]), *percentile_interval(np.array(values[1:])))


def mean_of(values: Floats | Bools, subjects: Ints) -> Estimate:
    """The mean over rows."""
    return _estimate([share_of(np.sum(w * values), w.sum()) for w in _draws(subjects)])


def auc_of(scores: Floats, positive: Bools, subjects: Ints) -> Estimate:
    """The chance that a positive row scores above a negative one. Ties count half."""
    rank = np.unique(scores, return_inverse=True)[1]

    def auc(weights: Floats) -> float:
        ups, downs = np.bincount(rank, weights * positive), np.bincount(rank, weights * ~positive)
        return share_of(np.sum(ups * (downs.cumsum() - downs / 2)), ups.sum() * downs.sum())

    return _estimate([auc(weights) for weights in _draws(subjects)])


@dataclass(frozen=True, eq=False)
class HeldOutPieces:
    """The held-out pieces of one experiment.

    Attributes:
        input: What the classifier was given.
        split: `UNSEEN`, `SAME` or `RANDOM`.
        labels, truth: The classes' names, and each piece's place among them.
        scores: Shape (n_pieces, n_classes). The highest is the answer.
        subjects: A number for each piece's subject.
    """

    input: str
    split: str
    labels: Sequence[str]
    truth: Ints
    scores: Floats
    subjects: Ints

    def only(self, which: Bools | Ints) -> "HeldOutPieces":
        return replace(
            self, truth=self.truth[which], scores=self.scores[which], subjects=self.subjects[which]
        )

    @property
    def right(self) -> Bools:
        return np.asarray(self.scores.argmax(axis=1) == self.truth)

    @property
    def confusion(self) -> Ints:
        """Counts, with true classes as rows."""
        n = len(self.labels)
        pairs = self.truth * n + self.scores.argmax(axis=1)
        return np.bincount(pairs, minlength=n * n).reshape(n, n)

    @cached_property
    def accuracy(self) -> Estimate:
        return mean_of(self.right, self.subjects)

    @property
    def mean_sensitivity(self) -> float:
        """The mean over the classes that are present of the share of their pieces that is right."""
        totals = self.confusion.sum(axis=1)
        return float(np.mean(self.confusion.diagonal()[totals > 0] / totals[totals > 0]))

    @cached_property
    def by_label(self) -> dict[str, dict[str, Estimate]]:
        """Sensitivity, specificity and AUC of each class against all the others."""
        measures = {}
        for k, label in enumerate(self.labels):
            has, said = self.truth == k, self.scores.argmax(axis=1) == k
            measures[label] = {
                "sensitivity": mean_of(said[has], self.subjects[has]),
                "specificity": mean_of(~said[~has], self.subjects[~has]),
                "auc": auc_of(self.scores[:, k], has, self.subjects),
            }
        return measures

    def to_dict(self) -> dict[str, Any]:
        return {
            "input": self.input,
            "split": self.split,
            "subjects": len(set(self.subjects)),
            "pieces": len(self.truth),
            "accuracy": self.accuracy._asdict(),
            "mean_sensitivity": self.mean_sensitivity,
            "labels": list(self.labels),
            "confusion": self.confusion.tolist(),
            "by_label": {
                label: {name: estimate._asdict() for name, estimate in row.items()}
                for label, row in self.by_label.items()
            },
        }
