"""Array types, and the checks and span arithmetic that every stage shares."""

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


def within(times: Floats, spans: Floats) -> Bools:
    """Mark the times inside any `[start, end]` span. Spans have shape (n, 2) and may overlap."""
    spans = np.asarray(spans, dtype=np.float64).reshape(-1, 2)
    begun = np.searchsorted(np.sort(spans[:, 0]), times, side="right")
    ended = np.searchsorted(np.sort(spans[:, 1]), times, side="left")
    return np.asarray(begun > ended)
