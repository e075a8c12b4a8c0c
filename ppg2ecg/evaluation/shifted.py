"""Scores that forgive a constant offset of the inferred ECG, which its user cannot see.

Each window is scored at its one best shift. Errors of shape, and of timing from beat to beat,
still count in full.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.statistics import share_of

WINDOW_S = 30.0
"""Dozens of beats share one shift, so it cannot mend the timing of any one of them."""
MOST_SHIFT_S = 0.5
"""More than the delay of a pulse changes between sessions, or differs between people."""
FLAT = 1e-12
"""A variance under this share of the power is rounding: the inferred ECG is constant there."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Each window that holds scored samples, at its best shift.

    Attributes:
        start_s, end_s: From the first sample.
        shift_s: How late the inferred ECG is. NaN where none is drawn.
        rho: The correlation at that shift.
        scored: The number of scored samples.
        drawn, in_band: How many of them are drawn, and lie inside the band, at that shift.
    """

    start_s: Floats
    end_s: Floats
    shift_s: Floats
    rho: Floats
    scored: Floats
    drawn: Floats
    in_band: Floats

    def scores(self) -> dict[str, float]:
        """Means over the windows, each weighed by its scored samples."""
        known, drawn = np.isfinite(self.shift_s), self.drawn.sum()
        return {
            "rho_shifted": share_of(float(self.rho @ self.scored), self.scored.sum()),
            "band_coverage_shifted": share_of(self.in_band[self.drawn > 0].sum(), drawn),
            "shift_ms": 1e3 * float(np.median(self.shift_s[known])) if known.any() else np.nan,
        }


def best_shifts(
    true: Floats, inferred: Floats, fs: float, scored: Bools, half_band: Floats | None = None
) -> Windows:
    """Find each window's best shift, in whole samples. A declined sample (NaN) counts as zero.

    A last window of under half the length joins the one before it. A window whose true ECG is
    flat has no correlation, and is left out.
    """
    reach, length = int(MOST_SHIFT_S * fs), round(WINDOW_S * fs)
    edges = [*range(0, max(len(true) - length // 2, 1), length), len(true)]
    padded = np.pad(inferred, reach, constant_values=np.nan)
    band = None if half_band is None else np.pad(half_band, reach, constant_values=np.nan)
    rows = []
    for low, high in pairwise(edges):
        x, mask = true[low:high], scored[low:high]
        if not mask.any() or np.ptp(x[mask]) == 0:
            continue
        rho = _correlations(x, mask, np.nan_to_num(padded[low : high + 2 * reach]))
        best = int(np.argmax(rho)) if rho.any() else reach
        error = np.abs(x - padded[low + best : high + best])[mask]
        drawn = np.count_nonzero(~np.isnan(error))
        inside = np.nan if band is None else np.sum(error <= band[low + best : high + best][mask])
        shift_s = (best - reach) / fs if rho.any() else np.nan
        rows.append((low / fs, high / fs, shift_s, rho[best], mask.sum(), drawn, inside))
    return Windows(*np.array(rows, dtype=np.float64).reshape(-1, 7).T)


def _correlations(x: Floats, mask: Bools, y: Floats) -> Floats:
    """Pearson's r of the masked samples of `x` with each stretch of `y` that is as long."""
    weights = mask.astype(np.float64)
    x = np.where(mask, x - x[mask].mean(), 0.0)
    power = np.correlate(y * y, weights)
    variance = power - np.correlate(y, weights) ** 2 / weights.sum()
    varies = variance > FLAT * power
    return np.where(
        varies, np.correlate(y, x) / np.sqrt(np.where(varies, variance, 1) * (x @ x)), 0
    )
