"""Telling a device's own times from stamps of arrival, and refusing times that are neither."""

from dataclasses import replace

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.timebase.arrivals import Arrivals
from ppg2ecg.io.timebase.counting import counted_grid, regular_grid
from ppg2ecg.io.timebase.grid import Grid

LONGEST_STEP_BACK_S = 1.5
"""Samples that are timed from their packet's arrival step back by a packet's length at most."""


def _check_order(times: Floats) -> None:
    if len(times) < 2 or times[-1] <= times[0]:
        raise InputError(
            "Its times do not rise from the first row to the last, so they give no sampling rate. "
            "Put the earliest row first, or remove the time column and give --fs."
        )
    intervals = np.diff(times)
    back = intervals < -max(LONGEST_STEP_BACK_S, 3 * np.median(intervals[intervals > 0]))
    if back.any():
        row = int(np.argmax(back)) + 1
        raise InputError(
            f"Time runs backwards at data row {row + 1}, from {times[row - 1]:g} s to "
            f"{times[row]:g} s. Correct that time, or split the file there if the clock restarted."
        )


def _grid(times: Floats, given: float | None) -> Grid:
    if grid := regular_grid(times, given):
        return grid
    _check_order(times)
    arrivals = Arrivals.of(times)
    if arrivals is not None and arrivals.jittered:
        return arrivals.grid(given)
    grid = counted_grid(times, given)
    if arrivals is not None:
        fits = arrivals.keep_to(grid)
        return replace(grid, start_s=arrivals.start_s(grid)) if fits else arrivals.grid(given)
    if grid.gap_before is not None:
        warn(f"The rows are not evenly spaced in time, and are interpolated at {grid.fs:g} Hz.")
    return grid


def even_grid(seconds: Floats, fs: float | None = None) -> Grid:
    """Find the grid of rows with these times. A row with no time lies between its neighbours.

    The rows are taken to be in order, whatever their stamps. The rate is the simplest that the
    times allow, or `fs` if they allow that.
    """
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < len(seconds) and len(known) > 1:
        rows, step = np.arange(len(seconds)), np.median(np.diff(seconds[known]) / np.diff(known))
        seconds = np.interp(rows, known, seconds[known] - step * known) + step * rows
    grid = _grid(seconds if len(known) > 1 else seconds[known], fs)
    limits.check_gaps(grid.length, len(seconds), "time")
    return grid
