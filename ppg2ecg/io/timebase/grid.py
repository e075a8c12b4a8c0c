"""`Grid`: where a table's rows lie among evenly spaced samples."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints, totals

LONG_GAP = 5
"""In rows. After more, the clock may have restarted between two samples."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The place of each row, in samples from the first: whole, or fractional if rows are uneven.

    Attributes:
        gap_before: Set if the places are fractional: the rows that follow a gap.
        start_s: The time of sample 0 on the scale of the stamps, less the table's first stamp.
        rows: The rows that hold this grid's samples, where they are only some of the table's.
    """

    fs: float
    places: Floats
    gap_before: Bools | None = None
    start_s: float = 0.0
    rows: Ints | None = None

    @property
    def length(self) -> int:
        return int(self.places.max()) + 1

    def place(self, values: Floats) -> Floats:
        """Put a column's values on the grid, with NaN where there is no row."""
        values = values if self.rows is None else values[self.rows]
        if self.gap_before is None:
            known = np.isfinite(values)
            placed = np.full(self.length, np.nan)
            placed[self.places[known].astype(np.int64)] = values[known]
            return placed
        grid = np.arange(self.length)
        following = np.searchsorted(self.places, grid)
        in_gap = self.gap_before[following] & (self.places[following] > grid)
        return np.where(
            in_gap | (grid < self.places[0] - 0.5), np.nan, np.interp(grid, self.places, values)
        )


def means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The mean of `values[start:stop]` for each start and stop."""
    return values[0] + totals(values - values[0], starts, stops) / (stops - starts)
