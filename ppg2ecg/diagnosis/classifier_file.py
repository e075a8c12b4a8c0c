"""The classifier file: an archive of JSON settings and arrays.

Version 1 fixes the features of `pieces` and the scoring of `svm`, along with the names below.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppg2ecg import __version__
from ppg2ecg._util import limits
from ppg2ecg._util.archive import load_archive, save_archive
from ppg2ecg._util.files import PathLike
from ppg2ecg.diagnosis.cohort import MOST_LABELS
from ppg2ecg.diagnosis.pieces import WIDTHS
from ppg2ecg.diagnosis.svm import Machine
from ppg2ecg.diagnosis.training import Groups
from ppg2ecg.errors import about

NOTICE = "A classifier's guess from the pulse. For research, not for diagnosis."
VERSION = 1
_KIND = "classifier"
_MOST_VECTORS = 200_000


@dataclass(frozen=True, eq=False, repr=False)
class StoredClassifier:
    """The data of a `Classifier`, which describes the fields."""

    labels: tuple[str, ...]
    groups: Groups
    subjects: Mapping[str, int]
    machine: Machine


def write_classifier(classifier: StoredClassifier, path: PathLike) -> None:
    meta = {
        "notice": NOTICE,
        "written_by": f"ppg2ecg {__version__}",
        "labels": classifier.labels,
        "features": classifier.groups,
        "subjects": [classifier.subjects[label] for label in classifier.labels],
    }
    arrays = {name: x for name, x in vars(classifier.machine).items() if name != "classes"}
    save_archive(path, kind=_KIND, version=VERSION, meta=meta, arrays=arrays)


def read_classifier(path: PathLike) -> StoredClassifier:
    _, meta, arrays = load_archive(path, kind=_KIND, newest=VERSION)
    remedy = "It is damaged: restore it from a copy, or fit it again."
    with about(path), limits.damaged("a classifier", remedy):
        labels, groups = _names(meta["labels"], 2), _names(meta["features"], 1)
        subjects = dict(zip(labels, map(int, meta["subjects"]), strict=True))
        width = sum(WIDTHS[group] for group in groups)
        return StoredClassifier(labels, groups, subjects, _machine(arrays, width, len(labels)))


def _names(names: Any, fewest: int) -> tuple[str, ...]:
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise ValueError("its labels or features are not text")
    if not fewest <= len(set(names)) == len(names) <= MOST_LABELS:
        raise ValueError("its labels or features are too few, too many or repeated")
    return tuple(names)


def _machine(arrays: Mapping[str, Any], width: int, n_classes: int) -> Machine:
    count, pairs = len(arrays["vectors"]), math.comb(n_classes, 2)
    limits.check(count, _MOST_VECTORS, "support vectors")
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("low", "high", "centre", "scale"), (width,))
    shapes |= {"vectors": (count, width), "weights": (count, pairs), "intercepts": (pairs,)}
    parts = {name: np.asarray(arrays[name], dtype=np.float64) for name in shapes}
    for name, values in parts.items():
        if values.shape != shapes[name] or not (np.abs(values) < 1e12).all():
            raise ValueError(f"{name} has the wrong shape or impossible values")
    if not count or parts["scale"].min() < 1e-9 or (parts["low"] > parts["high"]).any():
        raise ValueError("its machine is empty or its ranges are impossible")
    return Machine(**parts, classes=np.arange(n_classes))
