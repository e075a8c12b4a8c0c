"""How far to trust each beat: what calibration measured, and what time and change add to it."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.models.features import COLUMNS, SHAPE_COLUMNS
from ppg2ecg.models.predictor import Predictor

LEVEL = 0.9
"""The share of errors that bands and intervals hold."""

_DISTANCE_RANGE, _DISTANCE_POWER = (0.45, 9.0), 0.6
"""Errors grow with this power of `beat_distance`, within this range of it. An empirical law."""
_NOISE_COST = 1.5
"""What a pulse of quality 0 adds to the error, as a multiple of a clean pulse's."""
CALIBRATED_DISTANCE = 1.5
"""The `beat_distance` that few calibration beats exceed, so that no error is known beyond it."""
_FARTHEST_EXTRAPOLATION, _EXTRAPOLATION_POWER = 6.0, 0.3
"""Beyond that, errors grow with this power of the ratio, up to this ratio."""

_MEMORY_S = 3600.0
"""The time in which the delay and the beat move most of the way to those of another session."""
_LATER_OFFSET_S, _CHANGED_OFFSET_S = 0.026, 0.052
"""90 % half-widths of the offset: in another session, and what a changed pulse adds."""
_LATER_JITTER_S, _CHANGED_JITTER_S = 0.003, 0.006
"""The same for each R time's own error."""
_LATER_SHARE = 0.25
"""Of the change of shape that goes with a changed pulse, what another session alone brings."""
_CHANGED_LEVEL, _CHANGED_HEIGHT = 0.4, 0.5
"""That change's 90 % half-width: in beat sizes everywhere, and as a share of each wave."""
SESSION_HEIGHT = 0.9
"""What another session adds to the band, as a share of each wave. Electrodes that are put on again
give 0.8 to 1.7 times the calibration's height, noise included, and no pulse shows it."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Half-widths that hold 90 % of the errors in calibration, where `error_scale` is 1.

    Attributes:
        r_error_s: Of the R time.
        slip_s: What an unseen clock slip adds to that, as a standard deviation.
        band: Of the ECG at each point of the beat grid, in units of the beat's size.
        offset_s: Of the delay of a session that it has not seen, if it has seen several.
    """

    r_error_s: float
    slip_s: float
    band: Floats
    offset_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Change:
    """How far each beat is from calibration, from 0 to 1.

    Attributes:
        later: By time. It is 1 in another session.
        pulse: By the shape of the pulses round it.
    """

    later: Floats
    pulse: Floats

    @staticmethod
    def after(since_s: Floats, pulse: Floats) -> "Change":
        """A drift that reverts to a mean grows at first with the root of the time."""
        return Change(np.sqrt(-np.expm1(-since_s / _MEMORY_S)), pulse)

    @property
    def offset_s(self) -> Floats:
        return np.asarray(np.hypot(_LATER_OFFSET_S * self.later, _CHANGED_OFFSET_S * self.pulse))

    @property
    def jitter_s(self) -> Floats:
        return np.asarray(np.hypot(_LATER_JITTER_S * self.later, _CHANGED_JITTER_S * self.pulse))

    @property
    def shape(self) -> Floats:
        """The share of `changed_band` that each beat's band gains."""
        return np.asarray(np.hypot(_LATER_SHARE * self.later, self.pulse))


def changed_band(beat: Floats) -> Floats:
    """How far a beat, given on the grid in beat sizes, changes along with a changed pulse."""
    return np.asarray(np.hypot(_CHANGED_LEVEL, _CHANGED_HEIGHT * beat))


def next_session(departures: Floats) -> float:
    """The 90 % half-width of one more session's departure. Few lie nearer their own centre."""
    n = len(departures)
    return float(np.quantile(np.abs(departures), LEVEL) * (n + 1) / (n - 1)) if n > 1 else 0.0


def height_change(beat_sizes: Floats) -> float:
    """The share of `changed_band` that the differences between sessions' heights call for."""
    return next_session(np.log(beat_sizes) - np.log(beat_sizes).mean()) / _CHANGED_HEIGHT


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


def extrapolation_scale(beat_far: Floats) -> Floats:
    """A further factor for pulses beyond those of calibration, where no error was measured."""
    beyond = np.clip(beat_far / CALIBRATED_DISTANCE, 1, _FARTHEST_EXTRAPOLATION)
    return np.asarray(beyond**_EXTRAPOLATION_POWER)
