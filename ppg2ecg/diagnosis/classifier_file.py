"""The classifier file: an archive of JSON settings and arrays.

Version 1 holds an SVM for runs of cycles, and fixes `features.medians` and the scoring of `svm`.
Version 2 adds the length of a clip, and networks, which fix `features.beats` and the scoring of
`network`. Version 3 adds what `familiar` knows, without which a classifier is never unsure. A
classifier is written in the oldest version that holds it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppg2ecg import __version__
from ppg2ecg.common import limits
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.common.files import PathLike
from ppg2ecg.diagnosis.cohort import MOST_LABELS
from ppg2ecg.diagnosis.familiar import WIDTH, Familiar
from ppg2ecg.diagnosis.features.medians import WIDTHS
from ppg2ecg.diagnosis.generic import LearnedRhythm
from ppg2ecg.diagnosis.network import Networks, shapes as network_shapes
from ppg2ecg.diagnosis.pieces import LONGEST_CLIP_S, SHORTEST_CLIP_S
from ppg2ecg.diagnosis.svm import Machine
from ppg2ecg.diagnosis.training import BEATS, Groups
from ppg2ecg.errors import InputError, about

NOTICE = "A classifier's guess from the pulse. For research, not for diagnosis."
VERSION = 3
_KIND = "classifier"
_MOST_VECTORS = 200_000
_LARGEST_WEIGHT = 100.0
"""Far above what training gives, and too small to overflow in single precision."""


@dataclass(frozen=True, eq=False, repr=False)
class StoredClassifier:
    """The data of a `Classifier`, which describes the fields."""

    labels: tuple[str, ...]
    groups: Groups
    subjects: Mapping[str, int]
    machine: Machine | Networks | LearnedRhythm
    clip_s: float | None = None
    _familiar: Familiar | None = None


def write_classifier(classifier: StoredClassifier, path: PathLike) -> None:
    if isinstance(classifier.machine, LearnedRhythm):
        raise InputError(
            'The generic classifier is built in, and has no file. Load it as "generic".'
        )
    meta = {
        "notice": NOTICE,
        "written_by": f"ppg2ecg {__version__}",
        "labels": classifier.labels,
        "features": classifier.groups,
        "subjects": [classifier.subjects[label] for label in classifier.labels],
        "clip_s": classifier.clip_s,
    }
    arrays = {name: x for name, x in vars(classifier.machine).items() if name != "classes"}
    version = 1 if classifier.groups != BEATS and classifier.clip_s is None else 2
    if classifier._familiar:
        arrays, version = arrays | vars(classifier._familiar), VERSION
    save_archive(path, kind=_KIND, version=version, meta=meta, arrays=arrays)


def read_classifier(path: PathLike) -> StoredClassifier:
    version, meta, arrays = load_archive(path, kind=_KIND, newest=VERSION)
    remedy = "It is damaged: restore it from a copy, or fit it again."
    with about(path), limits.damaged("a classifier", remedy):
        labels, groups = _names(meta["labels"], 2), _names(meta["features"], 1)
        subjects = dict(zip(labels, map(int, meta["subjects"]), strict=True))
        clip_s = meta.get("clip_s")
        if clip_s is not None and not SHORTEST_CLIP_S <= clip_s <= LONGEST_CLIP_S:
            raise ValueError("the length of its clips is impossible")
        if groups == BEATS:
            machine: Machine | Networks = _networks(arrays, len(labels))
        else:
            machine = _machine(arrays, sum(WIDTHS[group] for group in groups), len(labels))
        familiar = _familiar(arrays, len(labels)) if version >= 3 else None
        return StoredClassifier(labels, groups, subjects, machine, clip_s, familiar)


def _names(names: Any, fewest: int) -> tuple[str, ...]:
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise ValueError("its labels or features are not text")
    if not fewest <= len(set(names)) == len(names) <= MOST_LABELS:
        raise ValueError("its labels or features are too few, too many or repeated")
    return tuple(names)


def _checked(
    arrays: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]], kind: type, largest: float
) -> dict[str, Any]:
    for name, shape in shapes.items():
        if arrays[name].shape != shape or not (np.abs(arrays[name].astype(float)) < largest).all():
            raise ValueError(f"{name} has the wrong shape or impossible values")
    return {name: arrays[name].astype(kind) for name in shapes}


def _familiar(arrays: Mapping[str, Any], n_classes: int) -> Familiar:
    count = len(arrays["known"])
    limits.check(count, _MOST_VECTORS, "known pieces")
    shapes = {"known": (count, WIDTH), "known_scale": (WIDTH,), "known_limits": (n_classes,)}
    shapes["known_rhythms"] = (n_classes, 2)
    parts = _checked(arrays, shapes, np.float64, 1e12)
    if min(parts["known_scale"].min(), parts["known_limits"].min()) < 1e-9:
        raise ValueError("its scales are impossible")
    return Familiar(**parts, **_checked(arrays, {"known_classes": (count,)}, np.int64, n_classes))


def _networks(arrays: Mapping[str, Any], n_classes: int) -> Networks:
    parts = _checked(arrays, network_shapes(n_classes), np.float32, _LARGEST_WEIGHT)
    if parts["scale"].min() < 1e-9:
        raise ValueError("its scales are impossible")
    return Networks(**parts)


def _machine(arrays: Mapping[str, Any], width: int, n_classes: int) -> Machine:
    count, pairs = len(arrays["vectors"]), math.comb(n_classes, 2)
    limits.check(count, _MOST_VECTORS, "support vectors")
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("low", "high", "centre", "scale"), (width,))
    shapes |= {"vectors": (count, width), "weights": (count, pairs), "intercepts": (pairs,)}
    parts = _checked(arrays, shapes, np.float64, 1e12)
    if not count or parts["scale"].min() < 1e-9 or (parts["low"] > parts["high"]).any():
        raise ValueError("its machine is empty or its ranges are impossible")
    return Machine(**parts, classes=np.arange(n_classes))
