"""Array types, and the checks, span arithmetic and resampling that every stage shares."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppg2ecg.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_samples(values: ArrayLike, name: str = "signal") -> Floats:
    """Return one channel as contiguous float64, with infinities and masked samples as NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        samples = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.ravel()
    if samples.ndim != 1:
        raise InputError(f"{name} has shape {samples.shape}. Pass one channel as a 1-D array.")
    infinite = np.isinf(samples)
    return np.where(infinite, np.nan, samples) if infinite.any() else samples


def check_fs(fs: float, minimum: float = 0.0, name: str = "signal") -> float:
    """Return the sampling rate in Hz, refusing one too low to hold a waveform."""
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        rate = math.nan
    if not math.isfinite(rate) or rate <= 0:
        raise InputError(f"fs is {fs!r}, but must be a positive sampling rate in Hz.")
    if rate < minimum:
        raise InputError(
            f"The {name} is sampled at {rate:g} Hz, and a waveform needs at least {minimum:g} Hz. "
            "Check the sampling rate, and that this is a waveform and not a series of heart rates."
        )
    return rate


def runs(mask: Bools) -> Ints:
    """Return the `[start, stop)` index pairs of the true stretches, shape (n_runs, 2)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2).astype(np.int64)


def totals(values: np.ndarray, first: Ints, stop: Ints) -> Floats:
    """The sum of each `values[first[i]:stop[i]]`. The values hold no NaN."""
    running = np.concatenate([[0.0], np.cumsum(values)])
    return np.asarray(running[stop] - running[first])


def within(times: Floats, spans: Floats) -> Bools:
    """Mark the times inside any `[start, end]` span. Spans have shape (n, 2) and may overlap."""
    spans = np.asarray(spans, dtype=np.float64).reshape(-1, 2)
    begun = np.searchsorted(np.sort(spans[:, 0]), times, side="right")
    ended = np.searchsorted(np.sort(spans[:, 1]), times, side="left")
    return np.asarray(begun > ended)


def covered_s(spans: Floats, cover: Floats) -> Floats:
    """How much of each span lies within those of `cover`, whose overlaps count once."""
    if not len(cover):
        return np.zeros(len(spans))
    start, end = cover[np.argsort(cover[:, 0])].T
    reached = np.maximum.accumulate(np.append(-np.inf, end))
    apart = np.column_stack([np.maximum(start, reached[:-1]), reached[1:]])
    total = (apart - apart[:, :1]).cumsum()
    return np.diff(np.interp(spans, apart.ravel(), total))[:, 0]


_MOST_POINTS = 200_000
"""More draw slowly, and show nothing new until one zooms far in."""


def envelope(values: Floats, fs: float) -> tuple[Floats, Floats]:
    """Times from the first sample, and values. Of a long signal, each stretch's two extremes."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values)) / fs, values
    starts = np.arange(0, len(values), 2 * len(values) // _MOST_POINTS)
    extremes = [each.reduceat(values, starts) for each in (np.fmin, np.fmax)]
    return np.repeat(starts / fs, 2), np.column_stack(extremes).ravel()


def unit_range(values: Floats) -> Floats:
    """Scale all but the rarest values to a little under -0.5 to 0.5."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.002, 0.998]) if len(known) else (0.0, 0.0)
    return np.asarray(0.85 * (values - (low + high) / 2) / (high - low or 1.0))


def interpolated(values: Floats, places: Floats) -> Floats:
    """The values at fractional places: exact at whole ones, and NaN outside the samples' span."""
    if not len(values):
        return np.full(len(places), np.nan)
    whole = np.round(places)
    places = np.where(np.abs(places - whole) < 1e-6, whole, places)
    between = np.interp(places, np.arange(len(values)), values, left=np.nan)
    return np.where(places < len(values), between, np.nan)
