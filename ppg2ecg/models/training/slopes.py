"""The slopes of the delay on a pulse's features: a subject's own, drawn towards most people's."""

from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.predictor import TIMING_PENALTY
from ppg2ecg.models.training.regression import EMPHASIS, spread_of

_PENALTIES = TIMING_PENALTY * np.array([0.25, 1, 4, 16])
_PRIOR_BEATS = (0, 30, 100, 300, 1000, 3000)
"""The ridge penalties and the weights of the prior, both in beats, among which evidence chooses."""
_BEATS_A_DRAW = 4.0
"""Errors last about a breath, so this many beats hold the evidence of one independent draw."""
_SHARED_BEATS, _SHARED_PENALTY = 1000.0, 50.0
"""In beats: a prior's own slopes are solved as if from so many, with this penalty."""
_FALLBACK_BEATS = 120.0
"""The weight of the prior in the slopes for unfamiliar pulses, however clean the calibration."""


def _ridge(sums: Moments) -> Floats:
    return np.diag((spread_of(sums) / EMPHASIS) ** 2)


def shared_slopes(prior: Moments) -> Floats:
    """The slopes of a prior's own centred sums, shape (N_FEATURES, 1)."""
    scaled = prior * (_SHARED_BEATS / prior.n)
    return np.asarray(np.linalg.solve(scaled.xx + _SHARED_PENALTY * _ridge(scaled), scaled.xy))


def _departure(own: Moments, prior: Moments) -> tuple[Floats, Moments]:
    """The prior's slopes, and the subject's sums of what those slopes leave unexplained."""
    shared = shared_slopes(prior)
    yy = own.yy - 2 * shared.T @ own.xy + shared.T @ own.xx @ shared
    return shared, replace(own, xy=own.xy - own.xx @ shared, yy=yy[0])


def own_slopes(own: Moments, prior: Moments) -> Floats:
    """Average the ridge solutions round the prior's slopes, each by its marginal likelihood.

    A clean calibration so keeps its own slopes, and a short or noisy one the prior's. Both sums
    are centred. The result has shape (N_FEATURES, 1).
    """
    shared, rest = _departure(own, prior)
    ridge, solutions, evidence = _ridge(own), [], []
    for penalty in _PENALTIES:
        for beats in _PRIOR_BEATS:
            precision = penalty * ridge + prior.xx * (beats / prior.n)
            slopes = np.linalg.solve(rest.xx + precision, rest.xy)
            unexplained = max((rest.yy - slopes.T @ rest.xy).item(), 1e-12)
            freedom = np.linalg.slogdet(rest.xx + precision)[1] - np.linalg.slogdet(precision)[1]
            solutions.append(slopes)
            evidence.append(-(freedom + own.n * np.log(unexplained)) / 2)
    weights = np.exp((np.array(evidence) - max(evidence)) / _BEATS_A_DRAW)
    return np.asarray(shared + np.average(solutions, axis=0, weights=weights))


def fallback_slopes(own: Moments, prior: Moments) -> Floats:
    """Slopes that stay near the prior's, and so hold for pulses that calibration did not show."""
    shared, rest = _departure(own, prior)
    precision = TIMING_PENALTY * _ridge(own) + prior.xx * (_FALLBACK_BEATS / prior.n)
    return np.asarray(shared + np.linalg.solve(rest.xx + precision, rest.xy))
