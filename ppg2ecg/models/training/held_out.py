"""Cross-validation on the calibration beats: the errors of fits that did not see them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import with_shapes_shuffled
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.training.calibration_beats import Examples
from ppg2ecg.models.training.regression import Statistics, statistics_of

Fit = Callable[[Statistics, Examples], Predictor]

_FOLDS = 4
_FEWEST_TO_LEARN = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """Held-out beats and what was inferred for them.

    Attributes:
        late_s: How late each inferred R time is.
        inferred, true: The beats on the inferred beat's grid, shape (n, LENGTH).
    """

    beats: Examples
    late_s: Floats
    inferred: Floats
    true: Floats


def _trial(beats: Examples, delay_s: Floats, shape: Floats) -> Trial:
    late_s, rows = beats.delay_s - delay_s, beats.shape @ beat_grid.BASIS.T
    moved = zip(beat_grid.even_times(beats.period_s), late_s, rows, strict=True)
    true = np.array([np.interp(times + late, times, row) for times, late, row in moved])
    return Trial(beats, late_s, shape @ beat_grid.BASIS.T, true)


def _folds(sample: Examples, owners: Floats) -> Iterator[Bools]:
    """What to hold out: whole subjects if there are several, or else stretches of time."""
    subjects, subject = np.unique(owners, return_inverse=True)
    if len(subjects) > 1:
        fold = subject % _FOLDS
    else:
        fold = np.argsort(np.argsort(sample.time_s)) * _FOLDS // len(sample)
    return (fold == k for k in np.unique(fold))


def _statistics(sample: Examples, owners: Floats) -> Statistics | None:
    parts = [sample[owners == owner] for owner in np.unique(owners)]
    parts = [p for p in parts if np.count_nonzero(p.premature == 0) >= _FEWEST_TO_LEARN]
    return reduce(add, map(statistics_of, parts)) if parts else None


def cross_validate(
    sample: Examples, owners: Floats, fit: Fit
) -> Iterator[tuple[Predictor, dict[str, Trial]]]:
    """Yield each fold's fit, and its trials as "model", "template" and "shuffled"."""
    for held in _folds(sample, owners):
        statistics = _statistics(sample[~held], owners[~held])
        train, test = sample if statistics is None else sample[~held], sample[held]
        predictor, early = fit(statistics or statistics_of(sample), train), test.premature > 0
        mean_shape = np.tile(predictor.mean_shape, (len(test), 1))
        guesses = {
            "model": predictor.predict(test.features, early),
            "template": (np.median(train.delay_s + train.slip_s) - test.slip_s, mean_shape),
            "shuffled": predictor.predict(with_shapes_shuffled(test.features), early),
        }
        yield predictor, {name: _trial(test, *guess) for name, guess in guesses.items()}


def scores_of(trials: list[Trial]) -> dict[str, float]:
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
