"""From a continuous signal to cycles of one length and their DCT coefficients, and back."""

import numpy as np
from scipy.fft import dct, idct

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.samples import Signal

__all__ = ["from_coefficients", "join", "to_coefficients"]

CYCLE_LENGTH = 300
"""Zhu's L: the number of points in a scaled cycle, both ends included."""


def cut(signal: Signal, start_s: Floats, end_s: Floats, length: int = CYCLE_LENGTH) -> Floats:
    """Scale each span to `length` points by linear interpolation, shape (n_cycles, length).

    Points in a gap or outside the signal are NaN.
    """
    times = np.linspace(start_s, end_s, length, axis=1)
    if not len(signal):
        return np.full(times.shape, np.nan)
    return np.interp(times, signal.times, signal.values, left=np.nan, right=np.nan)


def normalise(cycles: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the cycles at zero mean and unit variance, then their means and deviations.

    A flat cycle becomes NaN.
    """
    mean, deviation = cycles.mean(axis=1), cycles.std(axis=1)
    deviation[deviation <= 1e-12 * np.abs(mean)] = np.nan
    return (cycles - mean[:, None]) / deviation[:, None], mean, deviation


def to_coefficients(cycles: Floats, count: int) -> Floats:
    """Take the orthonormal discrete cosine transform (DCT) of cycles, shape (n_cycles, length).

    Returns:
        The first coefficients of each, in the cycles' units, shape (n_cycles, count).

    Examples:
        >>> to_coefficients(np.ones((1, 4)), 2).round(6).tolist()
        [[2.0, 0.0]]
    """
    return np.ascontiguousarray(dct(cycles, norm="ortho", axis=1)[:, :count])


def from_coefficients(coefficients: Floats, length: int = CYCLE_LENGTH) -> Floats:
    """Pad the coefficients with zeros and invert the DCT.

    Returns:
        The cycles, in the coefficients' units, shape (n_cycles, length).

    Examples:
        >>> from_coefficients(np.array([[2.0]]), 4).round(6).tolist()
        [[1.0, 1.0, 1.0, 1.0]]
    """
    return idct(coefficients, n=length, norm="ortho", axis=1)


def locate(times: Floats, start_s: Floats, end_s: Floats) -> Ints:
    """Return the index of the cycle that holds each time, or -1. Cycles are in time order."""
    index = np.searchsorted(start_s, times, side="right") - 1
    return np.where(times < np.append(end_s, -np.inf)[index], index, -1)


def join(cycles: Floats, start_s: Floats, end_s: Floats, times: Floats) -> Floats:
    """Stretch each cycle back over its span. Spans and `times` are in seconds.

    Returns:
        The signal at `times`, NaN where there is no cycle.

    Examples:
        >>> join(np.array([[0.0, 4.0]]), np.array([1.0]), np.array([3.0]), np.arange(3.0)).tolist()
        [nan, 0.0, 2.0]
    """
    index = locate(times, start_s, end_s)
    inside = index >= 0
    index, last = index[inside], cycles.shape[1] - 1
    position = last * (times[inside] - start_s[index]) / (end_s - start_s)[index]
    left = np.minimum(position.astype(np.int64), last - 1)
    a, b = cycles[index, left], cycles[index, left + 1]
    joined = np.full(len(times), np.nan)
    joined[inside] = a + (position - left) * (b - a)
    return joined
