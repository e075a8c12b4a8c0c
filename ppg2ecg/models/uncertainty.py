"""How far to trust each beat, measured on calibration beats that the fit did not see."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from ppg2ecg.arrays import Bools, Floats
from ppg2ecg.models import beat_grid
from ppg2ecg.models.examples import Examples
from ppg2ecg.models.features import COLUMNS, SHAPE_COLUMNS
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.regression import Statistics, statistics_of

LEVEL = 0.9
_FOLDS = 4
_FEWEST_TO_LEARN = 4


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Half-widths that hold 90 % of the errors of a beat whose `doubt` is 1.

    Attributes:
        r_error_s: Of the R time.
        slip_s: What an unseen clock slip adds to that, as a standard deviation.
        band: Of the ECG at each point of the beat grid, in units of the beat's size.
    """

    r_error_s: float
    slip_s: float
    band: Floats


def novelty(predictor: Predictor, features: Floats) -> Floats:
    """How unlike the calibration's each pulse's shape is; about 1 for one of them."""
    columns = SHAPE_COLUMNS
    scores = (features[:, columns] - predictor.centre[columns]) / predictor.spread[columns]
    return np.sqrt(np.einsum("ij,ij->i", scores, scores) / scores.shape[1])


def strangeness(predictor: Predictor, features: Floats) -> Floats:
    """How far the usual pulse round each beat lies from the calibration's, in DCT units."""
    columns = COLUMNS["usual_upstroke"]
    distance = np.abs(features[:, columns] - predictor.centre[columns])
    return np.linalg.norm(np.maximum(distance - 2 * predictor.spread[columns], 0), axis=1)


def doubt(novel: Floats, pulse_quality: Floats) -> Floats:
    """The factor on a beat's expected error: more for an odd pulse and for a noisy one."""
    return np.asarray(np.clip(novel, 0.7, 9) ** 0.6 * (1 + 1.5 * (1 - pulse_quality)))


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


def _late(rows: Floats, by_s: Floats, period_s: Floats) -> Floats:
    """The true beats as they lie on the grid of an R time that is `by_s` late."""
    times = beat_grid.point_times(beat_grid.knots(0 * by_s, period_s, period_s, period_s))
    return np.array(
        [np.interp(t + by, t, row) for t, by, row in zip(times, by_s, rows, strict=True)]
    )


def calibrate(
    sample: Examples, owners: Floats, fit: Callable[[Statistics], Predictor]
) -> Uncertainty:
    """Cross-validate a way of fitting, and keep the size of its errors."""
    timing, shape = [], []
    for held in _folds(sample, owners):
        statistics = _statistics(sample[~held], owners[~held])
        predictor = fit(statistics or statistics_of(sample))
        test = sample[held]
        delay_s, coefficients = predictor.predict(test.features, test.premature > 0)
        late_s = test.delay_s - delay_s
        factor = doubt(novelty(predictor, test.features), test.quality)
        true = _late(test.shape @ beat_grid.BASIS.T, late_s, test.period_s)
        timing.append(np.abs(late_s) / factor)
        shape.append(np.abs(true - coefficients @ beat_grid.BASIS.T) / np.sqrt(factor)[:, None])
    level = min(LEVEL * (1 + 1 / len(sample)), 1.0)
    return Uncertainty(
        r_error_s=float(np.quantile(np.concatenate(timing), level)),
        slip_s=float(sample.slip_s.std()),
        band=np.quantile(np.concatenate(shape), level, axis=0),
    )
