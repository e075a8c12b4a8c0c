"""The grid of a column of stamps, and of each stream where several rates share that column.

A device's own times are told from stamps of arrival, and times that are neither are refused.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats, runs
from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.io.channels import WAVEFORM_HZ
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


_FEWEST_HOLES, _EMPTY_SHARE = 10, 0.02
"""A column is a stream of its own if other rows interrupt it this often, and are this share."""
_FULL = 0.75
"""A stream fills this share of its own grid. Cells that are only scattered do not."""


def _interrupted(filled: Bools) -> bool:
    return 1 - filled.mean() > _EMPTY_SHARE and len(runs(filled)) > _FEWEST_HOLES


def _without_copies(seconds: Floats, filled: Bools, others: Bools) -> Bools:
    """A join repeats a sample for each row of another stream's packet that has its stamp."""
    repeats = np.append(False, (np.diff(seconds) == 0) & filled[:-1]) & filled
    alone = filled & ~others
    packets = not alone.any() or repeats[alone].mean() > 0.5
    return filled if packets else filled & ~(repeats & others)


def _own_grid(seconds: Floats, filled: Bools, fs: float | None, joined: bool) -> Grid | None:
    """The grid of a column's own rows, with its `start_s` from the table's first stamp.

    The column must fill every nth row, or be `joined`: other streams fill the rows it leaves.
    """
    rows = np.flatnonzero(filled & np.isfinite(seconds))
    try:
        with collecting() as doubts:
            grid = even_grid(seconds[rows], fs)
    except InputError:
        return None
    strided = grid.gap_before is None and np.median(np.diff(rows)) > 1
    if np.mean(np.diff(grid.places) < 1.5) < _FULL or not (joined or strided):
        return None
    for doubt in doubts if grid.fs >= WAVEFORM_HZ else ():
        warn(doubt)
    first_s = seconds[np.argmax(np.isfinite(seconds))]
    return replace(grid, rows=rows, start_s=float(seconds[rows[0]] - first_s + grid.start_s))


def _from(grid: Grid, start_s: float) -> Grid:
    """Begin a grid earlier, by whole samples. That moves its stream by half a sample at most."""
    if grid.start_s == start_s:
        return grid
    lead = round((grid.start_s - start_s) * grid.fs)
    return replace(grid, places=grid.places + lead, start_s=start_s)


def column_grids(seconds: Floats, filled: Sequence[Bools], fs: float | None = None) -> list[Grid]:
    """Find each column's grid, from the rows in which it has a value. All begin together.

    Columns that fill nearly every row share one grid. Those of an outer join, or one that fills
    every nth row, get their own rate.
    """
    streams = [k for k, column in enumerate(filled) if _interrupted(column)]
    own: dict[int, Grid | None] = {}
    for k in streams:
        twin = next((j for j in own if np.array_equal(filled[j], filled[k])), None)
        apart = [filled[j] for j in streams if not np.array_equal(filled[j], filled[k])]
        others = np.logical_or.reduce([np.zeros(len(seconds), bool), *apart])
        rows = _without_copies(seconds, filled[k], others)
        joined = (filled[k] | others).mean() > 1 - _EMPTY_SHARE
        own[k] = _own_grid(seconds, rows, fs, bool(joined)) if twin is None else own[twin]
    grids = [own.get(k) for k in range(len(filled))]
    if None in grids:
        common = _common_grid(seconds, fs, [grid for grid in grids if grid])
        grids = [grid or common for grid in grids]
    start_s = min((grid.start_s for grid in grids if grid), default=0.0)
    return [_from(grid, start_s) for grid in grids if grid]


def _common_grid(seconds: Floats, fs: float | None, streams: list[Grid]) -> Grid:
    """The grid of all rows. Beside joined waveforms it serves only sparse columns, as markers."""
    waveforms = [grid for grid in streams if grid.fs >= WAVEFORM_HZ]
    if len({grid.fs for grid in waveforms}) < 2 or regular_grid(seconds, fs):
        return even_grid(seconds, fs)
    rate, rows = max(grid.fs for grid in waveforms), np.flatnonzero(np.isfinite(seconds))
    return Grid(rate, np.round(np.maximum(seconds[rows] - seconds[rows[0]], 0) * rate), rows=rows)
