"""What lies round each beat: its samples, and statistics over the beats nearby."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppg2ecg.common.arrays import Bools, Floats, Ints, totals

_ROWS = 128
"""Beats that are handled at a time, so that their samples stay in the cache."""


def filtered_excerpts(x: Floats, first: Ints, bounds: Ints, taps: Floats) -> Floats:
    """Return `x[first:first + len(taps)] @ taps` in each row, less the excerpt's first sample.

    Beyond its `bounds`, an excerpt holds the end values.
    """
    width = len(taps)
    cut = (first < bounds[:, 0]) | (first + width > bounds[:, 1])
    rows = np.empty((len(first), taps.shape[1]))
    if not cut.all():
        windows, inside = sliding_window_view(x, width), np.where(cut, 0, first)
        for i in range(0, len(first), _ROWS):
            raw = windows[inside[i : i + _ROWS]]
            np.matmul(raw - raw[:, :1], taps, out=rows[i : i + _ROWS])
    raw = x[np.clip(first[cut, None] + np.arange(width), bounds[cut, :1], bounds[cut, 1:] - 1)]
    rows[cut] = (raw - raw[:, :1]) @ taps
    return rows


def neighbours(at: Ints, reach: float) -> tuple[Ints, Ints]:
    """Return, for each sorted position, the `[first, stop)` range of those within reach of it."""
    steps = int(reach)
    return np.searchsorted(at, at - steps), np.searchsorted(at, at + steps, side="right")


def window_share(marked: Bools, first: Ints, stop: Ints) -> Floats:
    """Return the share of `marked[first[i]:stop[i]]` that is true."""
    return totals(marked, first, stop) / (stop - first)


def window_maximum(values: Floats, first: Ints, stop: Ints) -> Floats:
    """Return the maximum of `values[first[i]:stop[i]]`, for windows that are not empty."""
    edges = np.column_stack([first, stop]).ravel()
    return np.maximum.reduceat(np.append(values, 0), edges)[::2]
