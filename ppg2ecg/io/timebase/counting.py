"""The grid of times from the sampling device's own clock: the exact rate, and each row's place.

Times may be rounded, repeated or jittered while the samples are even, so rows count as
consecutive unless the times step and stay stepped: then rows are missing, and make a gap.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import simplest
from ppg2ecg.io.timebase.grid import LONG_GAP, Grid, means

_SHORTEST_WINDOW = 8
_REGULAR = 0.05  # samples that any time may stray from a line, for no search to be needed
_EXACT, _ENOUGH_ROWS = 1e-6, 4096  # samples of stray, under which so many rows give the rate
_NOT_RISING = "Its times do not rise. Correct them, or remove them and give --fs."
_WANDER = 0.8  # samples that smoothed times may stray from an even grid


def _repeats_beside(intervals: Floats) -> Floats:
    """Count, for each interval, the rows that repeat a time just before or just after it."""
    repeats = np.zeros(len(intervals) + 2)
    first, stop = runs(intervals == 0).T
    repeats[first] = stop - first
    repeats[stop + 1] = np.maximum(repeats[stop + 1], stop - first)
    return repeats[1:-1]


def _period_and_breaks(times: Floats) -> tuple[float, Bools]:
    """Return the rough period, and the intervals too long for rounding or jitter to explain."""
    intervals = np.diff(times)
    rows_a_time = len(intervals) // int(np.count_nonzero(intervals))
    lag = min(50 * rows_a_time, max(len(times) // 8, rows_a_time))
    period = float(np.median(times[lag:] - times[:-lag])) / lag
    period = period if period > 0 else float(np.mean(intervals))
    shortest, repeats = float(np.quantile(intervals, 0.05)), _repeats_beside(intervals)
    # Rows that come in bursts have a long interval in every stretch.
    burst = float(np.median(intervals[: len(intervals) // lag * lag].reshape(-1, lag).max(axis=1)))
    breaks = np.zeros(len(intervals), dtype=bool)
    for _ in range(4):
        longest = period + max(0.5 * period, 2.5 * (period - shortest))
        longest = max(longest, 1.5 * burst) if shortest < period / 4 else longest
        breaks = intervals > longest + 1.2 * period * repeats
        if breaks.all() or (mean := float(np.mean(intervals[~breaks]))) <= 0:
            break
        period = mean
    return period, breaks


def _count_rows(ticks: Floats, breaks: Bools, window: int) -> Floats:
    """Number the rows, skipping as many at each break as the times step there on average."""
    rows = np.arange(len(ticks), dtype=np.float64)
    at = np.flatnonzero(breaks) + 1
    edges = np.concatenate([[0], at, [len(ticks)]])
    before = means(ticks - rows, np.maximum(edges[:-2], at - window), at)
    after = means(ticks - rows, at, np.minimum(edges[2:], at + window))
    skipped = np.zeros(len(ticks))
    skipped[at] = np.maximum(np.round(after - before), 0)
    return rows + np.cumsum(skipped)


def _shift(lead: Floats, window: int) -> Floats:
    """Return the mean of the `window` rows from each row on, less that of those before it."""
    starts = np.arange(len(lead) - window + 1)
    levels = means(lead, starts, starts + window)
    return levels[window:] - levels[:-window]


def _quiet_window(lead: Floats, window: int) -> int | None:
    """Find how many rows must be averaged for one missing row to stand out of the noise."""
    while window <= len(lead) // 8:
        shift = _shift(lead, window)
        # Rounding to significant figures makes the noise grow along the file.
        parts = np.array_split(np.abs(shift), max(min(len(shift) // (20 * window), 16), 1))
        if max(np.quantile(part, 0.75) for part in parts) < 0.12:
            return window
        window *= 2
    return None


def _hidden_steps(ticks: Floats, places: Floats, window: int) -> Floats:
    """Find rows that are missing or doubled where rounding or jitter hides it from one interval."""
    steps, shift = np.zeros(len(ticks)), _shift(ticks - places, window)
    peaks = [a + int(np.argmax(np.abs(shift[a:b]))) for a, b in runs(np.abs(shift) > 0.7)]
    for peak in peaks:
        around = np.abs(shift[max(peak - window + 1, 0) : peak + window])
        row = peak + window
        if abs(shift[peak]) < around.max() or steps[row - window + 1 : row].any():
            continue
        if shift[peak] > 0:
            steps[row] = round(shift[peak])
        elif ticks[row] == ticks[row - 1]:
            steps[row] = -1
    return np.cumsum(steps)


@dataclass(frozen=True)
class _Line:
    """Times as one period a sample, with a new offset in each stretch between long gaps."""

    period: float
    doubt: float
    misfit: Floats
    stretch: Ints

    @classmethod
    def fit(cls, times: Floats, places: Floats, stretch: Ints | None = None) -> "_Line":
        if stretch is None:
            stretch = np.cumsum(np.diff(places, prepend=0) > LONG_GAP).astype(np.int64)
        x, y = (values - _stretch_means(values, stretch) for values in (places, times))
        period = float(x @ y / (x @ x)) if x.any() else math.nan
        if not period > 0:
            raise InputError(_NOT_RISING)
        misfit = y / period - x
        # Rounding errors are not independent, so the doubt does not shrink without end.
        doubt = float(np.std(misfit) / np.std(x)) * max(0.1, 4 / math.sqrt(len(x)))
        return cls(period, max(doubt, 1e-9), misfit, stretch)

    def rate(self, given: float | None) -> float:
        """Return the given rate if the times allow it, or else the simplest that they allow."""
        if given is not None and abs(given * self.period - 1) <= self.doubt:
            return given
        return simplest(1 / self.period, self.doubt)

    def wanders(self, window: int) -> bool:
        """Whether the times stray from the line for longer than noise would."""
        starts = np.arange(len(self.misfit) - window + 1)
        smooth = means(self.misfit, starts, starts + window)
        noise = np.std(self.misfit[starts + window // 2] - smooth)
        return bool(np.abs(smooth).max() > max(_WANDER, 1.5 * noise))


def _stretch_means(values: Floats, stretch: Ints) -> Floats:
    if stretch[0] == stretch[-1]:
        return np.full(len(values), values.mean())
    return np.bincount(stretch, values)[stretch] / np.bincount(stretch)[stretch]


def _line_through_ticks(times: Floats, places: Floats, line: _Line) -> _Line:
    """Fit only the rows at which a coarse clock ticks: a staircase would flatten the line."""
    ticked = np.flatnonzero((np.diff(times) > 0) & (np.diff(line.stretch) == 0)) + 1
    if np.bincount(line.stretch[ticked], minlength=1).max() < 3:
        return line
    return _Line.fit(times[ticked], places[ticked], line.stretch[ticked])


def _uneven(times: Floats, period: float, breaks: Bools) -> Grid:
    fs = simplest(1 / period, 5e-4)
    places = np.maximum.accumulate(times - times[0]) * fs
    long = np.diff(places) > max(LONG_GAP, 0.1 * fs)
    return Grid(fs, places, np.concatenate([[False], breaks & long]))


def regular_grid(times: Floats, given: float | None) -> Grid | None:
    """Return the grid of times that lie on a line, as most do."""
    if len(times) < 2 or times[-1] <= times[0]:
        return None
    places = np.arange(len(times), dtype=np.float64)
    period = max(float(times[-1] - times[0]) / (len(times) - 1), 1e-300)
    stray = places * period
    stray -= times  # In place: a fresh array of this size costs more than the sums.
    stray_s = max(stray.max() + times[0], -times[0] - stray.min())
    if not stray_s <= _REGULAR * period:
        return None
    limits.check_channel(1 / period, len(times))
    every = len(times) // _ENOUGH_ROWS + 1 if stray_s < _EXACT * period else 1
    one_stretch = np.zeros(len(places[::every]), np.int64)
    return Grid(_Line.fit(times[::every], places[::every], one_stretch).rate(given), places)


def counted_grid(times: Floats, given: float | None) -> Grid:
    """Return the grid of rising times. It is interpolated if they fit no even one."""
    period, breaks = _period_and_breaks(times)
    if not period > 0:
        raise InputError(_NOT_RISING)
    limits.check_channel(1 / period, (times[-1] - times[0]) / period)
    ticks = times / period
    rows_a_time = len(ticks) // int(np.count_nonzero(np.diff(ticks)))
    shortest = _SHORTEST_WINDOW * rows_a_time
    window = _quiet_window(ticks - _count_rows(ticks, breaks, shortest), shortest)
    places = _count_rows(ticks, breaks, window or len(ticks))
    line = _Line.fit(times, places)
    if window and (steps := _hidden_steps(ticks, places, window)).any():
        stepped = _Line.fit(times, places + steps)
        if np.std(stepped.misfit) < np.std(line.misfit):
            places, line = places + steps, stepped
    least = min(len(times), max(_SHORTEST_WINDOW, 2 * rows_a_time))
    if line.wanders(window or max(len(times) // 8, least)):
        return _uneven(times, line.period, breaks)
    best = _line_through_ticks(times, places, line) if rows_a_time > 1 else line
    fs = best.rate(given)
    offsets = _stretch_means(times * fs - places, line.stretch)
    return Grid(fs, np.maximum.accumulate(places + np.round(offsets - offsets[0])))
