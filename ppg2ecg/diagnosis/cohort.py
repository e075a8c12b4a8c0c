"""The pieces of many labelled records, and the ways to split them."""

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ppg2ecg.common.arrays import Bools, Ints
from ppg2ecg.common.progress import with_bar
from ppg2ecg.diagnosis.cases import Case, Cases, ppg_blocks, read_labels
from ppg2ecg.diagnosis.pieces import LONGEST_CLIP_S, SHORTEST_CLIP_S, Pieces, cut_pieces, spread
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io import Source
from ppg2ecg.recording import Recording

MOST_PIECES = 200
"""Of a longer record, this many pieces are taken, evenly spread."""

MOST_LABELS = 50
FOLDS = 10
_TRAINING_SHARE = 0.7
_MOST_WARNINGS = 5
_NO_CLEAN_PIECE = "Its PPG has no clean piece: it is too short, too noisy or flat."


@dataclass(frozen=True, eq=False)
class Cohort:
    """Labelled pieces.

    Attributes:
        cases: The records that could be read.
        labels: The classes' names, sorted. A class is its place here.
        pieces, owner: All pieces, and the place in `cases` of each one's record.
        unused: The name of each record that nothing is learned from, and why.
        files: Every file that was read.
    """

    cases: list[Case]
    labels: list[str]
    pieces: Pieces
    owner: Ints
    unused: list[tuple[str, str]]
    files: list[Path]

    @cached_property
    def case_classes(self) -> Ints:
        return np.array([self.labels.index(case.label) for case in self.cases])

    @cached_property
    def case_subjects(self) -> Ints:
        """A number for each case's subject, in an order that looks random but is fixed by name."""
        hashes = [hashlib.sha256(str(case.subject).encode()).hexdigest() for case in self.cases]
        return np.unique(hashes, return_inverse=True)[1]

    @property
    def clip_s(self) -> float | None:
        """The usual length of the pieces in seconds, if most of them are clips."""
        if self.pieces.is_clip.mean() <= 0.5:
            return None
        usual_s = np.median((self.pieces.end_s - self.pieces.start_s)[self.pieces.is_clip])
        return float(np.clip(round(usual_s), SHORTEST_CLIP_S, LONGEST_CLIP_S))

    @property
    def truth(self) -> Ints:
        return self.case_classes[self.owner]

    @property
    def subjects(self) -> Ints:
        return self.case_subjects[self.owner]

    @property
    def subjects_by_label(self) -> dict[str, int]:
        """How many subjects have a clean piece of each class."""
        truth, subjects = self.truth[self.pieces.clean], self.subjects[self.pieces.clean]
        return {name: len(set(subjects[truth == k])) for k, name in enumerate(self.labels)}


def _listed(cases: Cases) -> list[Case]:
    if isinstance(cases, str | os.PathLike):
        return read_labels(cases)
    listed = list(cases) if isinstance(cases, Iterable) else None
    if listed is None or not all(isinstance(case, Case) for case in listed):
        raise InputError(
            "cases must be a list of Case(record, subject, label), or the path of a labels table."
        )
    return listed


def gather(cases: Cases, skip_unusable: bool = False) -> Cohort:
    """Read each case's PPG and cut it into pieces."""
    kept, parts, unused, files = [], [], [], []
    register = _Register()
    for case in with_bar(_listed(cases), "Reading the records"):
        try:
            opened = case.open()
            files += [] if isinstance(opened, Recording) else opened.files
            with about(case.name):
                pieces = Pieces.joined([cut_pieces(block) for block in ppg_blocks(opened)])
        except InputError as error:
            if not skip_unusable:
                raise InputError(f"{error} Or leave it out with --skip-unusable.") from None
            unused.append((case.name, str(error)))
            continue
        register.enter(case, opened)
        kept.append(case)
        parts.append(pieces[spread(len(pieces), MOST_PIECES)])
        unused += [] if parts[-1].clean.any() else [(case.name, _NO_CLEAN_PIECE)]
    for name, reason in unused[:_MOST_WARNINGS]:
        warn(f"Nothing is learned from {name}. {reason}")
    if len(unused) > _MOST_WARNINGS:
        warn(f"Nothing is learned from {len(unused) - _MOST_WARNINGS} more records either.")
    labels = sorted({case.label for case in kept})
    if not 2 <= len(labels) <= MOST_LABELS:
        raise InputError(
            f"A classifier needs 2 to {MOST_LABELS} different labels, and the readable records "
            f"have {len(labels)}. Check the label column."
        )
    owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    cohort = Cohort(kept, labels, Pieces.joined(parts), owner, unused, files)
    for label, count in cohort.subjects_by_label.items():
        if not count:
            raise InputError(f"No record labelled {label!r} has a clean piece. Add cleaner ones.")
    return cohort


class _Register:
    """Catches what would put one patient on both sides of a split."""

    def __init__(self) -> None:
        self._spans: defaultdict[object, list[tuple[float, float]]] = defaultdict(list)
        self._subjects: dict[object, str] = {}
        self._kept: list[Recording | None] = []  # So that no later one gets the same id.

    def enter(self, case: Case, opened: Source | Recording) -> None:
        key: object = id(opened)
        if not isinstance(opened, Recording):
            key = opened.path.resolve(), opened.require("ppg").name
        if any(opened.start_s < end and start < opened.end_s for start, end in self._spans[key]):
            raise InputError(f"{case.name} is listed twice for the same time. Keep one of them.")
        self._spans[key].append((opened.start_s, opened.end_s))
        self._kept.append(opened if isinstance(opened, Recording) else None)
        first = self._subjects.setdefault(opened.subject or key, case.subject)
        if first != case.subject:
            warn(
                f"By their files, the subjects {first!r} and {case.subject!r} are one person. "
                "If so, give them one name, or the scores on unseen patients will be too high."
            )


def deal(subjects: Ints, truth: Ints, folds: int = FOLDS) -> Ints:
    """Each row's fold. A subject has one fold, and each class is dealt evenly over the folds."""
    counts = Counter(zip(subjects.tolist(), truth.tolist(), strict=True))
    usual = {subject: c for (subject, c), _ in sorted(counts.items(), key=lambda x: (x[1], x[0]))}
    order = sorted(usual, key=lambda subject: (usual[subject], subject))
    fold = {subject: place % folds for place, subject in enumerate(order)}
    return np.array([fold[subject] for subject in subjects.tolist()], np.int64)


def early(owner: Ints) -> Bools:
    """Zhu's split: the first 70 % of each record's pieces. `owner` is sorted."""
    place = np.arange(len(owner)) - np.searchsorted(owner, owner)
    return np.asarray(place < np.round(_TRAINING_SHARE * np.bincount(owner)[owner]))
