"""Whether the inferred ECG adds anything to the PPG that it was inferred from.

A personal model would carry its subject's true ECG into the answer. So each fold has its own
population model, fitted on the other folds' subjects, and infers every record from the PPG alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.progress import with_bar
from ppg2ecg.cycles.scaling import cut, normalise, to_coefficients
from ppg2ecg.diagnosis.classifier import rows_of
from ppg2ecg.diagnosis.cohort import Cohort
from ppg2ecg.diagnosis.experiments.held_out import UNSEEN, HeldOutPieces
from ppg2ecg.diagnosis.features.medians import known_quantile
from ppg2ecg.diagnosis.pieces import Pieces
from ppg2ecg.diagnosis.training import BEATS, Groups, train_and_score
from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.models.model import Model
from ppg2ecg.models.training.fitting import SufficientStatistics, fit_summary, summarize
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

WITH_ECG = "default, free to add the inferred ECG"

_FIXED = (
    ("rhythm",),
    ("rhythm", "inferred ECG"),
    ("pulse",),
    ("inferred ECG",),
    ("rhythm", "pulse"),
    ("rhythm", "pulse", "inferred ECG"),
)
_BEAT_S = (-0.25, 0.45)
_BEAT_POINTS = 70
_COEFFICIENTS = 24


def fold_models(cohort: Cohort, case_folds: Ints) -> dict[int, Model]:
    """For each fold, a model that saw none of its subjects."""
    sums: dict[int, SufficientStatistics] = {}
    for case, fold in zip(
        with_bar(cohort.cases, "Pairing beats"), case_folds.tolist(), strict=True
    ):
        try:
            summary = summarize(replace(case.read(), subject=case.subject))
        except InputError as error:
            warn(f"The ECG of {case.name} is not learned from. {error}")
            continue
        sums[fold] = sums[fold] + summary if fold in sums else summary
    if len(sums) < 2:
        raise InputError(
            "Inferring the ECG needs clean ECG and PPG from at least two subjects in different "
            "folds. Give such records, or leave --inferred out."
        )
    return {
        fold: fit_summary(reduce(add, (x for other, x in sums.items() if other != fold)))
        for fold in with_bar(np.unique(case_folds).tolist(), "Fitting a model for each fold")
    }


def _beat_features(model: Model, recording: Recording, pieces: Pieces) -> Floats:
    """The DCT of each piece's median inferred beat. NaN where the model declines."""
    try:
        with collecting():  # Strangers' pulses are unfamiliar.
            result = model.reconstruct(recording)
    except InputError:
        return np.full((len(pieces), _COEFFICIENTS), np.nan)
    ecg, r_s = Signal(result.ecg, result.fs, start_s=result.start_s), result.r_peaks
    beats = normalise(cut(ecg, r_s + _BEAT_S[0], r_s + _BEAT_S[1], _BEAT_POINTS))[0]
    spans = zip(r_s.searchsorted(pieces.start_s), r_s.searchsorted(pieces.end_s), strict=True)
    nothing = np.full((1, _BEAT_POINTS), np.nan)
    typical = np.array([known_quantile(np.vstack([nothing, beats[a:b]]).T) for a, b in spans])
    return to_coefficients(typical, _COEFFICIENTS + 1)[:, 1:]


def inferred_trials(
    cohort: Cohort, case_folds: Ints, choices: Sequence[Groups]
) -> list[HeldOutPieces]:
    """On the clean pieces: `choices` with the inferred ECG on offer, then fixed features."""
    models = fold_models(cohort, case_folds)
    clean = cohort.pieces.clean
    rows, pieces, owner = rows_of(cohort)[clean], cohort.pieces[clean], cohort.owner[clean]
    beats = {fold: np.empty((len(owner), _COEFFICIENTS)) for fold in models}
    for case in with_bar(np.unique(owner).tolist(), "Inferring the ECG"):
        recording, own = cohort.cases[case].read(), owner == case
        for fold, model in models.items():
            beats[fold][own] = _beat_features(model, recording, pieces[own])
    added = [(*groups, "inferred ECG") for groups in choices if groups != BEATS]
    offered = [*choices, *added, ("inferred ECG",)]
    inputs = {WITH_ECG: offered} | {" + ".join(groups): [groups] for groups in _FIXED}
    scores = {name: np.empty((len(owner), rows.n_classes)) for name in inputs}
    for fold in with_bar(np.unique(case_folds[owner]).tolist(), "Classifying"):
        test = case_folds[owner] == fold
        extended = replace(rows, features={**rows.features, "inferred ECG": beats[fold]})
        for name, allowed in inputs.items():
            scores[name][test] = train_and_score(extended, test, allowed)
    return [
        HeldOutPieces(name, UNSEEN, cohort.labels, rows.truth, x, rows.subjects)
        for name, x in scores.items()
    ]
