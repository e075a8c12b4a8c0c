"""The slow sawtooth delay of a monitor that resamples its PPG, read from the PPG alone.

Some monitors, many of CapnoBase's among them, read a 100 Hz PPG from a module whose clock is
nearly their own. As the clocks drift, the reading gets fresher by 10 ms over about seven minutes.
Then the two edges cross: for half a minute more and more samples are read twice, and when this
stutter stops, the PPG is a whole sample late again.
"""

import math

import numpy as np

from ppg2ecg.common.arrays import Floats

_FS = 100.0
_SAMPLE_S = 1 / _FS
_BLOCK_S = 2.0
_BLOCKS_AT_ONCE = 256
PERIOD_S = 430.0
_STUTTER_S = (0.0, 4.0, 8.0, 32.0, 38.0)
_STALE = (0.7, 0.5, 0.25, 0.25, 0.0)
"""The share of samples that are stale, at each of `_STUTTER_S` before the stutter stops."""
_MANY, _MOSTLY, _FEW = 0.2, 0.45, 0.12
"""Shares of held samples in a block: a stutter ends near one half, and chance stays under few."""

BEHIND_S = PERIOD_S + 5 * _BLOCK_S
AHEAD_S = _STUTTER_S[-1] + 5 * _BLOCK_S

BEFORE_STUTTER_S = -0.004
"""The likeliest delay at the end of a PPG that shows no stutter, given that one follows."""


def can_show(fs: float) -> bool:
    """Repeated samples survive only at the monitor's own rate, or interpolated to a multiple."""
    return abs(fs / _FS - round(fs / _FS)) < 1e-6


def _held(ppg: Floats, lead: int, block: int, lag: int) -> Floats:
    """For each block, the share of steep stretches in which the PPG stands still for a sample."""
    share = np.full((len(ppg) + lead) // block, np.nan)
    for b in range(int(lead > 0), len(share), _BLOCKS_AT_ONCE):
        part = share[b : b + _BLOCKS_AT_ONCE]
        x = ppg[b * block - lead : (b + len(part)) * block - lead].reshape(-1, block)
        change = x[:, 1::lag] - x[:, :-1:lag]
        steep = np.fmax(change[:, :-2] * change[:, 2:], 0.0)
        total = steep.sum(axis=1)
        np.divide((steep * (change[:, 1:-1] == 0)).sum(axis=1), total, out=part, where=total > 0)
    return share


def _stops_s(ppg: Floats, fs: float, offset: int) -> Floats:
    """When each stutter stops: three blocks with many repeats, then three with few."""
    block = round(_BLOCK_S * fs)
    share = _held(ppg, offset % block, block, round(fs / _FS))
    if len(share) < 6:
        return np.empty(0)
    around = np.lib.stride_tricks.sliding_window_view(share, 6)
    before, after = around[:, :3], around[:, 3:]
    stops = (before.min(axis=1) > _MANY) & (before.mean(axis=1) > _MOSTLY)
    stops &= (after[:, 0] <= _MANY) & (after[:, 1:].max(axis=1) < _FEW)
    return np.asarray(_BLOCK_S * (offset // block + 3 + np.flatnonzero(stops)))


def stutter_delay(
    ppg: Floats, fs: float, times_s: Floats, offset: int = 0, *, ahead_s: float = _STUTTER_S[-1]
) -> Floats:
    """How late the PPG is at each time, in seconds about its mean delay; NaN where unknown.

    It is known for a period after a stutter stops, and for `ahead_s` before. `ppg[0]` is sample
    `offset` of the input, and times count from the input's start.
    """
    stops = _stops_s(ppg, fs, offset) if can_show(fs) else np.empty(0)
    stops = np.concatenate([[-math.inf], stops, [math.inf]])
    following = np.searchsorted(stops, times_s, side="right")
    since, until = times_s - stops[following - 1], stops[following] - times_s
    late = np.where(since < PERIOD_S, 0.5 - since / PERIOD_S, np.nan)
    nearing = until / PERIOD_S - 0.5 + np.interp(until, _STUTTER_S, _STALE)
    return _SAMPLE_S * np.where(until < np.minimum(ahead_s, since), nearing, late)
