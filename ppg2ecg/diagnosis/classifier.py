"""The default classifier: it needs only the PPG."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.result import Result
from ppg2ecg.diagnosis import familiar, generic
from ppg2ecg.diagnosis.cases import Cases, opened_ppg, ppg_blocks
from ppg2ecg.diagnosis.classifier_file import (
    NOTICE,
    StoredClassifier,
    read_classifier,
    write_classifier,
)
from ppg2ecg.diagnosis.cohort import Cohort, gather
from ppg2ecg.diagnosis.pieces import CYCLES, SHORTEST_CLIP_S, Pieces, cut_pieces
from ppg2ecg.diagnosis.training import FEATURES, Rows, choices_for, train
from ppg2ecg.errors import InputError, about, choose, warn
from ppg2ecg.io import Source
from ppg2ecg.io.inputs import SignalLike, as_signal, corrected, holds_channels
from ppg2ecg.recording import Recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """A record's class, from its clean pieces.

    Attributes:
        label: The class with the highest score, or "unsure".
        scores: Each class's mean over the pieces. They add up to 1, but are not probabilities.
        start_s, end_s: The span of each clean piece, in seconds from the start of the input.
        piece_scores: Shape (n_pieces, n_classes), in the order of `scores`.
        declined: The number of pieces that were too noisy to judge.
        reason: Why the label is "unsure", and otherwise empty.

    Examples:
        >>> generic = ppg2ecg.diagnosis.load_classifier("generic")
        >>> generic.predict(ppg2ecg.simulate(45)).piece_labels
        ['non-af']
    """

    _notice = NOTICE

    label: str
    scores: Mapping[str, float]
    start_s: Floats
    end_s: Floats
    piece_scores: Floats
    declined: int
    reason: str = ""

    @property
    def piece_labels(self) -> list[str]:
        """The class of each clean piece."""
        labels = list(self.scores)
        return [labels[k] for k in self.piece_scores.argmax(axis=1)]

    def _facts(self) -> dict[str, str]:
        pieces = f"{len(self.start_s)} judged and {self.declined} too noisy"
        scores = {f"score of {label}": f"{score:.2f}" for label, score in self.scores.items()}
        return (
            {"label": self.label, "pieces": pieces}
            | scores
            | ({"why": self.reason} if self.reason else {})
        )

    def _draw(self, ax: "Axes") -> None:
        bottom = np.zeros(len(self.start_s))
        for label, scores in zip(self.scores, self.piece_scores.T, strict=True):
            ax.bar(
                self.start_s, scores, self.end_s - self.start_s, bottom, align="edge", label=label
            )
            bottom = bottom + scores
        ax.set(xlabel="Time (s)", ylabel="Score", ylim=(0, 1))
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate the clean pieces.

        Returns:
            A row a piece: `start_s`, `end_s`, `label`, and `score_NAME` for each class.

        Examples:
            >>> generic = ppg2ecg.diagnosis.load_classifier("generic")
            >>> list(generic.predict(ppg2ecg.simulate(45)).to_dataframe())
            ['start_s', 'end_s', 'label', 'score_af', 'score_non-af']
        """
        spans = {"start_s": self.start_s, "end_s": self.end_s, "label": self.piece_labels}
        scores = zip(self.scores, self.piece_scores.T, strict=True)
        return pd.DataFrame(spans | {f"score_{label}": x for label, x in scores})

    def to_dict(self) -> dict[str, Any]:
        """Give what `classify predict --json` prints.

        Returns:
            The label, the scores, the number of pieces of each class and declined, and the notice.

        Examples:
            >>> generic = ppg2ecg.diagnosis.load_classifier("generic")
            >>> generic.predict(ppg2ecg.simulate(45)).to_dict()["pieces"]
            {'af': 0, 'non-af': 1}
        """
        votes = self.piece_labels
        return {
            "label": self.label,
            "scores": dict(self.scores),
            "pieces": {label: votes.count(label) for label in self.scores},
            "declined_pieces": self.declined,
            **({"reason": self.reason} if self.reason else {}),
            "notice": NOTICE,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Classifier(StoredClassifier, Result):
    """Made by `fit_classifier` or `load_classifier`.

    Attributes:
        labels: The classes that it knows. It answers "unsure" for pulses unlike those that it
            learned the likeliest class from.
        groups: The features that it uses: "beats", or "rhythm", "pulse" or both.
        subjects: How many subjects of each class it learned from.
        machine: Its inner workings, which may change.
        clip_s: The length in seconds of the clips that it learned from, and cuts a longer record
            into. None if it learned from runs of 30 cycles.

    Examples:
        >>> ppg2ecg.diagnosis.load_classifier("generic").labels
        ('af', 'non-af')
    """

    _notice = NOTICE

    def _facts(self) -> dict[str, str]:
        return {
            "classes": " / ".join(self.labels),
            "features": " and ".join(self.groups),
            "pieces": f"{CYCLES} cycles" if self.clip_s is None else f"{self.clip_s:g} s",
        }

    def _draw(self, ax: "Axes") -> None:
        ax.barh(list(self.subjects), list(self.subjects.values()))
        ax.set(xlabel="Subjects learned from")
        if not self.subjects:
            words = "It reads the learned rhythm, and was fitted on no subjects of its own."
            ax.text(0.5, 0.5, words, ha="center", transform=ax.transAxes)
            ax.set_axis_off()

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate what it learned from.

        Returns:
            A row a class: its `label` and its number of `subjects`.

        Examples:
            >>> from ppg2ecg.diagnosis import Case, fit_classifier
            >>> even, uneven = (ppg2ecg.simulate(60, irregular=k / 5, seed=k) for k in (0, 1))
            >>> fitted = fit_classifier([Case(even, "Ann", "even"), Case(uneven, "Bob", "uneven")])
            >>> fitted.to_dataframe()["subjects"].tolist()
            [1, 1]
        """
        return pd.DataFrame(self.subjects.items(), columns=["label", "subjects"])

    def predict(
        self, ppg: SignalLike, fs: float | None = None, *, corrections: PathLike | None = None
    ) -> Prediction:
        """Classify a PPG of 8 s or more.

        Args:
            ppg: A Signal, anything that `read` takes, or samples in any units.
            fs: The sampling rate in Hz, for plain samples.
            corrections: A file of corrections, as for `read`.

        Returns:
            The class, and the scores of each piece that is clean enough to judge.

        Raises:
            InputError: If it is too short, or too few pieces are clean.

        Examples:
            >>> generic = ppg2ecg.diagnosis.load_classifier("generic")
            >>> generic.predict(ppg2ecg.simulate(60).ppg).label
            'non-af'
        """
        if not holds_channels(ppg):
            ppg, fs = as_signal(ppg, "ppg", fs), None
        elif fs is not None and isinstance(ppg, Recording | Source):
            raise InputError("A recording has its own sampling rate. Leave fs out.")
        opened = corrected(opened_ppg(ppg, "ppg", fs=fs), corrections)
        with about(opened.source if isinstance(opened, Recording) else opened.path):
            parts, moving_s = [], 0.0
            groups = (*self.groups, *(familiar.GROUPS if self._familiar else ()))
            for part in ppg_blocks(opened):
                parts.append(cut_pieces(part, self.clip_s, groups))
                block = part.require("ppg")
                moving_s += np.count_nonzero(np.abs(np.diff(block.values)) > 0) / block.fs
            pieces = Pieces.joined(parts)
            blank = pieces.blank(moving_s)
            clean = _judgeable(pieces, blank, self.clip_s)
        scores = self.machine.scores([clean.features[g] for g in self.groups], len(self.labels))
        mean = scores.mean(axis=0)
        reason = self._doubt(clean, scores)
        return Prediction(
            familiar.UNSURE if reason else self.labels[mean.argmax()],
            dict(zip(self.labels, mean.tolist(), strict=True)),
            clean.start_s,
            clean.end_s,
            scores,
            len(pieces) + blank - len(clean),
            reason,
        )

    def _doubt(self, clean: Pieces, scores: Floats) -> str:
        if isinstance(self.machine, generic.LearnedRhythm):
            return self.machine.doubt(scores)
        k = scores.mean(axis=0).argmax()
        if self._familiar and familiar.is_strange(self._familiar.strangeness(clean.features)[:, k]):
            return (
                f"The likeliest class is {self.labels[k]!r}, but these pulses are unlike any "
                "that it was learned from. Fit with records of such people, from this sensor."
            )
        return ""

    def save(self, path: PathLike) -> None:
        """Write the classifier file: versioned JSON and arrays, with no pickle.

        Examples:
            >>> from ppg2ecg.diagnosis import Case, fit_classifier
            >>> even, uneven = (ppg2ecg.simulate(60, irregular=k / 5, seed=k) for k in (0, 1))
            >>> fitted = fit_classifier([Case(even, "Ann", "even"), Case(uneven, "Bob", "uneven")])
            >>> fitted.save("rhythm.model")
        """
        write_classifier(self, path)


def load_classifier(path: PathLike) -> Classifier:
    """Open a classifier file. No code in it is run.

    Args:
        path: The file, or "generic" for the built-in one, whose classes are "af" and "non-af".

    Returns:
        The classifier, from this release or an earlier one.

    Raises:
        InputError: If it is damaged, of another kind, or from a newer release.

    Examples:
        >>> from ppg2ecg.diagnosis import Case, fit_classifier
        >>> even, uneven = (ppg2ecg.simulate(60, irregular=k / 5, seed=k) for k in (0, 1))
        >>> fitted = fit_classifier([Case(even, "Ann", "even"), Case(uneven, "Bob", "uneven")])
        >>> fitted.save("rhythm.model")
        >>> load_classifier("rhythm.model").groups
        ('rhythm',)
    """
    if os.fspath(path) == "generic" and not os.path.isfile(path):
        return Classifier(generic.LABELS, generic.GROUPS, {}, generic.LearnedRhythm())
    return Classifier(**vars(read_classifier(path)))


def _judgeable(pieces: Pieces, blank: int, clip_s: float | None) -> Pieces:
    clean, total = pieces[pieces.clean], len(pieces) + blank
    if not total:
        raise InputError(
            "The PPG holds too few pulses: it is too short, flat or missing. "
            f"Give a span of {SHORTEST_CLIP_S:g} s or more, and check the channel."
        )
    if not pieces.judgeable(blank):
        raise InputError(
            f"The PPG is too noisy to classify: {len(clean)} of {total} pieces are clean. "
            "Check the channel and its sampling rate, or choose a cleaner span."
        )
    if len(clean) < total / 2:
        warn(f"Only {len(clean)} of {total} pieces are clean enough to judge.")
    if clean.quality.max() < GOOD_QUALITY:
        warn("The pulses are of poor quality, so the answer is less sure.")
    if clip_s is None and clean.cycles.max() < CYCLES:
        warn(f"The answer rests on {clean.cycles.max()} cycles, and is less sure under {CYCLES}.")
    return clean


def rows_of(cohort: Cohort) -> Rows:
    pieces = cohort.pieces
    return Rows(pieces.features, cohort.truth, cohort.subjects, pieces.clean, len(cohort.labels))


def fit_cohort(cohort: Cohort, features: str) -> Classifier:
    rows, labels, clip_s = rows_of(cohort), tuple(cohort.labels), cohort.clip_s
    groups, machine = train(rows, choices_for(cohort, features))
    known = rows.familiar(clip_s is not None)
    return Classifier(labels, groups, cohort.subjects_by_label, machine, clip_s, known)


def fit_classifier(
    cases: Cases, *, features: str = "auto", skip_unusable: bool = False
) -> Classifier:
    """Learn any number of classes from the PPG of labelled records.

    Args:
        cases: A list of `Case`, or the path of a table for `read_labels`. Records of 8 to 20 s
            are learned from whole, and longer ones in runs of 30 cycles.
        features: "rhythm", "pulse" (its shape and rate), "both", "beats" (every pulse among its
            neighbours), or "auto", which chooses among them.
        skip_unusable: Warn of a record that cannot be read and go on. One that is only noisy
            never stops a fit.

    Returns:
        The classifier. `evaluate_classifier` says how it does on unseen patients.

    Examples:
        >>> from ppg2ecg.diagnosis import Case
        >>> ann = Case(ppg2ecg.simulate(60), "Ann", "even")
        >>> bob = Case(ppg2ecg.simulate(60, irregular=0.2, seed=1), "Bob", "uneven")
        >>> fit_classifier([ann, bob]).predict(ppg2ecg.simulate(40, seed=2)).label
        'even'
    """
    choose(FEATURES, features, "features")
    return fit_cohort(gather(cases, skip_unusable), features)
