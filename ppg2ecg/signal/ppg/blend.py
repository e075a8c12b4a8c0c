"""Several channels of one pulse as one waveform with less noise."""

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal.ppg import network
from ppg2ecg.signal.ppg.measures import FS, band_slope
from ppg2ecg.signal.ppg.waveform import RATE, Waveform
from ppg2ecg.signal.runner import Reach

_AROUND_S = 8
REACH = Reach(_AROUND_S + 6, _AROUND_S + 6)
_ALIKE = (0.1, 0.4)
"""The correlations with the main channel at which another counts for nothing, and in full."""


def blended(main: Waveform, others: Floats) -> Floats:
    """The mean of the channels at the main one's size. One that shows something else is left out.

    Args:
        others: At the main channel's times, shape (n_channels, n_samples).
    """
    if not others.size:
        return main.values
    window = np.hanning(2 * _AROUND_S + 3)

    def power(a: Floats, b: Floats) -> Floats:
        sums = np.convolve((a * b).reshape(-1, FS).sum(axis=1), window)
        return np.asarray(sums[_AROUND_S + 1 : -_AROUND_S - 1])

    own = band_slope(network.on_grid(main.values, main.first))
    seconds = (main.first % (network.VOTE_S * RATE) + np.arange(len(main.values))) / RATE - 0.5
    steps, total = np.nan_to_num(np.diff(main.values, prepend=np.nan)), np.ones(len(seconds))
    for other in others:
        slope = band_slope(network.on_grid(other, main.first))
        size, own_size = (np.sqrt(power(x, x)) + 1e-150 for x in (slope, own))
        weight = np.interp(power(own, slope) / size / own_size, _ALIKE, (0, 1))
        weight, gain = (
            np.interp(seconds, np.arange(len(size)), x) for x in (weight, weight * own_size / size)
        )
        steps += gain * np.nan_to_num(np.diff(other, prepend=np.nan))
        total += weight
    return np.where(np.isnan(main.values), np.nan, np.cumsum(steps / total))
