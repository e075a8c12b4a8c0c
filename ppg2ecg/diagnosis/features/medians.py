"""The "rhythm" and "pulse" features: medians over a piece, which odd beats do not move.

Version 1 of the classifier file fixes them. A change needs a new version.
"""

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.cycles.scaling import normalise, to_coefficients

WIDTHS = {"rhythm": 4, "pulse": 13}
"""The number of features in each group."""

CYCLE_POINTS = 64
_LONGEST_PATTERN = 6
"""Beats after which a pattern of premature beats may repeat."""
_JITTER = 0.01
"""The share of an interval by which timing noise alone moves it."""


def known_quantile(x: Floats, share: float = 0.5) -> Floats:
    """A quantile along the last axis that passes over NaN, and is NaN where nothing is known."""
    ordered = np.sort(x, axis=-1).reshape(-1, x.shape[-1])
    place = share * np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    rows = np.arange(len(ordered))
    low, high = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return np.asarray(low + (high - low) * (place % 1)).reshape(x.shape[:-1])


def rhythm_features(intervals: Floats) -> Floats:
    """Four measures of irregularity for each row of intervals, as logs of shares of its median.

    They are medians, so that a few premature or missed beats do not pass for fibrillation: of
    the step between intervals; of the distance from the median; of the step at the lag that
    repeats best, which is small in bigeminy; and of the change in step, which is small when
    breathing swings the rate.
    """
    relative = intervals / known_quantile(intervals)[:, None]
    count = relative.shape[1]
    # In a short piece, a long lag leaves so few steps that they are often small by chance.
    longest = min(_LONGEST_PATTERN, max(count // 2 - 2, 2))
    distances = np.full((longest + 1, *relative.shape), np.nan)
    distances[0] = relative - 1
    for lag in range(1, longest + 1):
        distances[lag, :, lag:] = relative[:, lag:] - relative[:, :-lag]
    scatter, *steps = known_quantile(np.abs(distances))
    bend = known_quantile(np.abs(np.diff(relative, 2)), 0.4)
    return np.log(np.column_stack([steps[0], scatter, np.fmin.reduce(steps), bend]) + _JITTER)


def pulse_features(cycles: Floats, intervals: Floats) -> Floats:
    """The log of the median interval, and the DCT of the median cycle on a level baseline."""
    level = normalise(cycles - np.linspace(cycles[:, 0], cycles[:, -1], CYCLE_POINTS, axis=1))[0]
    level[np.isnan(intervals.ravel())] = np.nan
    typical = known_quantile(level.reshape(*intervals.shape, -1).transpose(0, 2, 1))
    features = to_coefficients(typical, WIDTHS["pulse"])
    features[:, 0] = np.log(known_quantile(intervals))
    return features
