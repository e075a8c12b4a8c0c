"""The learnt maps from a pulse's features to its delay and to its ECG beat."""

from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.models.features import COLUMNS, N_FEATURES
from ppg2ecg.models.linalg.dictionaries import Dictionaries
from ppg2ecg.models.linalg.moments import Moments, solve_ridge
from ppg2ecg.models.training import regression
from ppg2ecg.models.training.calibration_beats import Examples
from ppg2ecg.models.training.regression import FARTHEST, Solver, Statistics, solve, spread_of

FEWEST_PREMATURE = 3
_PREMATURE_PENALTY = 100.0
_PRIOR_BEATS = 150.0
_DELAY_WEIGHT = 100.0
"""Seconds of delay to units of beat size, where a dictionary codes both."""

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
    """

    centre: Floats
    spread: Floats
    timing: Floats
    shape: Floats
    premature: Floats | None
    dictionaries: Dictionaries | None = None

    @property
    def mean_delay_s(self) -> float:
        return float(_apply(self.timing, self.centre[None])[0, 0])

    @property
    def mean_shape(self) -> Floats:
        return np.asarray(_apply(self.shape, self.centre[None])[0])

    def scores(self, features: Floats) -> Floats:
        """The features in standard deviations from the calibration's means."""
        return (features - self.centre) / self.spread

    def predict(self, features: Floats, premature: Bools) -> tuple[Floats, Floats]:
        """Return each pulse's delay in seconds and its beat's coefficients."""
        reach = FARTHEST * self.spread
        x = np.clip(features, self.centre - reach, self.centre + reach)
        delay_s, shape = _apply(self.timing, x)[:, 0], _apply(self.shape, x)
        if self.dictionaries is not None:
            coded = self.dictionaries.predict(self._coded(x))
            delay_s, shape = delay_s + coded[:, 0] / _DELAY_WEIGHT, shape + coded[:, 1:]
        if self.premature is not None and premature.any():
            early = _apply(self.premature, features[premature])
            delay_s[premature], shape[premature] = self.mean_delay_s + early[:, 0], early[:, 1:]
        return delay_s, shape

    def _coded(self, features: Floats) -> Floats:
        """Dictionaries see the coefficients at their own sizes, and the rate beside them."""
        x = (features - self.centre)[:, _CODED]
        x[:, -2:] *= 2
        return x


def _apply(linear: Floats, x: Floats) -> Floats:
    return np.asarray(x @ linear[:-1] + linear[-1])


def fit_linear(statistics: Statistics, solver: Solver, prior: Moments | None = None) -> Predictor:
    """Solve the maps. A `prior` lends its slopes of the delay, as if from 150 more beats."""
    timing = statistics.timing
    centre, spread = timing.x / timing.n, spread_of(timing)
    if prior is not None:
        lent = prior * (_PRIOR_BEATS / prior.n)
        timing = replace(timing, xx=timing.xx + lent.xx, xy=timing.xy + lent.xy)
        spread = spread_of(statistics.within + lent)
    premature = None
    if statistics.premature.n >= FEWEST_PREMATURE:
        wide = np.maximum(spread, spread_of(statistics.premature))
        premature = solve(statistics.premature, wide, solve_ridge, _PREMATURE_PENALTY)
    return Predictor(
        centre,
        spread,
        solve(timing, spread, solver, regression.TIMING_PENALTY),
        solve(statistics.shape, spread, solver, regression.SHAPE_PENALTY),
        premature,
    )


def fit_dictionaries(statistics: Statistics, sample: Examples, prior: Moments | None) -> Predictor:
    """Learn Zhu's joint dictionaries. The delay keeps the linear slopes that subjects share."""
    from ppg2ecg.models.xdjdl import JointDictionaryMap

    linear = fit_linear(statistics, solve_ridge, prior)
    within = statistics.within
    slopes = solve(within, spread_of(within), solve_ridge, regression.TIMING_PENALTY)
    slopes[-1] = linear.mean_delay_s - linear.centre @ slopes[:-1]
    flat = np.vstack([np.zeros((N_FEATURES, len(linear.mean_shape))), linear.mean_shape])
    base = replace(linear, timing=slopes, shape=flat)
    normal = sample[sample.premature == 0]
    delay_s, shape = base.predict(normal.features, np.zeros(len(normal), np.bool_))
    rest = np.column_stack([(normal.delay_s - delay_s) * _DELAY_WEIGHT, normal.shape - shape])
    learnt = JointDictionaryMap().fit(base._coded(normal.features), rest)
    return replace(base, dictionaries=learnt.dictionaries_)
