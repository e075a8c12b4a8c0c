"""A channel's samples as they are drawn, or set beside those of a faster channel."""

import numpy as np

from ppg2ecg.common.arrays import Floats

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
