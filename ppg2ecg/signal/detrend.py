"""Smoothness-priors detrending (Tarvainen, Ranta-aho and Karjalainen; Zhu, eq. 5.12)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded

from ppg2ecg.common.arrays import Floats, as_samples, check_fs, runs
from ppg2ecg.errors import InputError

__all__ = ["detrend"]

# Past this the system's condition number, 16 times the penalty, leaves under three digits.
_LARGEST_PENALTY = 1e12


def detrend(x: ArrayLike, fs: float, cutoff_hz: float) -> Floats:
    """Subtract a smooth trend, in linear time and without shifting anything.

    The trend minimises `|x - trend|^2 + penalty * |second difference of trend|^2`. Each stretch
    between gaps (NaN) is detrended on its own, and gaps stay gaps.

    Departure from the papers: the penalty follows from `cutoff_hz`, the frequency that keeps
    half its amplitude, so that a setting means the same at every sampling rate.

    Args:
        x: The samples.
        fs: Their sampling rate in Hz.
        cutoff_hz: Slower changes than this are the trend.

    Returns:
        The samples less their trend, in their own units.

    Examples:
        >>> bool(np.abs(detrend(np.arange(500.0), fs=50, cutoff_hz=0.5)).max() < 1e-3)
        True
    """
    x, fs = as_samples(x), check_fs(fs)
    lowest_hz = cutoff_of(_LARGEST_PENALTY, fs)
    if not lowest_hz <= cutoff_hz < fs / 2:
        raise InputError(
            f"cutoff_hz is {cutoff_hz!r}, but at {fs:g} Hz it must lie between "
            f"{lowest_hz:.2g} and {fs / 2:g} Hz."
        )
    penalty = (2 * math.sin(math.pi * cutoff_hz / fs)) ** -4
    detrended = np.full_like(x, np.nan)
    for start, stop in runs(~np.isnan(x)):
        detrended[start:stop] = _residual(x[start:stop], penalty)
    return detrended


def cutoff_of(penalty: float, fs: float) -> float:
    """Return the cut-off in Hz that a penalty (Tarvainen's lambda squared) has at a rate."""
    return fs / math.pi * math.asin(penalty**-0.25 / 2)


def _residual(x: Floats, penalty: float) -> Floats:
    """Return x less its trend, as `D'(I / penalty + D D')^-1 D x`.

    In this form of eq. 5.12 the offset and the slope drop out before the solve, so raw ADC counts
    lose no precision.
    """
    if len(x) < 3:
        return np.zeros_like(x)
    bands = np.empty((3, len(x) - 2), order="F")
    bands[0], bands[1], bands[2] = 6 + 1 / penalty, -4, 1
    weights = solveh_banded(bands, np.diff(x, 2), lower=True, overwrite_ab=True, check_finite=False)
    return np.diff(np.pad(weights, 2), 2)
