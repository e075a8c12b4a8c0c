"""A packet counter that wraps round, as an index that rises, so that lost rows become a gap."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import Floats

_SMALLEST = 16
_UNSEEN = 4
"""A counter that stops this short of a power of two has only lost its highest counts."""
_LONGEST_STALL_S = 10.0
"""Rows that waited in a queue have caught up by then. Rows that were lost never do."""


def wrapping(counts: Floats) -> tuple[int, int] | None:
    """Return the size and the step of a counter that wraps, or None if the values are none."""
    counts = counts[np.isfinite(counts)]
    steps = np.diff(counts)
    if not (steps < 0).any() or (counts % 1).any() or not 0 <= counts.min() < counts.max() < 2**32:
        return None
    step = next((step for step in (1, 2) if np.mean(steps == step) > 0.5), 0)
    size = int(counts.max()) + max(step, 1)
    power = 2 ** (size - step).bit_length()
    size = power if power - size <= _UNSEEN else size - int(counts.min() == 1)
    wraps = size >= _SMALLEST and np.median(steps[steps < 0]) < -size / 2
    return (size, step) if step and wraps else None


def unwrapper(size: int, step: int = 1) -> Callable[[Floats], Floats]:
    """Return a function that turns one block of counts after another into rows from the first."""
    last = [np.nan, -1.0]

    def unwrap(counts: Floats) -> Floats:
        steps = np.diff(counts, prepend=last[0])
        index = last[1] + np.cumsum(np.fmax(np.where(steps < 0, steps % size, steps) // step, 1))
        last[:] = (counts[-1], index[-1]) if len(index) else last
        return index

    return unwrap


def lost_turns(late_s: Floats, fs: float, turn_s: float) -> Floats:
    """Count the whole turns that a counter missed before each row, from how late its stamp is."""
    ahead = pd.Series(late_s[::-1]).rolling(max(round(_LONGEST_STALL_S * fs), 1), min_periods=1)
    rises_s = np.nan_to_num(np.diff(ahead.min().to_numpy()[::-1], prepend=np.nan))
    return np.cumsum(np.rint(rises_s / turn_s).clip(min=0))
