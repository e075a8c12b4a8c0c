"""Which way up a PPG is. Raw light sensors give it upside down: more blood, less light."""

import numpy as np

from ppg2ecg._util.arrays import Floats, runs
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

BEHIND_S = 120
AHEAD_S = 10

_BLOCK_S = 2
_BLOCK = _BLOCK_S * RATE
_BLOCKS_AT_ONCE = 128
"""So many fit the processor's cache."""


def _skewness(rows: Floats) -> Floats:
    """Each row's skewness about the line that fits it best; NaN where there is nothing to see."""
    ramp = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    rest = rows - rows.mean(axis=1, keepdims=True)
    rest -= np.outer(rest @ ramp / (ramp @ ramp), ramp)
    squares = rest * rest
    cubes = np.einsum("ij,ij->i", squares, rest) / rows.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(cubes / squares.mean(axis=1) ** 1.5)


def _votes(y: Floats, lead: int) -> Floats:
    """Each block's evidence, from -1 to 1, with the first block starting `lead` samples early."""
    ends = (lead, -(len(y) + lead) % _BLOCK)
    blocks = np.pad(y, ends, constant_values=np.nan).reshape(-1, _BLOCK)
    parts = np.array_split(blocks, len(blocks) // _BLOCKS_AT_ONCE + 1)
    return np.tanh(
        np.concatenate([_skewness(x[:, 4:] - x[:, :-4]) + 0.7 * _skewness(x) for x in parts])
    )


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
