"""Robust sums over one recording's beats, and the linear maps that are solved from them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.models.beat_grid import LENGTH
from ppg2ecg.models.features import COLUMNS, LEAST_SPREAD, N_FEATURES
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.predictor import FARTHEST, TIMING_PENALTY
from ppg2ecg.models.training.calibration_beats import CalibrationBeats

Solver = Callable[[Moments, float], tuple[Floats, Floats]]

EMPHASIS = np.ones(N_FEATURES)
EMPHASIS[COLUMNS["rate"]] = 2.5
"""The rate moves the delay and the T wave more than any other feature, so it is shrunk less."""

_KNOT_S, _MOST_KNOTS = 10.0, 200
_DRIFT_SIZE, _DRIFT_MEMORY_S = 1.2, 600.0
"""The delay's drift. Its size is a multiple of the beat-to-beat error."""
_DRIFT_SIZE_WITH_CLOCK = 0.5
"""Errors in reading a monitor's clock last some seconds, and must not pass for drift."""
_DRIFT_SHARE = 0.9
_HORIZON_S = 30.0
_NO_OUTLIER_S = 0.004
"""However steady the delay, an error this small may be the start of a drift."""
_SHAPE_HALF_LIFE = 0.5
"""As a share of the calibration's length: recent beats say more about the next ones."""


@dataclass(frozen=True, eq=False)
class RegressionSums:
    """Sums of features against the delay and the shape.

    Attributes:
        timing, shape: Over the beats that came on time.
        within: `timing` with each recording's own means removed: what carries over to others.
        premature: Over premature beats, against the delay's excess and then the shape.
    """

    timing: Moments
    shape: Moments
    within: Moments
    premature: Moments

    def __add__(self, other: "RegressionSums") -> "RegressionSums":
        return RegressionSums(
            *(getattr(self, f.name) + getattr(other, f.name) for f in fields(self))
        )


def spread_of(moments: Moments) -> Floats:
    """Each feature's standard deviation, never so small that noise would be magnified."""
    variance = np.diag(moments.centred()[0]) / moments.n
    return np.asarray(np.sqrt(np.maximum(variance, 0) + LEAST_SPREAD**2))


def solve(moments: Moments, spread: Floats, solver: Solver, penalty: float) -> Floats:
    """Solve on standardised columns. Returns the weights with the intercept as a last row."""
    unit = EMPHASIS / spread
    # One scale for all targets, such that the lasso's penalty means the same in any units.
    variance = np.mean(moments.yy / moments.n - (moments.y / moments.n) ** 2)
    scale = float(np.sqrt(max(float(variance), 1e-18))) * 10 / np.sqrt(penalty)
    standard = Moments(
        moments.n,
        moments.x * unit,
        moments.y / scale,
        moments.xx * np.outer(unit, unit),
        moments.xy * unit[:, None] / scale,
        moments.yy / scale**2,
    )
    weights, intercept = solver(standard, penalty)
    return np.vstack([weights * unit[:, None], intercept]) * scale


def beat_size(beats: CalibrationBeats) -> float:
    """The root mean square of the median beat."""
    return float(np.linalg.norm(np.median(beats.shape, axis=0)) / np.sqrt(LENGTH)) or 1.0


def _cauchy(error: Floats, width: float, least: float = 1e-12) -> Floats:
    return np.asarray(1 / (1 + (error / np.hypot(width * np.median(np.abs(error)), least)) ** 2))


def _without_drift(x: Floats, beats: CalibrationBeats) -> tuple[Floats, Floats]:
    """Take the drift out of the delay, leaving the level that is likeliest after calibration.

    The drift is a Gaussian process, fitted together with a robust ridge regression. Left in, it
    would be pinned on whichever features happened to drift with it. Also returns the weights.
    """
    delay_s, age = beats.delay_s, beats.time_s.max() - beats.time_s
    size = _DRIFT_SIZE_WITH_CLOCK if beats.clock_s.any() else _DRIFT_SIZE
    step = max(_KNOT_S, age.max() / _MOST_KNOTS)
    knots = np.arange(0, age.max() + step, step)

    def covariance(lag: Floats) -> Floats:
        return np.asarray(size**2 * np.exp(-np.abs(lag) / _DRIFT_MEMORY_S))

    precision = np.linalg.inv(covariance(knots[:, None] - knots))
    tents = np.maximum(1 - np.abs(age[:, None] - knots) / step, 0)
    design = np.column_stack([tents, x, np.ones(len(x))])
    penalty = np.diag(np.r_[np.zeros(len(knots)), np.full(x.shape[1], TIMING_PENALTY), 0.0])
    penalty[: len(knots), : len(knots)] = precision
    weights = _cauchy(delay_s - np.median(delay_s), 6.0, _NO_OUTLIER_S)
    for _ in range(4):
        weighted = design.T * weights
        fitted = np.linalg.solve(weighted @ design + penalty, weighted @ delay_s)
        weights = _cauchy(delay_s - design @ fitted, 3.0, _NO_OUTLIER_S)
    drift = fitted[: len(knots)]
    ahead = covariance(knots + _HORIZON_S) @ precision @ drift
    return delay_s - _DRIFT_SHARE * (tents @ drift - ahead), weights


def regression_sums(beats: CalibrationBeats) -> RegressionSums:
    """Sum one recording's beats, with less weight for outliers."""
    early, normal = beats[beats.premature > 0], beats[beats.premature == 0]
    low, centre, high = np.percentile(normal.features, [5, 50, 95], axis=0)
    spread = np.hypot((high - low) / 3.3, LEAST_SPREAD)
    x = np.clip(normal.features, centre - FARTHEST * spread, centre + FARTHEST * spread)
    delay_s, weights = _without_drift((x - centre) / spread * EMPHASIS, normal)
    timing = Moments.of(x, delay_s[:, None], weights)

    oddness = np.linalg.norm(normal.shape - np.median(normal.shape, axis=0), axis=1)
    age = (normal.time_s.max() - normal.time_s) / np.ptp(normal.time_s)
    recency = 0.5 ** (age / _SHAPE_HALF_LIFE)
    shape = Moments.of(x, normal.shape, _cauchy(oddness, 2.5) ** 2 * recency / recency.mean())

    excess_s = early.delay_s - timing.y[0] / timing.n
    premature = Moments.of(early.features, np.column_stack([excess_s, early.shape]))
    xx, xy = timing.centred()
    yy = timing.yy - timing.y**2 / timing.n
    within = replace(timing, x=0 * timing.x, y=0 * timing.y, xx=xx, xy=xy, yy=yy)
    return RegressionSums(timing, shape, within, premature)
