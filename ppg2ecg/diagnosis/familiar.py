"""Whether pulses are like those that a classifier learned a class from.

A machine answers for any input, and is as sure of a healthy adult as of the patients it knows.
Version 3 of the classifier file fixes these measures.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.diagnosis.features.medians import WIDTHS
from ppg2ecg.diagnosis.pieces import spread

UNSURE = "unsure"
GROUPS = ("pulse", "irregular")
WIDTH = WIDTHS["pulse"] + 1
NO_LIMIT = 1e9

_MOST_OF_A_CLASS = 1000
_LEAST_SCALE, _IRREGULAR_SCALE = 0.1, 0.15
_SHARE, _MARGIN = 0.99, 3.0
"""The limit is this quantile of the distances of subjects who are left out, raised by this over
their number, since a few subjects do not show how far the next may lie."""
_USUAL, _BEYOND = (0.1, 0.9), 0.25
"""A record's probability of fibrillation may lie this far beyond these quantiles of a class's."""


@dataclass(frozen=True, eq=False)
class Familiar:
    """Some pieces of each class, and how far from them another subject's may lie.

    Attributes:
        known, known_classes: The pieces' features over `known_scale`, and their classes.
        known_limits: For each class. `NO_LIMIT` for one that was learned from a single subject.
        known_rhythms: For each class, the usual range of its subjects' probability of fibrillation.
    """

    known: Floats
    known_classes: Ints
    known_scale: Floats
    known_limits: Floats
    known_rhythms: Floats

    def strangeness(self, features: Mapping[str, NDArray[Any]]) -> Floats:
        """Each piece's distance from each class, as a share of its limit."""
        x = _rows(features) / self.known_scale
        classes = range(len(self.known_limits))
        distances = [_nearest(x, self.known[self.known_classes == c]) for c in classes]
        (low, high), chance = self.known_rhythms.T, x[:, -1:] * self.known_scale[-1]
        beyond = np.maximum(low - chance, chance - high) / _BEYOND
        return np.asarray(np.maximum(np.column_stack(distances) / self.known_limits, beyond))


def is_strange(strangeness: Floats) -> bool:
    """Of a record's pieces, for the class that they were given."""
    return bool(np.median(strangeness) > 1)


def _rows(features: Mapping[str, NDArray[Any]]) -> Floats:
    return np.nan_to_num(np.hstack([features[group] for group in GROUPS]))


def _nearest(x: Floats, known: Floats) -> Floats:
    batches = np.array_split(x, len(x) // 500 + 1)
    return np.concatenate([cdist(rows, known).min(axis=1, initial=NO_LIMIT) for rows in batches])


def fit_familiar(
    features: Mapping[str, NDArray[Any]], truth: Ints, subjects: Ints, n_classes: int, clips: bool
) -> Familiar:
    """From clean pieces. A clip is judged by itself, and a longer record by its median piece."""
    x = _rows(features)
    scale = np.append(np.maximum(x.std(axis=0)[:-1], _LEAST_SCALE), _IRREGULAR_SCALE)
    x, limits, kept = x / scale, np.full(n_classes, NO_LIMIT), []
    rhythms = np.tile([0.0, 1.0], (n_classes, 1))
    for c in np.unique(truth):
        own = np.flatnonzero(truth == c)
        kept.append(own := own[spread(len(own), _MOST_OF_A_CLASS)])
        alone = [subjects[own] == subject for subject in np.unique(subjects[own])]
        if len(alone) > 1 and not clips:
            usual = [np.median(x[own[one], -1]) * _IRREGULAR_SCALE for one in alone]
            rhythms[c] = np.quantile(usual, _USUAL)
        if len(alone) > 1:
            apart = [_nearest(x[own[one]], x[own[~one]]) for one in alone]
            distances = np.concatenate(apart) if clips else [np.median(d) for d in apart]
            limits[c] = max(np.quantile(distances, _SHARE), 1) * (1 + _MARGIN / (len(alone) - 1))
    rows = np.concatenate(kept)
    return Familiar(x[rows], truth[rows], scale, limits, rhythms)
