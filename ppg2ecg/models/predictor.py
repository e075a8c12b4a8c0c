"""The learnt maps from a pulse's features to its delay and to its ECG beat."""

from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import COLUMNS
from ppg2ecg.models.linalg.dictionaries import Dictionaries

TIMING_PENALTY = 16.0
SHAPE_PENALTY = 300.0
"""Ridge penalties on standardised features, in beats, chosen on calibration data."""
FARTHEST = 6.0
"""Features are held within this many standard deviations of the calibration's."""
DELAY_WEIGHT = 100.0
"""Seconds of delay to units of beat size, where a dictionary codes both."""

_RATE_POWERS = (0.25, 0.6)
"""The times before and after that stretch with these powers of the interval, as PR and QT do."""
_RATE_STEP = 0.01
"""Intervals within this share of each other share one stretched beat."""

_CODED = np.r_[COLUMNS["upstroke"], COLUMNS["cycle"], COLUMNS["usual_upstroke"], COLUMNS["rate"]]
N_CODED = len(_CODED)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Linear maps, each of shape (N_FEATURES + 1, n_targets) with the intercept last.

    Attributes:
        centre, spread: The features' means and standard deviations in calibration.
        timing: To the delay in seconds.
        shape: To the DCT coefficients of the ECG beat, in units of the beat's size.
        premature: For premature beats, to the excess of the delay and then the coefficients.
            None if calibration held too few of them.
        dictionaries: For `xdjdl`: they add to what the linear maps give for normal beats.
        fallback: To the delay, for pulses unlike the calibration's. None in version 1 files.
    """

    centre: Floats
    spread: Floats
    timing: Floats
    shape: Floats
    premature: Floats | None
    dictionaries: Dictionaries | None = None
    fallback: Floats | None = None

    @property
    def mean_delay_s(self) -> float:
        return float(_apply(self.timing, self.centre[None])[0, 0])

    @property
    def mean_period_s(self) -> float:
        return float(np.exp(self.centre[COLUMNS["rate"].start]))

    @property
    def mean_shape(self) -> Floats:
        return np.asarray(_apply(self.shape, self.centre[None])[0])

    def later_by(self, delay_s: float) -> "Predictor":
        """The same maps, with this added to every delay."""
        step = np.vstack([np.zeros((len(self.centre), 1)), [delay_s]])
        fallback = None if self.fallback is None else self.fallback + step
        return replace(self, timing=self.timing + step, fallback=fallback)

    def predict(
        self, features: Floats, premature: Bools, own_share: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return each pulse's delay in seconds and its beat's coefficients.

        As a pulse's `own_share` falls from 1 to 0, the subject's own maps give way to the
        fallback delay and the mean beat.
        """
        reach = FARTHEST * self.spread
        x = np.clip(features, self.centre - reach, self.centre + reach)
        delay_s, shape = _apply(self.timing, x)[:, 0], _apply(self.shape, x)
        if self.dictionaries is not None:
            coded = self.dictionaries.predict(self.coded(x))
            delay_s, shape = delay_s + coded[:, 0] / DELAY_WEIGHT, shape + coded[:, 1:]
        if own_share is not None and self.fallback is not None and (own_share < 1).any():
            delay_s = own_share * delay_s + (1 - own_share) * _apply(self.fallback, features)[:, 0]
            unsure = np.flatnonzero(own_share < 1)
            mean = self._mean_shape_at(features[unsure, COLUMNS["rate"].start])
            shape[unsure] = mean + own_share[unsure, None] * (shape[unsure] - mean)
        if self.premature is not None and premature.any():
            early = _apply(self.premature, features[premature])
            delay_s[premature], shape[premature] = self.mean_delay_s + early[:, 0], early[:, 1:]
        return delay_s, shape

    def _mean_shape_at(self, log_period: Floats) -> Floats:
        """The mean beat at other rates. At a fast one the grid alone would squeeze its waves."""
        steps = np.rint((log_period - np.log(self.mean_period_s)) / _RATE_STEP)
        steps, which = np.unique(steps, return_inverse=True)
        period_s = self.mean_period_s * np.exp(_RATE_STEP * steps)
        lag_s = beat_grid.even_times(period_s)
        qrs_s = np.clip(lag_s, -beat_grid.QRS_S, beat_grid.QRS_S)
        before, after = ((self.mean_period_s / period_s[:, None]) ** x for x in _RATE_POWERS)
        source_s = qrs_s + (lag_s - qrs_s) * np.where(lag_s < 0, before, after)
        own_s = beat_grid.even_times(np.array([self.mean_period_s]))[0]
        rows = np.interp(source_s, own_s, beat_grid.BASIS @ self.mean_shape)
        return np.asarray((rows @ beat_grid.BASIS)[which])

    def coded(self, features: Floats) -> Floats:
        """Dictionaries see the coefficients at their own sizes, and the rate beside them."""
        x = (features - self.centre)[:, _CODED]
        x[:, -2:] *= 2
        return x


def _apply(linear: Floats, x: Floats) -> Floats:
    y = x @ linear[:-1]
    y += linear[-1]
    return np.asarray(y)
