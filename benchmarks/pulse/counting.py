"""A rate by counting, for references and baselines."""

import numpy as np


def counted_rate(
    times_s: np.ndarray, middles_s: np.ndarray, window_s: float, fewest: int = 2
) -> np.ndarray:
    """The events a minute in each window. NaN where it holds fewer than `fewest`."""
    inside = (times_s[np.abs(times_s - t) <= window_s / 2] for t in middles_s)
    return np.array([60 / np.diff(x).mean() if len(x) >= fewest else np.nan for x in inside])
