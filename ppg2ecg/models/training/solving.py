"""From the sums over calibration beats to a predictor."""

from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.models.features import N_FEATURES
from ppg2ecg.models.linalg.moments import SOLVERS, Moments, solve_ridge
from ppg2ecg.models.predictor import DELAY_WEIGHT, SHAPE_PENALTY, TIMING_PENALTY, Predictor
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.priors import Prior
from ppg2ecg.models.training.regression import RegressionSums, Solver, solve, spread_of
from ppg2ecg.models.training.slopes import fallback_slopes, own_slopes

FEWEST_PREMATURE = 3
"""Premature beats needed to learn their shape: with fewer, one misread beat would set it."""
_PREMATURE_PENALTY = 100.0
"""In beats. So few are seen that their map stays close to their mean."""
_PRIOR_BEATS = 150.0
"""A given prior's weight with ols and lasso, in beats: about two minutes of calibration."""
_EARLIER_MEAN_BEATS = 2.0
"""The weight of an earlier session's mean beat. Electrodes move, so today's soon outweighs it."""


def fit_linear(statistics: RegressionSums, method: str, prior: Prior) -> Predictor:
    """Solve the maps. The delay's slopes come from within each session, never from between."""
    timing, within = statistics.timing, prior.with_earlier(statistics.within)
    centre, solver = timing.x / timing.n, SOLVERS[method]
    spread = np.maximum(spread_of(timing), spread_of(within))
    if method == "ridge":
        slopes = own_slopes(within, prior.shared)
    else:
        lent = prior.shared * (_PRIOR_BEATS / prior.shared.n)
        sums = within + lent if prior.given else within
        slopes = solve(sums, spread_of(sums), solver, TIMING_PENALTY)[:-1]
    premature = None if prior.shapes is None else prior.shapes.premature
    if statistics.premature.n >= FEWEST_PREMATURE:
        wide = np.maximum(spread, spread_of(statistics.premature))
        premature = solve(statistics.premature, wide, solve_ridge, _PREMATURE_PENALTY)
    fallback = fallback_slopes(within, prior.shared)
    return Predictor(
        centre,
        spread,
        np.vstack([slopes, timing.intercept(slopes)]),
        _shape_map(statistics.shape, spread, solver, prior.shapes),
        premature,
        fallback=np.vstack([fallback, timing.intercept(fallback)]),
    )


def _shape_map(sums: Moments, spread: Floats, solver: Solver, earlier: Predictor | None) -> Floats:
    """With an earlier model, only what its slopes leave unexplained is learnt."""
    if earlier is None:
        return solve(sums, spread, solver, SHAPE_PENALTY)
    slopes = earlier.shape[:-1]
    explained = np.einsum("ij,ij->j", slopes, 2 * sums.xy - sums.xx @ slopes)
    rest = replace(
        sums, y=sums.y - sums.x @ slopes, xy=sums.xy - sums.xx @ slopes, yy=sums.yy - explained
    )
    shape = solve(rest, spread, solver, SHAPE_PENALTY)
    shape[:-1] += slopes
    share = _EARLIER_MEAN_BEATS / (_EARLIER_MEAN_BEATS + sums.n)
    shape[-1] += share * (earlier.mean_shape - sums.y / sums.n)
    return shape


def fit_dictionaries(
    statistics: RegressionSums, sample: CalibrationBeats, prior: Prior
) -> Predictor:
    """Learn Zhu's joint dictionaries. The delay keeps its linear slopes beneath them."""
    from ppg2ecg.models.xdjdl import JointDictionaryMap

    linear = fit_linear(statistics, "ridge", prior)
    flat = np.vstack([np.zeros((N_FEATURES, len(linear.mean_shape))), linear.mean_shape])
    base = replace(linear, shape=flat)
    normal = sample[sample.premature == 0]
    delay_s, shape = base.predict(normal.features, np.zeros(len(normal), np.bool_))
    rest = np.column_stack([(normal.delay_s - delay_s) * DELAY_WEIGHT, normal.shape - shape])
    learnt = JointDictionaryMap().fit(base.coded(normal.features), rest)
    return replace(base, dictionaries=learnt.dictionaries_)
