"""From a column of times to an even grid: the exact rate, and each row's place on it.

Times may be rounded, repeated or jittered while the samples are even, so rows count as
consecutive unless the times step and stay stepped: then rows are missing, and make a gap.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppg2ecg.arrays import Bools, Floats, Ints, runs
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io import limits
from ppg2ecg.io.reader import simplest

_LONG_GAP = 5  # rows; after more, the clock may have restarted between two samples
_WANDER = 0.8  # samples that smoothed times may stray from an even grid


@dataclass(frozen=True)
class Grid:
    """The place of each row, in samples from the first: whole, or fractional if rows are uneven."""

    fs: float
    places: Floats
    gap_before: Bools | None = None

    @property
    def length(self) -> int:
        return int(self.places.max()) + 1

    def place(self, values: Floats) -> Floats:
        """Put a column's values on the grid, with NaN where there is no row."""
        if self.gap_before is None:
            known = np.isfinite(values)
            placed = np.full(self.length, np.nan)
            placed[self.places[known].astype(np.int64)] = values[known]
            return placed
        grid = np.arange(self.length)
        following = np.searchsorted(self.places, grid)
        in_gap = self.gap_before[following] & (self.places[following] > grid)
        return np.where(in_gap, np.nan, np.interp(grid, self.places, values))


