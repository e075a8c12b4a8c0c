"""Means over neighbouring pulses, and a Wiener filter that takes noise out of R times.

Movement shifts each pulse by a few milliseconds at random, while a heart under load beats very
evenly. Where the intervals vary no more than that noise explains, their variation is removed.
Where they vary far more, as in breathing at rest or in fibrillation, they are left alone.
"""

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.models.features import COLUMNS, Pulses, dct_basis, means
from ppg2ecg.signal.ppg.waveform import RATE

_MEAN_BEHIND_S, _MEAN_AHEAD_S = 12.0, 8.0
"""A few breaths, so that a mean over them is steady."""
_SIDE_BEATS, _SIDE_S = 5, 5.0
"""The filter takes this many intervals either side of a beat, if they lie within this time."""
BEHIND_S, AHEAD_S = 2 * _MEAN_BEHIND_S + _SIDE_S + 4, 2 * _MEAN_AHEAD_S + _SIDE_S + 2
"""A smoothed time depends on no pulse further from it than these."""

_UNUSED_WEIGHT = 1e-3
_NOISE_S = 0.009
"""The timing noise of pulses whose upstrokes differ from one to the next by one DCT unit."""
_COMPARED, _MOST_DIFFERENCE = 6, 2.0
"""The coefficients that are compared, and in DCT units the most that one odd pulse counts."""
_MOST_DEPARTURE = 0.3
"""An interval further than this share from the usual one holds a lost or an ectopic beat."""
_MOST_GAIN = 0.8
"""No band is removed whole, since some of it is always the heart's."""

_ORDERS = np.arange(1, 2 * _SIDE_BEATS, 2)
"""Of the cosines that make up the intervals, only the odd ones move the beat in the middle."""
_TO_BANDS = dct_basis(2 * _SIDE_BEATS, 0, 2 * _SIDE_BEATS)[:, _ORDERS] / (
    2 * np.sin(np.pi * _ORDERS / (4 * _SIDE_BEATS))
)
"""Scaled so that white noise in the times has its own variance in every band."""
_TO_MIDDLE = np.sin(np.pi * _ORDERS / 2) / np.sqrt(_SIDE_BEATS)


class Neighbours:
    """The pulses within some seconds of each pulse. Those not `used` count only if alone."""

    def __init__(self, time_s: Floats, used: Bools) -> None:
        self._index = np.rint(time_s * RATE).astype(np.int64)
        self._weights = np.where(used, 1.0, _UNUSED_WEIGHT)

    def mean(self, values: Floats) -> Floats:
        """Of one value for each pulse, or of a row."""
        rows = values if values.ndim > 1 else values[:, None]
        found = means(self._index, rows, self._weights, _MEAN_BEHIND_S, _MEAN_AHEAD_S)
        return found.reshape(values.shape)


def timing_noise_s(pulses: Pulses, near: Neighbours) -> Floats:
    """The standard deviation of the noise in each pulse's time, told by that in their shapes."""
    upstrokes = pulses.features[:, COLUMNS["upstroke"]][:, :_COMPARED]
    difference = np.linalg.norm(np.diff(upstrokes, axis=0, prepend=upstrokes[:1]), axis=1)
    difference[np.diff(pulses.upstroke_s, prepend=-np.inf) > _SIDE_S] = 0.0
    return np.asarray(_NOISE_S * np.sqrt(near.mean(np.minimum(difference, _MOST_DIFFERENCE) ** 2)))


def smoothed(r_s: Floats, pulses: Pulses, noise_s: Floats, near: Neighbours) -> Floats:
    """The R times less the part of their unevenness that noise of this size explains."""
    intervals, period_s = np.diff(r_s, prepend=np.nan), pulses.period_s
    ectopic = pulses.premature | np.append(False, pulses.premature[:-1])[: len(r_s)]
    usual = (np.abs(intervals / period_s - 1) < _MOST_DEPARTURE) & ~ectopic
    usual &= ~pulses.beats.follows_gap
    other = np.arange(len(r_s))[:, None] + np.arange(1 - _SIDE_BEATS, _SIDE_BEATS + 1)
    known = (other >= 0) & (other < len(r_s))
    other = np.where(known, other, 0)
    known &= usual[other] & (np.abs(r_s[other] - r_s[:, None]) < _SIDE_S)
    bands = np.where(known, intervals[other] - period_s[:, None], 0.0) @ _TO_BANDS
    gain = np.minimum(noise_s[:, None] ** 2 / (near.mean(bands**2) + 1e-12), _MOST_GAIN)
    return np.where(pulses.premature, r_s, r_s - (gain * bands) @ _TO_MIDDLE)
