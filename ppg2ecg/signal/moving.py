"""Statistics over a window of time that moves along the pulses. NaN is left out."""

from typing import Literal

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints, totals
from ppg2ecg.common.jit import kernel


class Window:
    """For each pulse, the pulses from `start_s` to `end_s` after it. Negative is before it."""

    def __init__(self, time_s: Floats, start_s: float, end_s: float) -> None:
        self.low = np.searchsorted(time_s, time_s + (start_s - 1e-6))
        self.high = np.searchsorted(time_s, time_s + (end_s + 1e-6))

    @property
    def count(self) -> Ints:
        return self.high - self.low

    def total(self, values: np.ndarray) -> Floats:
        return totals(values, self.low, self.high)

    def mean(self, values: Floats) -> Floats:
        known = values == values
        count = self.total(known)
        return self.total(np.where(known, values, 0.0)) / np.where(count > 0, count, np.nan)

    def quantile(self, values: Floats, share: float, fewest: int = 1) -> Floats:
        """NaN where fewer than `fewest` values are known."""
        return _quantile(values, self.low, self.high, share, fewest, lower=False)

    def median(self, values: Floats, fewest: int = 1) -> Floats:
        return self.quantile(values, 0.5, fewest)


def window_median(values: Floats, first: Ints, stop: Ints) -> Floats:
    """The lower median of each `values[first[i]:stop[i]]`, for windows that only move on."""
    return _quantile(values, first, stop, 0.5, 1, lower=True)


def _quantile(
    values: Floats, low: Ints, high: Ints, share: float, fewest: int, lower: bool
) -> Floats:
    out, values = np.full(len(low), np.nan), np.ascontiguousarray(values, np.float64)
    _quantiles(values, low, high, share, fewest, lower, np.empty(len(values)), out)
    return out


@kernel
def _quantiles(
    values: Floats,
    low: Ints,
    high: Ints,
    share: float,
    fewest: int,
    lower: bool,
    held: Floats,
    out: Floats,
) -> None:
    """Keep the window's values in order in `held`, as they enter and leave."""
    n = first = stop = 0
    for k in range(len(out)):
        while stop < high[k]:
            value, j = values[stop], n
            stop += 1
            if value == value:
                while j > 0 and held[j - 1] > value:
                    held[j] = held[j - 1]
                    j -= 1
                held[j] = value
                n += 1
        while first < low[k]:
            value = values[first]
            first += 1
            if value == value:
                n -= 1
                for j in range(n):
                    held[j] = held[j] if held[j] < value else held[j + 1]
        if n >= fewest:
            place = share * (n - 1)
            j = int(place)
            part = 0.0 if lower else place - j
            out[k] = (1 - part) * held[j] + part * held[j + 1] if part else held[j]


def row_medians(rows: Floats, fewest: int = 1) -> Floats:
    """The median of each row's known values, which `nanmedian` is slow to give and warns about."""
    ordered, count = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(ordered, np.hstack([(count - 1) // 2, count // 2]), axis=1)
    return np.where(count[:, 0] >= fewest, middle.mean(axis=1), np.nan)


def running_medians(rows: np.ndarray, half: int, ends: Literal["edge", "reflect"]) -> np.ndarray:
    """Down each column, the median of the `half` rows either side and a row's own. No NaN.

    All the columns move at once, which is many times as fast as SciPy's filter.
    """
    padded = np.ascontiguousarray(np.pad(rows, ((half, half + 1), (0, 0)), ends))
    held = np.pad(np.sort(padded[: 2 * half + 1], axis=0), ((0, 1), (0, 0)), constant_values=np.inf)
    out = np.empty(rows.shape, rows.dtype)
    _slide(padded, np.ascontiguousarray(held), np.empty_like(padded[0]), out)
    return out


@kernel
def _slide(rows: np.ndarray, held: np.ndarray, below: np.ndarray, out: np.ndarray) -> None:
    """Keep each column of `held` in order, as one row leaves and another enters."""
    size = len(held) - 1
    for k in range(len(out)):
        leaving, entering = rows[k], rows[k + size]
        for i in range(len(below)):
            out[k, i], below[i] = held[size // 2, i], -np.inf
        for j in range(size):
            own, above = held[j], held[j + 1]
            for i in range(len(below)):
                here, higher = own[i], above[i]
                stays = here if here < leaving[i] else higher
                own[i], below[i] = max(below[i], min(stays, entering[i])), stays


def lagged(values: np.ndarray, lag: int, fill: float = np.nan) -> np.ndarray:
    """Each pulse's value from `lag` pulses before. A negative lag looks ahead."""
    out = np.full_like(values, fill)
    if lag >= 0:
        out[lag:] = values[: max(len(values) - lag, 0)]
    else:
        out[:lag] = values[-lag:]
    return out


def mean_of_last(values: Floats, count: int) -> Floats:
    """The mean over each pulse and those before it, `count` in all; NaN if one is unknown."""
    if len(values) < count:
        return np.full(len(values), np.nan)
    means = np.convolve(values, np.full(count, 1 / count), "valid")
    return np.concatenate([np.full(count - 1, np.nan), means])


def ramp(values: Floats, none: float, full: float) -> Floats:
    """Evidence that grows evenly from 0 at `none` to 1 at `full`. NaN gives 0."""
    return np.asarray(
        np.fmax((values.clip(min(none, full), max(none, full)) - none) / (full - none), 0)
    )
