"""Zhu's experiment (5.4.2), beside the controls that show what it measures.

Pieces of 30 cycles, cut at the true R peaks, go through PCA to an SVM with a polynomial kernel.
The SVM learns from the recorded ECG, and is tested on it and on the inferred ECG. A second one
learns from the PPG.

Departures: a cycle is its first 100 (ECG) or 40 (PPG) DCT coefficients. He does not say how the
70 % are drawn, or give the kernel's settings: here they are each record's first, and the kernel
is cubic with a constant of 1. The inferred ECG is tested on the remaining 30 % alone, by a
personal map that was fitted on the first 70 %. For unseen patients the map is the others' too.

Section 5.5.1 repeats the experiment on cycles cut at the pulse onsets (O2O), with no alignment of
the inferred R peaks. He does not say what that SVM learns from: here it is the recorded ECG cut at
the same onsets. The PPG is first moved by the record's median transit time, as for R2R.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.progress import with_bar
from ppg2ecg.cycles.segments import paired_cycles
from ppg2ecg.diagnosis.classifier import rows_of
from ppg2ecg.diagnosis.cohort import Cohort, deal, early
from ppg2ecg.diagnosis.experiments.held_out import RANDOM, SAME, UNSEEN, HeldOutPieces
from ppg2ecg.diagnosis.pieces import CYCLES, spread
from ppg2ecg.diagnosis.training import FEATURES, held_out, train_and_score
from ppg2ecg.errors import InputError, warn
from ppg2ecg.evaluation import paper
from ppg2ecg.models.linalg.moments import Moments

INPUTS = ("recorded ECG", "inferred ECG", "PPG")
O2O_INPUTS = tuple(f"{name} (O2O)" for name in INPUTS)
COMPONENTS = 100
RANDOM_LABELS = 5

_MOST_PIECES = 5000


@dataclass(frozen=True, eq=False)
class _Paired:
    """Pieces as DCT coefficients, shape (n_pieces, 30, n_coefficients), and each one's case."""

    ppg: Floats
    ecg: Floats
    owner: Ints

    def inferred(self, train: Bools, test: Bools, n_ppg: int) -> Floats:
        x, y = (np.vstack(list(part[train])) for part in (self.ppg, self.ecg))
        estimator = paper.fit_moments(Moments.of(x, y), n_ppg=n_ppg).estimator
        return np.array([estimator.predict(piece[:, :n_ppg]) for piece in self.ppg[test]])


