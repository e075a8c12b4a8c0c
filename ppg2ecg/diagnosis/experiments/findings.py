"""Scoring the classifier on unseen patients, with the paper's experiment and its controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.result import Reported
from ppg2ecg.diagnosis.cases import Cases
from ppg2ecg.diagnosis.classifier import NOTICE, rows_of
from ppg2ecg.diagnosis.cohort import FOLDS, Cohort, deal, gather
from ppg2ecg.diagnosis.experiments.held_out import UNSEEN, Estimate, HeldOutPieces, mean_of
from ppg2ecg.diagnosis.familiar import UNSURE, is_strange
from ppg2ecg.diagnosis.training import FEATURES, MANY_CLIPS, choices_for, held_out
from ppg2ecg.errors import InputError, choose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFUSED = 0.1
"""Two classes are named as confused if this share of their pieces is taken for the other one."""


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Reported):
    """What `evaluate_classifier` measured.

    Attributes:
        cohort: The records and their pieces.
        features: The setting that was scored.
        every: Every piece of unseen patients, with an answer forced on the noisy ones too.
        paper: Zhu's experiment and its controls, if asked for.
        inferred: Features with and without the inferred ECG, if asked for.

    Examples:
        >>> from ppg2ecg.diagnosis import Case, evaluate_classifier
        >>> people = [ppg2ecg.simulate(60, irregular=k % 2 / 5, seed=k) for k in range(4)]
        >>> cases = [Case(x, str(k), ["even", "uneven"][k % 2]) for k, x in enumerate(people)]
        >>> findings = evaluate_classifier(cases, features="rhythm")
        >>> findings.every.confusion.shape
        (2, 2)
    """

    _notice = NOTICE
    _page = "ppg2ecg.pages.classification:classification_report"

    cohort: Cohort
    features: str
    every: HeldOutPieces
    paper: Sequence[HeldOutPieces] = ()
    inferred: Sequence[HeldOutPieces] = ()
    _strangeness: Floats | None = None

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
        edges = np.searchsorted(cohort.owner, np.arange(len(cohort.cases) + 1))
        for case, (first, stop) in zip(cohort.cases, pairwise(edges), strict=True):
            own = cohort.pieces[first:stop]
            clean, predicted = first + np.flatnonzero(own.clean), None
            judged = self.every.only(clean)
            if own.judgeable():
                k = judged.scores.sum(axis=0).argmax()
                strange = self._strangeness is not None and is_strange(self._strangeness[clean, k])
                predicted = UNSURE if strange else cohort.labels[k]
            rows.append(
                {
                    "record": case.name,
                    "subject": case.subject,
                    "label": case.label,
                    "predicted": predicted,
                    "pieces": len(own),
                    "clean": len(judged.truth),
                    "clean_right": int(judged.right.sum()),
                }
            )
        return rows

    @property
    def confused(self) -> list[tuple[str, str, float]]:
        """The pairs of classes that are often taken for each other, with the share, worst first."""
        counts, labels = self.clean.confusion, self.cohort.labels
        totals = counts.sum(axis=1)
        shares = np.triu(counts + counts.T, 1) / np.maximum(totals + totals[:, None], 1)
        pairs = [
            (labels[a], labels[b], float(shares[a, b])) for a, b in np.argwhere(shares >= _CONFUSED)
        ]
        return sorted(pairs, key=lambda pair: -pair[2])

    def _facts(self) -> dict[str, str]:
        return {
            "clean pieces right": percent(self.clean.accuracy),
            "mean sensitivity": f"{100 * self.clean.mean_sensitivity:.1f} %",
            "unseen subjects": str(len(set(self.every.subjects))),
            "pieces": f"{len(self.clean.truth)} clean of {len(self.every.truth)}",
        }

    def _draw(self, ax: "Axes") -> None:
        from reports import plots

        plots.confusion_matrix(ax, self.clean.confusion, self.cohort.labels)

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate each record's answer while its subject was held out.

        Returns:
            A row a record, with its `label`, the class `predicted` (missing if it was declined),
            and its numbers of `pieces`, of `clean` ones and of those that are right.

        Examples:
            >>> from ppg2ecg.diagnosis import Case, evaluate_classifier
            >>> people = [ppg2ecg.simulate(60, irregular=k % 2 / 5, seed=k) for k in range(4)]
            >>> cases = [Case(x, str(k), ["even", "uneven"][k % 2]) for k, x in enumerate(people)]
            >>> findings = evaluate_classifier(cases, features="rhythm")
            >>> findings.to_dataframe()["predicted"].tolist()
            ['even', 'uneven', 'even', 'uneven']
        """
        return pd.DataFrame(self.records)

    def verdicts(self) -> list[str]:
        """Put the main results into words.

        Returns:
            A sentence for each, with 95 % intervals in brackets.

        Examples:
            >>> from ppg2ecg.diagnosis import Case, evaluate_classifier
            >>> people = [ppg2ecg.simulate(60, irregular=k % 2 / 5, seed=k) for k in range(4)]
            >>> cases = [Case(x, str(k), ["even", "uneven"][k % 2]) for k, x in enumerate(people)]
            >>> findings = evaluate_classifier(cases, features="rhythm")
            >>> findings.verdicts()[1]
            'Whole records: 4 right, 0 wrong, 0 declined.'
        """
        answers = [row for row in self.records if row["predicted"] is not None]
        right = sum(row["predicted"] == row["label"] for row in answers)
        unsure = sum(row["predicted"] == UNSURE != row["label"] for row in answers)
        lines = [
            f"Unseen patients: {percent(self.every.accuracy)} of all {len(self.every.truth)} "
            f"pieces are right, and {percent(self.clean.accuracy)} of the "
            f"{len(self.clean.truth)} that are clean enough to judge.",
            f"Whole records: {right} right, {len(answers) - right - unsure} wrong, "
            f"{f'{unsure} unsure, ' if unsure else ''}"
            f"{len(self.records) - len(answers)} declined.",
        ]
        if len(self.cohort.labels) > 2:
            lines.append(f"Mean sensitivity on clean pieces: {self._facts()['mean sensitivity']}.")
            lines += [
                f"{a} and {b} are hard to tell apart: {100 * share:.0f} % of their clean pieces "
                "are taken for the other."
                for a, b, share in self.confused
            ]
        if self.gain is not None:
            value, low, high = (f"{100 * x:+z.1f}" for x in self.gain)
            lines.append(
                f"The inferred ECG {'adds to' if self.gain.low > 0 else 'adds nothing clear to'} "
                f"the PPG: accuracy changes by {value} points ({low} to {high})."
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Give what `classify evaluate --json` prints.

        Returns:
            The scores of all pieces and of the clean ones as shares from 0 to 1, their confusion
            matrices, each record's answer, and the experiments that were asked for.

        Examples:
            >>> from ppg2ecg.diagnosis import Case, evaluate_classifier
            >>> people = [ppg2ecg.simulate(60, irregular=k % 2 / 5, seed=k) for k in range(4)]
            >>> cases = [Case(x, str(k), ["even", "uneven"][k % 2]) for k, x in enumerate(people)]
            >>> findings = evaluate_classifier(cases, features="rhythm")
            >>> findings.to_dict()["clean_pieces"]["labels"]
            ['even', 'uneven']
        """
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


def why_untested(cohort: Cohort) -> str:
    """Empty if a fit can be scored in passing."""
    if cohort.clip_s is not None and len(cohort.pieces) >= MANY_CLIPS:
        return "Scoring so many clips takes ten more fits. `classify evaluate` does it."
    return why_unscorable(cohort)


def case_folds(cohort: Cohort, count: int = FOLDS) -> Ints:
    """Each case's fold. Subjects with clean pieces are dealt first, so every fold can learn."""
    useful = np.isin(cohort.case_subjects, cohort.subjects[cohort.pieces.clean])
    return deal(cohort.case_subjects, cohort.case_classes + len(cohort.labels) * ~useful, count)


def evaluate_cohort(
    cohort: Cohort,
    features: str,
    *,
    paper: bool = False,
    inferred: bool = False,
    folds: int = FOLDS,
) -> Findings:
    if reason := why_unscorable(cohort):
        raise InputError(reason)
    choices, rows, dealt = choices_for(cohort, features), rows_of(cohort), case_folds(cohort, folds)
    scores = held_out(rows, dealt[cohort.owner], choices)
    extras: dict[str, list[HeldOutPieces]] = {}
    if paper:
        from ppg2ecg.diagnosis.experiments.paper import paper_trials

        extras["paper"] = paper_trials(cohort)
    if inferred:
        from ppg2ecg.diagnosis.experiments.inferred import inferred_trials

        extras["inferred"] = inferred_trials(cohort, dealt, choices)
    every = HeldOutPieces("PPG features", UNSEEN, cohort.labels, rows.truth, scores, rows.subjects)
    strangeness = np.empty_like(scores)
    for test in (dealt[cohort.owner] == fold for fold in np.unique(dealt[cohort.owner])):
        known = rows[~test].familiar(cohort.clip_s is not None)
        strangeness[test] = known.strangeness(rows[test].features)
    return Findings(cohort, features, every, **extras, _strangeness=strangeness)


def evaluate_classifier(
    cases: Cases,
    *,
    features: str = "auto",
    paper: bool = False,
    inferred: bool = False,
    skip_unusable: bool = False,
    folds: int = FOLDS,
) -> Findings:
    """Score `fit_classifier` in folds by patient. All that is fitted is fitted in the folds.

    Args:
        cases, features, skip_unusable: As for `fit_classifier`.
        paper: Also run Zhu's experiment and its controls. This needs the ECG.
        inferred: Also test whether the inferred ECG adds anything. This needs the ECG.
        folds: Into how many groups the subjects are dealt. Fewer are quicker, and learn from less.

    Returns:
        The scores on unseen patients, with a plot, a table and a report.

    Examples:
        >>> from ppg2ecg.diagnosis import Case, evaluate_classifier
        >>> people = [ppg2ecg.simulate(60, irregular=k % 2 / 5, seed=k) for k in range(4)]
        >>> cases = [Case(x, str(k), ["even", "uneven"][k % 2]) for k, x in enumerate(people)]
        >>> findings = evaluate_classifier(cases, features="rhythm")
        >>> findings.clean.accuracy.value
        1.0
    """
    choose(FEATURES, features, "features")
    check_folds(folds)
    cohort = gather(cases, skip_unusable)
    return evaluate_cohort(cohort, features, paper=paper, inferred=inferred, folds=folds)


def check_folds(folds: int) -> None:
    if not isinstance(folds, int | np.integer) or folds < 2:
        raise InputError(f"folds is {folds!r}, but must be a whole number from 2 up.")


def label_table(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Pieces": pieces,
            "Label": label,
            "Sensitivity": percent(row["sensitivity"]),
            "Specificity": percent(row["specificity"]),
            "AUC": "{:.3f} ({:.3f} to {:.3f})".format(*row["auc"]),
        }
        for pieces, trial in (("all", findings.every), ("clean", findings.clean))
        for label, row in trial.by_label.items()
    )


def confusion_table(findings: Findings) -> pd.DataFrame:
    """The clean pieces: a row for each true class, and a column for each answer."""
    labels = findings.cohort.labels
    return pd.DataFrame(findings.clean.confusion, index=labels, columns=labels)


def input_table(findings: Findings) -> pd.DataFrame:
    rows = {"default": findings.clean} | {trial.input: trial for trial in findings.inferred}
    accuracies = [percent(trial.accuracy) for trial in rows.values()]
    return pd.DataFrame({"Features": list(rows), "Accuracy": accuracies})


def paper_table(trials: Sequence[HeldOutPieces]) -> pd.DataFrame:
    rows: dict[str, dict[str, str]] = {}
    for trial in trials:
        row = rows.setdefault(trial.input, {"Input": trial.input})
        row[trial.split.capitalize()] = percent(trial.accuracy)
    return pd.DataFrame(list(rows.values()))
