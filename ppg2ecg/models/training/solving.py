"""From the sums over calibration beats to a predictor."""

from dataclasses import replace

import numpy as np

from ppg2ecg.models.features import N_FEATURES
from ppg2ecg.models.linalg.moments import Moments, solve_ridge
from ppg2ecg.models.predictor import DELAY_WEIGHT, SHAPE_PENALTY, TIMING_PENALTY, Predictor
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.regression import RegressionSums, Solver, solve, spread_of

FEWEST_PREMATURE = 3
"""Premature beats needed to learn their shape: with fewer, one misread beat would set it."""
_PREMATURE_PENALTY = 100.0
"""In beats. So few are seen that their map stays close to their mean."""
_PRIOR_BEATS = 150.0
"""The weight of a prior, in beats: about two minutes of calibration."""


def fit_linear(
    statistics: RegressionSums, solver: Solver, prior: Moments | None = None
) -> Predictor:
    """Solve the maps. A `prior` gives its slopes of the delay, as if from 150 more beats."""
    timing = statistics.timing
    centre, spread = timing.x / timing.n, spread_of(timing)
    if prior is not None:
        prior_sums = prior * (_PRIOR_BEATS / prior.n)
        timing = replace(timing, xx=timing.xx + prior_sums.xx, xy=timing.xy + prior_sums.xy)
        spread = spread_of(statistics.within + prior_sums)
    premature = None
    if statistics.premature.n >= FEWEST_PREMATURE:
        wide = np.maximum(spread, spread_of(statistics.premature))
        premature = solve(statistics.premature, wide, solve_ridge, _PREMATURE_PENALTY)
    return Predictor(
        centre,
        spread,
        solve(timing, spread, solver, TIMING_PENALTY),
        solve(statistics.shape, spread, solver, SHAPE_PENALTY),
        premature,
    )


def fit_dictionaries(
    statistics: RegressionSums, sample: CalibrationBeats, prior: Moments | None
) -> Predictor:
    """Learn Zhu's joint dictionaries. The delay keeps the linear slopes that subjects share."""
    from ppg2ecg.models.xdjdl import JointDictionaryMap

    linear = fit_linear(statistics, solve_ridge, prior)
    within = statistics.within
    slopes = solve(within, spread_of(within), solve_ridge, TIMING_PENALTY)
    slopes[-1] = linear.mean_delay_s - linear.centre @ slopes[:-1]
    flat = np.vstack([np.zeros((N_FEATURES, len(linear.mean_shape))), linear.mean_shape])
    base = replace(linear, timing=slopes, shape=flat)
    normal = sample[sample.premature == 0]
    delay_s, shape = base.predict(normal.features, np.zeros(len(normal), np.bool_))
    rest = np.column_stack([(normal.delay_s - delay_s) * DELAY_WEIGHT, normal.shape - shape])
    learnt = JointDictionaryMap().fit(base.coded(normal.features), rest)
    return replace(base, dictionaries=learnt.dictionaries_)