def _pair(cohort: Cohort, segmentation: str) -> _Paired:
    pieces, owner = [], []
    most = max(_MOST_PIECES // len(cohort.cases), 4)
    for number, case in enumerate(with_bar(cohort.cases, f"Cutting the cycles ({segmentation})")):
        try:
            found = paired_cycles(case.read(), segmentation=segmentation).pieces(CYCLES)
            if not found:
                raise InputError(f"It has no {CYCLES} clean cycles in a row.")
        except InputError as error:
            warn(f"{case.name} is left out of the paper's {segmentation.upper()} cycles. {error}")
            continue
        pieces += [paper.cycle_coefficients(found[k]) for k in spread(len(found), most)]
        owner += [number] * min(len(found), most)
    cases = np.array(owner, np.int64)
    if len(set(cohort.case_subjects[cases])) < 4 or early(cases).all():
        raise InputError(
            "The paper's experiment needs a minute or more of clean ECG and PPG from each of four "
            "subjects. Give such records, or leave --paper out."
        )
    ppg, ecg = map(np.array, zip(*pieces, strict=True))
    return _Paired(ppg, ecg, cases)


def _learn(pieces: Floats, truth: Ints, n_classes: int) -> Callable[[Floats], Floats]:
    """Fit PCA and the SVM, and return what scores other pieces."""
    from sklearn.decomposition import PCA
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    classes = np.unique(truth)
    pca = PCA(min(COMPONENTS, len(pieces)), random_state=0)
    model = make_pipeline(pca, SVC(kernel="poly", coef0=1.0))
    if len(classes) > 1:
        model.fit(pieces.reshape(len(pieces), -1).astype(np.float32), truth)

    def score(others: Floats) -> Floats:
        scores = np.full((len(others), n_classes), -1e3)
        flat = others.reshape(len(others), -1).astype(np.float32)
        decision = model.decision_function(flat) if len(classes) > 1 else np.zeros((len(flat), 1))
        scores[:, classes] = np.c_[-decision, decision] if decision.ndim == 1 else decision
        return scores

    return score


def _scores(paired: _Paired, inferred: Floats, test: Bools, truth: Ints, n_classes: int) -> Floats:
    """The scores of the test pieces for each of `INPUTS`, shape (3, n_pieces, n_classes)."""
    by_ecg, by_ppg = (_learn(x[~test], truth[~test], n_classes) for x in (paired.ecg, paired.ppg))
    return np.array([by_ecg(paired.ecg[test]), by_ecg(inferred), by_ppg(paired.ppg[test])])


def _random_labels(cohort: Cohort) -> tuple[list[str], Ints]:
    """Labels that mean nothing: each real class's subjects are dealt evenly over them."""
    count = max(min(RANDOM_LABELS, len(set(cohort.case_subjects)) // 2), 2)
    names = [f"random {k + 1}" for k in range(count)]
    return names, deal(cohort.case_subjects, cohort.case_classes, count)


def paper_trials(cohort: Cohort) -> list[HeldOutPieces]:
    """Each of `INPUTS` and `O2O_INPUTS`, and the rhythm features, under the three splits."""
    labellings = {SAME: (cohort.labels, cohort.case_classes), RANDOM: _random_labels(cohort)}
    trials = []
    for segmentation, names in (("r2r", INPUTS), ("o2o", O2O_INPUTS)):
        paired = _pair(cohort, segmentation)
        trials += _unseen(cohort, paired, names)
        subjects, test = cohort.case_subjects[paired.owner], ~early(paired.owner)
        own = (paired.owner == case for case in np.unique(paired.owner[test]))
        personal = np.vstack(
            [paired.inferred(x & ~test, x & test, paper.PERSONAL_COEFFICIENTS) for x in own]
        )
        for split, (labels, classes) in labellings.items():
            truth = classes[paired.owner]
            scores = _scores(paired, personal, test, truth, len(labels))
            trials += [
                HeldOutPieces(name, split, labels, truth[test], x, subjects[test])
                for name, x in zip(names, scores, strict=True)
            ]
    rows = rows_of(cohort)[cohort.pieces.clean]
    by_rhythm = held_out(rows, deal(rows.subjects, rows.truth), FEATURES["rhythm"])
    return [
        *trials,
        HeldOutPieces("rhythm", UNSEEN, cohort.labels, rows.truth, by_rhythm, rows.subjects),
        *(_same_rhythm(cohort, split, *labelling) for split, labelling in labellings.items()),
    ]


def _unseen(cohort: Cohort, paired: _Paired, names: Sequence[str]) -> list[HeldOutPieces]:
    truth, subjects = cohort.case_classes[paired.owner], cohort.case_subjects[paired.owner]
    labels, folds = cohort.labels, deal(subjects, truth)
    scores = np.empty((len(names), len(truth), len(labels)))
    for fold in with_bar(np.unique(folds).tolist(), "The paper's classifier"):
        test = folds == fold
        inferred = paired.inferred(~test, test, paper.POOLED_COEFFICIENTS)
        scores[:, test] = _scores(paired, inferred, test, truth, len(labels))
    return [
        HeldOutPieces(name, UNSEEN, labels, truth, x, subjects)
        for name, x in zip(names, scores, strict=True)
    ]


def _same_rhythm(cohort: Cohort, split: str, labels: list[str], classes: Ints) -> HeldOutPieces:
    rows = replace(rows_of(cohort), truth=classes[cohort.owner], n_classes=len(labels))
    rows, test = rows[rows.clean], ~early(cohort.owner[rows.clean])
    scores = train_and_score(rows, test, FEATURES["rhythm"])
    return HeldOutPieces("rhythm", split, labels, rows.truth[test], scores, rows.subjects[test])