def _period_and_breaks(times: Floats) -> tuple[float, Bools]:
    """Return the rough period, and the intervals too long for rounding or jitter to explain."""
    intervals = np.diff(times)
    repeats = len(intervals) / np.count_nonzero(intervals)
    lag = max(min(round(50 * repeats), len(times) // 4), 1)
    period = float(np.median(times[lag:] - times[:-lag])) / lag
    period = period if period > 0 else float(np.mean(intervals))
    shortest = float(np.quantile(intervals, 0.05))
    # Rows that come in bursts, or share a coarse time, have a long interval in every stretch.
    burst = float(np.median(intervals[: len(intervals) // lag * lag].reshape(-1, lag).max(axis=1)))
    breaks = np.zeros(len(intervals), dtype=bool)
    for _ in range(4):
        longest = period + max(0.5 * period, 2.5 * (period - shortest))
        breaks = intervals > (max(longest, 2.1 * burst) if shortest < period / 4 else longest)
        if breaks.all() or (mean := float(np.mean(intervals[~breaks]))) <= 0:
            break
        period = mean
    return period, breaks


def _means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    total = np.concatenate([[0.0], np.cumsum(values - values[0])])
    return values[0] + (total[stops] - total[starts]) / (stops - starts)


def _count_rows(ticks: Floats, breaks: Bools, window: int) -> Floats:
    """Number the rows, skipping as many at each break as the times step there on average."""
    rows = np.arange(len(ticks), dtype=np.float64)
    at = np.flatnonzero(breaks) + 1
    edges = np.concatenate([[0], at, [len(ticks)]])
    before = _means(ticks - rows, np.maximum(edges[:-2], at - window), at)
    after = _means(ticks - rows, at, np.minimum(edges[2:], at + window))
    skipped = np.zeros(len(ticks))
    skipped[at] = np.maximum(np.round(after - before), 0)
    return rows + np.cumsum(skipped)


def _hidden_steps(ticks: Floats, places: Floats, window: int) -> Floats:
    """Find rows that are missing or doubled where rounding or jitter hides it from one interval."""
    steps = np.zeros(len(ticks))
    at = np.arange(window, len(ticks) - window + 1)
    shift = _means(ticks - places, at, at + window) - _means(ticks - places, at - window, at)
    for first, stop in runs(np.abs(shift) > 0.7):
        peak = first + int(np.argmax(np.abs(shift[first:stop])))
        row = at[peak]
        if shift[peak] > 0:
            steps[row] = round(shift[peak])
        elif ticks[row] == ticks[row - 1]:
            steps[row] = -1
    return np.cumsum(steps)


def _fit(times: Floats, places: Floats) -> tuple[float, Floats, Ints]:
    """Fit one period, and an offset after each long gap. Also return misfit and stretches."""
    stretch = np.cumsum(np.diff(places, prepend=0) > _LONG_GAP).astype(np.int64)
    counts = np.bincount(stretch)
    x, y = (v - (np.bincount(stretch, v) / counts)[stretch] for v in (places, times))
    period = float(x @ y / (x @ x)) if x.any() else math.nan
    if not period > 0:
        raise InputError("Its times do not rise. Correct them, or remove them and give --fs.")
    return period, y / period - x, stretch


def _check_order(times: Floats) -> None:
    if len(times) < 2 or times[-1] <= times[0]:
        raise InputError(
            "Its times do not rise from the first row to the last, so they give no sampling rate. "
            "Sort the rows by time, or remove the time column and give --fs."
        )
    intervals = np.diff(times)
    behind = np.maximum.accumulate(times) - times > 3 * np.median(intervals[intervals > 0])
    if behind.any():
        row = int(np.argmax(behind))
        raise InputError(
            f"Time runs backwards at data row {row + 1}, from {times[row - 1]:g} s to "
            f"{times[row]:g} s. Sort the rows by time, or split the file there."
        )


def _uneven(times: Floats, period: float, breaks: Bools) -> Grid:
    fs = simplest(1 / period, 1e-3)
    places = np.maximum.accumulate(times - times[0]) * fs
    warn(f"The rows are not evenly spaced in time, and are interpolated at {fs:g} Hz.")
    long = np.diff(places) > max(_LONG_GAP, 0.1 * fs)
    return Grid(fs, places, np.concatenate([[False], breaks & long]))


def _even_grid(times: Floats, given: float | None) -> Grid:
    _check_order(times)
    period, breaks = _period_and_breaks(times)
    limits.check_channel(1 / period, (times[-1] - times[0]) / period)
    ticks = times / period
    noise = float(np.std(_fit(times, _count_rows(ticks, breaks, len(ticks)))[1][:1000]))
    noise = min(noise, float(np.std(np.diff(ticks)[~breaks])) * math.sqrt(_burst(ticks)))
    window = int(min(max(300 * noise**2, 8), len(ticks)))
    places = _count_rows(ticks, breaks, window)
    places += _hidden_steps(ticks, places, window)
    period, misfit, stretch = _fit(times, places)
    starts = np.arange(len(times) - window + 1)
    if np.abs(_means(misfit, starts, starts + window)).max() > max(_WANDER, noise):
        return _uneven(times, period, breaks)
    doubt = float(np.std(misfit)) * 0.5 / math.sqrt(12 * np.var(_centred(places, stretch)))
    doubt = max(doubt * max(1, 30 / math.sqrt(len(times))), 1e-9)
    fs = simplest(1 / period, doubt)
    if given is not None and abs(given * period - 1) <= doubt:
        fs = given
    offsets = np.bincount(stretch, times * fs - places) / np.bincount(stretch)
    return Grid(fs, np.maximum.accumulate(places + np.round(offsets - offsets[0])[stretch]))


def _burst(ticks: Floats) -> float:
    """Return the mean number of rows that share a time, or nearly."""
    return len(ticks) / max(int(np.count_nonzero(np.diff(ticks) > 0.25)), 1)


def _centred(values: Floats, stretch: Ints) -> Floats:
    return values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch]


def even_grid(seconds: Floats, fs: float | None = None) -> Grid:
    """Find the grid of rows with these times. A row with no time lies between its neighbours.

    The rate is the simplest that the times allow, or `fs` if they allow that.
    """
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < len(seconds) and len(known) > 1:
        rows, step = np.arange(len(seconds)), np.median(np.diff(seconds[known]) / np.diff(known))
        seconds = np.interp(rows, known, seconds[known] - step * known) + step * rows
    grid = _even_grid(seconds[np.isfinite(seconds)], fs)
    remedy = "Check the time column for a wrong value, or split the file at its long gaps."
    limits.check(grid.length, limits.SAMPLES_AT_ONCE, "samples with its gaps", remedy)
    return grid
