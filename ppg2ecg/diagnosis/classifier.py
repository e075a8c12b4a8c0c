"""The default classifier: it needs only the PPG."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.files import PathLike
from ppg2ecg.diagnosis.cases import Case, ppg_blocks
from ppg2ecg.diagnosis.classifier_file import (
    NOTICE,
    StoredClassifier,
    read_classifier,
    write_classifier,
)
from ppg2ecg.diagnosis.cohort import Cohort, gather
from ppg2ecg.diagnosis.pieces import CYCLES, FEWEST_CYCLES, Pieces, cut_pieces
from ppg2ecg.diagnosis.training import FEATURES, Rows, train
from ppg2ecg.errors import InputError, about, choose, warn
from ppg2ecg.io import Source
from ppg2ecg.recording import Recording


@dataclass(frozen=True, eq=False)
class Prediction:
    """A record's class, from its clean pieces.

    Attributes:
        label: The class with the highest score.
        scores: Each class's mean over the pieces. They add up to 1, but are not probabilities.
        start_s, end_s: The span of each clean piece.
        piece_scores: Shape (n_pieces, n_classes), in the order of `scores`.
        declined: The number of pieces that were too noisy to judge.
    """

    label: str
    scores: Mapping[str, float]
    start_s: Floats
    end_s: Floats
    piece_scores: Floats
    declined: int

    @property
    def piece_labels(self) -> list[str]:
        labels = list(self.scores)
        return [labels[k] for k in self.piece_scores.argmax(axis=1)]

    def to_dict(self) -> dict[str, Any]:
        votes = self.piece_labels
        return {
            "label": self.label,
            "scores": dict(self.scores),
            "pieces": {label: votes.count(label) for label in self.scores},
            "declined_pieces": self.declined,
            "notice": NOTICE,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Classifier(StoredClassifier):
    """Made by `fit_classifier` or `load_classifier`.

    Attributes:
        labels: The classes that it knows. It answers with one of them for any clean pulse.
        groups: The features that it uses: "rhythm", "pulse" or both.
        subjects: How many subjects of each class it learned from.
        machine: Its inner workings, which may change.
    """

    def __repr__(self) -> str:
        return f"<Classifier of {', '.join(self.labels)}, by {' and '.join(self.groups)}>"

    def predict(self, ppg: ArrayLike | Recording | Source, fs: float | None = None) -> Prediction:
        """Classify a recording, an open record, or PPG samples at `fs` Hz.

        Raises:
            InputError: If too few pieces are clean.
        """
        if not isinstance(ppg, Recording | Source):
            if fs is None:
                raise InputError("An array of samples needs its sampling rate. Pass fs, in Hz.")
            ppg = Recording.from_arrays(ppg, fs=fs)
        elif fs is not None:
            raise InputError("A recording has its own sampling rate. Leave fs out.")
        with about(ppg.source if isinstance(ppg, Recording) else ppg.path):
            pieces = Pieces.joined([cut_pieces(block) for block in ppg_blocks(ppg)])
            clean = _judgeable(pieces)
        scores = self.machine.scores([clean.features[g] for g in self.groups], len(self.labels))
        mean = scores.mean(axis=0)
        return Prediction(
            self.labels[mean.argmax()],
            dict(zip(self.labels, mean.tolist(), strict=True)),
            clean.start_s,
            clean.end_s,
            scores,
            len(pieces) - len(clean),
        )

    def save(self, path: PathLike) -> None:
        """Write the classifier file: versioned JSON and arrays, with no pickle."""
        write_classifier(self, path)


def load_classifier(path: PathLike) -> Classifier:
    """Open a classifier file. No code in it is run.

    Raises:
        InputError: If it is damaged, of another kind, or from a newer release.
    """
    return Classifier(**vars(read_classifier(path)))


def _judgeable(pieces: Pieces) -> Pieces:
    clean = pieces[pieces.clean]
    if not len(pieces):
        raise InputError(
            f"The PPG holds under {FEWEST_CYCLES} cycles: it is too short, flat or missing. "
            f"Give a span of {CYCLES} heartbeats or more, and check the channel."
        )
    if not pieces.judgeable:
        raise InputError(
            f"The PPG is too noisy to classify: {len(clean)} of {len(pieces)} pieces are clean. "
            "Check the channel and its sampling rate, or choose a cleaner span."
        )
    if len(clean) < len(pieces) / 2:
        warn(f"Only {len(clean)} of {len(pieces)} pieces are clean enough to judge.")
    if clean.cycles.max() < CYCLES:
        warn(f"The answer rests on {clean.cycles.max()} cycles, and is less sure under {CYCLES}.")
    return clean


def rows_of(cohort: Cohort) -> Rows:
    pieces = cohort.pieces
    return Rows(pieces.features, cohort.truth, cohort.subjects, pieces.clean, len(cohort.labels))


def fit_cohort(cohort: Cohort, features: str) -> Classifier:
    groups, machine = train(rows_of(cohort), choose(FEATURES, features, "features"))
    return Classifier(tuple(cohort.labels), groups, cohort.subjects_by_label, machine)


def fit_classifier(
    cases: Iterable[Case], *, features: str = "auto", skip_unusable: bool = False
) -> Classifier:
    """Learn any number of classes from the PPG of labelled records.

    Args:
        cases: From `read_labels`, or made by hand.
        features: "rhythm", "pulse" (its shape and rate), "both", or "auto", which chooses among
            them on held-out patients.
        skip_unusable: Warn of a record that cannot be read and go on. One that is only noisy
            never stops a fit.
    """
    choose(FEATURES, features, "features")
    return fit_cohort(gather(cases, skip_unusable), features)
