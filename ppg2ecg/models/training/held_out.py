"""Cross-validation on the calibration beats: the errors of fits that did not see them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import with_shapes_shuffled
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.regression import RegressionSums, regression_sums
from ppg2ecg.models.training.statistics import SufficientStatistics
from ppg2ecg.models.uncertainty import LEVEL, Uncertainty, beat_distance, error_scale

Fit = Callable[[RegressionSums, CalibrationBeats], Predictor]

_UNSEEN_DRIFT_S, _DRIFT_SEEN_S = 0.012, 120.0
"""The delay's usual drift over minutes, and the length of calibration that begins to show it."""
_FOLDS = 4
_FEWEST_TO_LEARN = 4


@dataclass(frozen=True, eq=False)
class HeldOutBeats:
    """Held-out beats and what was inferred for them.

    Attributes:
        late_s: How late each inferred R time is.
        inferred, true: The beats on the inferred beat's grid, shape (n, LENGTH).
    """

    beats: CalibrationBeats
    late_s: Floats
    inferred: Floats
    true: Floats


def _held_out(beats: CalibrationBeats, delay_s: Floats, shape: Floats) -> HeldOutBeats:
    late_s, rows = beats.delay_s - delay_s, beats.shape @ beat_grid.BASIS.T
    moved = zip(beat_grid.even_times(beats.period_s), late_s, rows, strict=True)
    true = np.array([np.interp(times + late, times, row) for times, late, row in moved])
    return HeldOutBeats(beats, late_s, shape @ beat_grid.BASIS.T, true)


def _folds(sample: CalibrationBeats, owners: Floats, sessions: Floats) -> Iterator[Bools]:
    """What to hold out: whole subjects if there are several, or else stretches of time."""
    subjects, subject = np.unique(owners, return_inverse=True)
    if len(subjects) > 1:
        fold = subject % _FOLDS
    else:
        fold = np.argsort(np.lexsort([sample.time_s, sessions])) * _FOLDS // len(sample)
    return (fold == k for k in np.unique(fold))


def _statistics(sample: CalibrationBeats, sessions: Floats) -> RegressionSums | None:
    parts = [sample[sessions == session] for session in np.unique(sessions)]
    parts = [p for p in parts if np.count_nonzero(p.premature == 0) >= _FEWEST_TO_LEARN]
    return reduce(add, map(regression_sums, parts)) if parts else None


def _levelled(delay_s: Floats, true_s: Floats, sessions: Floats) -> Floats:
    """Give each session's inferred delays their true level."""
    levelled = delay_s.copy()
    for session in np.unique(sessions):
        levelled[sessions == session] += np.median((true_s - delay_s)[sessions == session])
    return levelled


def cross_validate(
    summary: SufficientStatistics, fit: Fit
) -> Iterator[tuple[Predictor, dict[str, HeldOutBeats]]]:
    """Yield each fold's fit, and its trials as "model", "template" and "shuffled".

    Of several sessions each is scored at its own offset, which is stated apart.
    """
    sample, sessions = summary.sample, summary.sessions
    for held in _folds(sample, summary.owners, sessions):
        statistics = _statistics(sample[~held], sessions[~held])
        train, test = sample if statistics is None else sample[~held], sample[held]
        predictor, early = fit(statistics or summary.statistics, train), test.premature > 0
        mean_shape = np.tile(predictor.mean_shape, (len(test), 1))
        guesses = {
            "model": predictor.predict(test.features, early),
            "template": (np.full(len(test), np.median(train.delay_s)), mean_shape),
            "shuffled": predictor.predict(with_shapes_shuffled(test.features), early),
        }
        if len(summary.spans) > 1:
            for name, (delay_s, shape) in guesses.items():
                guesses[name] = _levelled(delay_s, test.delay_s, sessions[held]), shape
        yield predictor, {name: _held_out(test, *guess) for name, guess in guesses.items()}


def scores_of(trials: list[HeldOutBeats]) -> dict[str, float]:
    """rho and rRMSE with each point weighed by the time that it spans, and the R timing error."""
    period_s = np.concatenate([trial.beats.period_s for trial in trials])
    weights = np.gradient(beat_grid.even_times(period_s), axis=1).ravel()
    true = np.concatenate([trial.true for trial in trials]).ravel()
    inferred = np.concatenate([trial.inferred for trial in trials]).ravel()
    covariance = np.cov(true, inferred, aweights=weights)
    late_s = np.concatenate([trial.late_s for trial in trials])
    return {
        "rho": float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])),
        "rrmse": float(np.sqrt(weights @ (true - inferred) ** 2 / (weights @ true**2))),
        "r_error_ms": 1e3 * float(np.median(np.abs(late_s))),
    }


def calibrate(folds: Sequence[tuple[Predictor, HeldOutBeats]]) -> Uncertainty:
    """Keep the size of the errors that each fold's fit made on its held-out beats.

    A short calibration cannot have seen the delay drift, so an allowance is added for that.
    """
    timing, shape = [], []
    for predictor, trial in folds:
        factor = error_scale(beat_distance(predictor, trial.beats.features), trial.beats.quality)
        timing.append(np.abs(trial.late_s) / factor)
        shape.append(np.abs(trial.true - trial.inferred) / np.sqrt(factor)[:, None])
    beats = CalibrationBeats.joined([trial.beats for _, trial in folds])
    level = min(LEVEL * (1 + 1 / len(beats)), 1.0)
    drift_s = _UNSEEN_DRIFT_S * np.exp(-beats.period_s.sum() / _DRIFT_SEEN_S)
    times = beat_grid.even_times(np.median(beats.period_s, keepdims=True))[0]
    slope = np.gradient(np.median(beats.shape, axis=0) @ beat_grid.BASIS.T, times)
    known_s = beats.clock_s[beats.clock_s != 0]
    return Uncertainty(
        r_error_s=float(np.hypot(np.quantile(np.concatenate(timing), level), drift_s)),
        slip_s=float(known_s.std()) if len(known_s) else 0.0,
        band=np.hypot(np.quantile(np.concatenate(shape), level, axis=0), drift_s * slope),
    )
