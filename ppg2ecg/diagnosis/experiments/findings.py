"""Scoring the classifier on unseen patients, with the paper's experiment and its controls."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ppg2ecg._util.arrays import Ints
from ppg2ecg.diagnosis.cases import Case
from ppg2ecg.diagnosis.classifier import NOTICE, rows_of
from ppg2ecg.diagnosis.cohort import Cohort, deal, gather
from ppg2ecg.diagnosis.experiments.held_out import UNSEEN, Estimate, HeldOutPieces, mean_of
from ppg2ecg.diagnosis.training import FEATURES, held_out
from ppg2ecg.errors import InputError, choose


@dataclass(frozen=True, eq=False)
class Findings:
    """What `evaluate_classifier` measured.

    Attributes:
        cohort: The records and their pieces.
        features: The setting that was scored.
        every: Every piece of unseen patients, with an answer forced on the noisy ones too.
        paper: Zhu's experiment and its controls, if asked for.
        inferred: Features with and without the inferred ECG, if asked for.
    """

    cohort: Cohort
    features: str
    every: HeldOutPieces
    paper: Sequence[HeldOutPieces] = ()
    inferred: Sequence[HeldOutPieces] = ()

    @cached_property
    def clean(self) -> HeldOutPieces:
        """The pieces that `Classifier.predict` would judge."""
        return self.every.only(self.cohort.pieces.clean)

    @cached_property
    def gain(self) -> Estimate | None:
        """The accuracy gained on clean pieces when the classifier may use the inferred ECG."""
        if not self.inferred:
            return None
        return mean_of(1.0 * self.inferred[0].right - self.clean.right, self.clean.subjects)

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """Each record's answer while its subject was held out; None if it was declined."""
        cohort, rows = self.cohort, []
        for number, case in enumerate(cohort.cases):
            own = cohort.owner == number
            judged = self.every.only(own & cohort.pieces.clean)
            rows.append(
                {
                    "record": case.name,
                    "subject": case.subject,
                    "label": case.label,
                    "predicted": cohort.labels[judged.scores.sum(axis=0).argmax()]
                    if cohort.pieces[own].judgeable
                    else None,
                    "pieces": int(own.sum()),
                    "clean": len(judged.truth),
                    "clean_right": int(judged.right.sum()),
                }
            )
        return rows

    def verdicts(self) -> list[str]:
        """The main results as sentences."""
        answers = [row for row in self.records if row["predicted"] is not None]
        right = sum(row["predicted"] == row["label"] for row in answers)
        lines = [
            f"Unseen patients: {percent(self.every.accuracy)} of all {len(self.every.truth)} "
            f"pieces are right, and {percent(self.clean.accuracy)} of the "
            f"{len(self.clean.truth)} that are clean enough to judge.",
            f"Whole records: {right} right, {len(answers) - right} wrong, "
            f"{len(self.records) - len(answers)} declined.",
        ]
        if self.gain is not None:
            value, low, high = (f"{100 * x:+.1f}" for x in self.gain)
            lines.append(
                f"The inferred ECG {'adds to' if self.gain.low > 0 else 'adds nothing clear to'} "
                f"the PPG: accuracy changes by {value} points ({low} to {high})."
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        return {
            "features": self.features,
            "all_pieces": self.every.to_dict(),
            "clean_pieces": self.clean.to_dict(),
            "records": self.records,
            "unused": [{"record": name, "reason": why} for name, why in self.cohort.unused],
            "paper": [trial.to_dict() for trial in self.paper],
            "inferred": [trial.to_dict() for trial in self.inferred],
            "inferred_gain": None if self.gain is None else self.gain._asdict(),
            "notice": NOTICE,
        }


def percent(estimate: Estimate) -> str:
    if np.isnan(estimate.value):
        return "none"
    return f"{100 * estimate.value:.1f} % ({100 * estimate.low:.1f} to {100 * estimate.high:.1f})"


def why_unscorable(cohort: Cohort) -> str:
    """Empty if every class is still there to learn when any one subject is held out."""
    lone = [label for label, count in cohort.subjects_by_label.items() if count < 2]
    return (
        f"Only one subject has clean pieces labelled {lone[0]!r}, and a score on unseen patients "
        "needs two for each label. Add subjects."
        if lone
        else ""
    )


def case_folds(cohort: Cohort) -> Ints:
    """Each case's fold. Subjects with clean pieces are dealt first, so every fold can learn."""
    useful = np.isin(cohort.case_subjects, cohort.subjects[cohort.pieces.clean])
    return deal(cohort.case_subjects, cohort.case_classes + len(cohort.labels) * ~useful)


def evaluate_cohort(
    cohort: Cohort, features: str, *, paper: bool = False, inferred: bool = False
) -> Findings:
    if reason := why_unscorable(cohort):
        raise InputError(reason)
    choices, rows, folds = FEATURES[features], rows_of(cohort), case_folds(cohort)
    scores = held_out(rows, folds[cohort.owner], choices)
    extras: dict[str, list[HeldOutPieces]] = {}
    if paper:
        from ppg2ecg.diagnosis.experiments.paper import paper_trials

        extras["paper"] = paper_trials(cohort)
    if inferred:
        from ppg2ecg.diagnosis.experiments.inferred import inferred_trials

        extras["inferred"] = inferred_trials(cohort, folds, choices)
    every = HeldOutPieces("PPG features", UNSEEN, cohort.labels, rows.truth, scores, rows.subjects)
    return Findings(cohort, features, every, **extras)


def evaluate_classifier(
    cases: Iterable[Case],
    *,
    features: str = "auto",
    paper: bool = False,
    inferred: bool = False,
    skip_unusable: bool = False,
) -> Findings:
    """Score `fit_classifier` in ten folds by patient. All that is fitted is fitted in the folds.

    Args:
        cases, features, skip_unusable: As for `fit_classifier`.
        paper: Also run Zhu's experiment and its controls. This needs the ECG.
        inferred: Also test whether the inferred ECG adds anything. This needs the ECG.
    """
    choose(FEATURES, features, "features")
    return evaluate_cohort(gather(cases, skip_unusable), features, paper=paper, inferred=inferred)
