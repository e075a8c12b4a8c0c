"""Which way up a PPG is. Raw light sensors give it upside down: more blood, less light."""

import numpy as np

from ppg2ecg._util.arrays import Floats, runs
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

BEHIND_S = 120
AHEAD_S = 10

_BLOCK_S = 2
_BLOCK = _BLOCK_S * RATE


@kernel
def _skewness(x: Floats) -> float:
    """Skewness about the straight line that fits best; NaN where there is nothing to see."""
    middle = (len(x) - 1) / 2
    mean = x.mean()
    tilt = 0.0
    for i in range(len(x)):
        tilt += (i - middle) * (x[i] - mean)
    tilt *= 12 / (len(x) ** 3 - len(x))
    second = third = 0.0
    for i in range(len(x)):
        rest = x[i] - mean - tilt * (i - middle)
        second += rest * rest
        third += rest * rest * rest
    return third * len(x) ** 0.5 / second**1.5


@kernel
def _votes(y: Floats, lead: int) -> Floats:
    """Each block's evidence, from -1 to 1, with the first block starting `lead` samples early."""
    votes = np.full((len(y) + lead + _BLOCK - 1) // _BLOCK, np.nan)
    rise = np.empty(_BLOCK - 4)
    for b in range(len(votes)):
        start = b * _BLOCK - lead
        if start >= 0 and start + _BLOCK <= len(y):
            block = y[start : start + _BLOCK]
            for i in range(len(rise)):
                rise[i] = block[i + 4] - block[i]
            votes[b] = np.tanh(_skewness(rise) + 0.7 * _skewness(block))
    return votes


def uprightness(waveform: Waveform) -> float:
    """From -1 (upside down) to 1: a pulse rises faster than it falls, and its peak is narrow."""
    votes = _votes(waveform.values, waveform.first % _BLOCK)
    return float(np.nansum(votes) / (np.count_nonzero(~np.isnan(votes)) + 1))


def turn_upright(waveform: Waveform) -> tuple[Waveform, Floats]:
    """Turn over the parts that are clearly upside down, judged by the minutes around them.

    A symmetric pulse is left as it is. Returns the waveform, with a gap wherever the verdict
    changes, and the spans that were turned over in seconds, shape (n, 2).
    """
    lead = waveform.first % _BLOCK
    votes = _votes(waveform.values, lead)
    behind, ahead = BEHIND_S // _BLOCK_S - 2, AHEAD_S // _BLOCK_S - 1
    if len(votes) == 0:
        return waveform, np.empty((0, 2))

    def around(x: Floats) -> Floats:
        return np.convolve(x, np.ones(behind + ahead + 1))[ahead : ahead + len(x)]

    turned = around(np.nan_to_num(votes)) < -1 - 0.15 * around(1.0 - np.isnan(votes))
    if not turned.any():
        return waveform, np.empty((0, 2))
    sign = np.repeat(np.where(turned, -1.0, 1.0), _BLOCK)[lead : lead + len(waveform.values)]
    sign[np.flatnonzero(np.diff(sign)) + 1] = np.nan
    times = (waveform.first - lead) / RATE + _BLOCK_S * runs(turned)
    return Waveform(waveform.values * sign, waveform.first), times.astype(np.float64)
