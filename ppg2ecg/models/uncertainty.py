"""How far to trust each beat, measured on calibration beats that the fit did not see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import COLUMNS, SHAPE_COLUMNS
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.training.calibration_beats import Examples
from ppg2ecg.models.training.held_out import Trial

LEVEL = 0.9
_UNSEEN_DRIFT_S, _DRIFT_SEEN_S = 0.012, 120.0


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


def wariness(novel: Floats, strange: Floats) -> Floats:
    """A further factor for pulses beyond those of calibration, where no error was measured."""
    return np.asarray(np.clip(novel / 1.5, 1, 6) ** 0.3 * (1 + np.minimum(strange, 1.5)))


def calibrate(folds: Sequence[tuple[Predictor, Trial]]) -> Uncertainty:
    """Keep the size of the errors that each fold's fit made on its held-out beats.

    A short calibration cannot have seen the delay drift, so an allowance is added for that.
    """
    timing, shape = [], []
    for predictor, trial in folds:
        factor = doubt(novelty(predictor, trial.beats.features), trial.beats.quality)
        timing.append(np.abs(trial.late_s) / factor)
        shape.append(np.abs(trial.true - trial.inferred) / np.sqrt(factor)[:, None])
    beats = Examples.joined([trial.beats for _, trial in folds])
    level = min(LEVEL * (1 + 1 / len(beats)), 1.0)
    drift_s = _UNSEEN_DRIFT_S * np.exp(-beats.period_s.sum() / _DRIFT_SEEN_S)
    times = beat_grid.even_times(np.median(beats.period_s, keepdims=True))[0]
    slope = np.gradient(np.median(beats.shape, axis=0) @ beat_grid.BASIS.T, times)
    return Uncertainty(
        r_error_s=float(np.hypot(np.quantile(np.concatenate(timing), level), drift_s)),
        slip_s=float(beats.slip_s.std()),
        band=np.hypot(np.quantile(np.concatenate(shape), level, axis=0), drift_s * slope),
    )
