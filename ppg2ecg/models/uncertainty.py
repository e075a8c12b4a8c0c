"""How far to trust each beat, measured on calibration beats that the fit did not see."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.models.features import COLUMNS, SHAPE_COLUMNS
from ppg2ecg.models.predictor import Predictor

LEVEL = 0.9
"""The share of errors that bands and intervals hold."""

_DISTANCE_RANGE, _DISTANCE_POWER = (0.7, 9.0), 0.6
"""Errors grow with this power of `beat_distance`, within this range of it. An empirical law."""
_NOISE_COST = 1.5
"""What a pulse of quality 0 adds to the error, as a multiple of a clean pulse's."""
_CALIBRATED_DISTANCE = 1.5
"""The `beat_distance` that few calibration beats exceed, so that no error is known beyond it."""
_FARTHEST_EXTRAPOLATION, _EXTRAPOLATION_POWER = 6.0, 0.3
"""Beyond that, errors grow with this power of the ratio, up to this ratio."""
_MOST_USUAL_DISTANCE = 1.5
"""In DCT units. A wholly different pulse widens the errors by no more than this share."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Half-widths that hold 90 % of the errors of a beat whose `error_scale` is 1.

    Attributes:
        r_error_s: Of the R time.
        slip_s: What an unseen clock slip adds to that, as a standard deviation.
        band: Of the ECG at each point of the beat grid, in units of the beat's size.
    """

    r_error_s: float
    slip_s: float
    band: Floats


def beat_distance(predictor: Predictor, features: Floats) -> Floats:
    """How unlike the calibration's each pulse's shape is; about 1 for one of them."""
    columns = SHAPE_COLUMNS
    scores = (features[:, columns] - predictor.centre[columns]) / predictor.spread[columns]
    return np.sqrt(np.einsum("ij,ij->i", scores, scores) / scores.shape[1])


def usual_distance(predictor: Predictor, features: Floats) -> Floats:
    """How far the usual pulse round each beat lies from the calibration's, in DCT units."""
    columns = COLUMNS["usual_upstroke"]
    distance = np.abs(features[:, columns] - predictor.centre[columns])
    return np.linalg.norm(np.maximum(distance - 2 * predictor.spread[columns], 0), axis=1)


def error_scale(beat_far: Floats, pulse_quality: Floats) -> Floats:
    """The factor on a beat's expected error: more for an odd pulse and for a noisy one."""
    return np.asarray(
        np.clip(beat_far, *_DISTANCE_RANGE) ** _DISTANCE_POWER
        * (1 + _NOISE_COST * (1 - pulse_quality))
    )


def extrapolation_scale(beat_far: Floats, usual_far: Floats) -> Floats:
    """A further factor for pulses beyond those of calibration, where no error was measured."""
    beyond = np.clip(beat_far / _CALIBRATED_DISTANCE, 1, _FARTHEST_EXTRAPOLATION)
    return np.asarray(
        beyond**_EXTRAPOLATION_POWER * (1 + np.minimum(usual_far, _MOST_USUAL_DISTANCE))
    )
