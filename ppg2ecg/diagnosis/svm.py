"""A support vector machine that scikit-learn fits, and that plain arrays store and apply."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.diagnosis.pieces import spread

_MOST_OF_A_CLASS = 2500
"""Fitting takes the square of the number of pieces, so more than these are thinned."""
_SHARPNESS = 1.5
"""It gives a piece on the margin between two classes a score of 0.95."""


@dataclass(frozen=True, eq=False)
class Machine:
    """One machine with a Gaussian kernel for each pair of classes.

    Attributes:
        low, high: The range of each feature in training. Beyond it the kernel would see nothing,
            so features are held to it.
        centre, scale: What standardises the features.
        vectors: The support vectors, standardised, shape (n_vectors, n_features).
        weights, intercepts: For each pair of `classes`, in order. Positive favours the second.
        classes: The classes that it was shown.
    """

    low: Floats
    high: Floats
    centre: Floats
    scale: Floats
    vectors: Floats
    weights: Floats
    intercepts: Floats
    classes: Ints

    def scores(self, groups: Sequence[Floats], n_classes: int) -> Floats:
        """Each row's scores, which add up to 1: a softmax of each class's narrowest margin."""
        x = np.nan_to_num((np.hstack(groups).clip(self.low, self.high) - self.centre) / self.scale)
        batches = np.array_split(x, len(x) // 500 + 1)
        kernels = (np.exp(-cdist(batch, self.vectors, "sqeuclidean")) for batch in batches)
        decisions = np.vstack([kernel @ self.weights for kernel in kernels]) + self.intercepts
        margins = np.full((len(x), n_classes), -np.inf)
        margins[:, self.classes] = 1e3
        for decision, (a, b) in zip(decisions.T, combinations(self.classes, 2), strict=True):
            margins[:, a] = np.minimum(margins[:, a], -decision)
            margins[:, b] = np.minimum(margins[:, b], decision)
        return np.asarray(softmax(_SHARPNESS * margins, axis=1))


def fit_machine(groups: Sequence[Floats], truth: Ints) -> Machine:
    """Fit on groups of features. Each group counts equally, and so does each class."""
    from sklearn.svm import SVC

    classes = np.unique(truth)
    members = [np.flatnonzero(truth == c) for c in classes]
    kept = np.concatenate([rows[spread(len(rows), _MOST_OF_A_CLASS)] for rows in members])
    x, truth = np.hstack(groups)[kept], truth[kept]
    known = np.where(np.isnan(x).all(axis=0), 0, x)
    low, high, centre, deviation = (
        measure(known, axis=0) for measure in (np.nanmin, np.nanmax, np.nanmean, np.nanstd)
    )
    widths = [group.shape[1] for group in groups]
    scale = np.maximum(deviation, 1e-6) * np.sqrt(len(groups) * np.repeat(widths, widths))
    x = np.nan_to_num((x - centre) / scale)
    pairs = list(combinations(classes, 2))
    weights, intercepts = np.zeros((len(x), len(pairs))), np.zeros(len(pairs))
    for k, pair in enumerate(pairs):
        rows = np.flatnonzero(np.isin(truth, pair))
        svc = SVC(gamma=1.0, class_weight="balanced").fit(x[rows], truth[rows])
        weights[rows[svc.support_], k], intercepts[k] = svc.dual_coef_[0], svc.intercept_[0]
    used = weights.any(axis=1)
    return Machine(low, high, centre, scale, x[used], weights[used], intercepts, classes)
