"""Taking out the steps of a clock that was set while it stamped the rows."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.start_time import known_start, moved, started_later, unix_start
from ppg2ecg.errors import warn
from ppg2ecg.io.time_units import EPOCH_S
from ppg2ecg.io.timebase.stamps import LONGEST_STEP_BACK_S

_HOUR_S, _HOUR_DOUBT_S = 3600.0, 1.0
"""A step this near to an hour is taken for a change between summer and winter time."""
_LAST_HOUR_OF_CHANGE = 4
"""Summer time begins on the hour, and nowhere later in the night than this."""
_ROWS_COMPARED = 256
_FEWEST_ROWS = 10
"""A clock keeps its new setting for this many rows at least. Fewer are stamps that are wrong."""


def _size_s(times: Floats, low: int, row: int, high: int) -> float:
    """How far the stamps from `row` on lie off the line of those before, whatever their jitter."""
    sides = (
        times[max(low, row - _ROWS_COMPARED) : row],
        times[row : min(high, row + _ROWS_COMPARED)],
    )
    longer = max(sides, key=len)
    lag = len(longer) // 2
    period = np.mean(longer[lag:] - longer[:-lag]) / lag
    before = np.median(sides[0] + period * np.arange(len(sides[0]), 0, -1))
    size_s = float(np.median(sides[1] - period * np.arange(len(sides[1]))) - before)
    is_hour = abs(abs(size_s) - _HOUR_S) < _HOUR_DOUBT_S
    return float(np.copysign(_HOUR_S, size_s)) if is_hour else size_s


def _is_undone(times: Floats, edges: Ints, k: int) -> bool:
    """Whether the jumps either side of a step back make up for it, as for rows out of place."""
    back_s = times[edges[k] - 1] - times[edges[k]]
    around = [row for row in edges[[k - 1, k + 1]] if 0 < row < len(times)]
    jumps_s = [times[row] - times[row - 1] for row in around]
    return any(abs(jump_s / back_s - 1) < 0.02 for jump_s in (*jumps_s, sum(jumps_s)))


class SteadyTimes:
    """Mends one block of times after another, each in seconds from the table's first row.

    A lasting step back, a leap of years and the hour that summer time skips are the clock being
    set, and the rows count on across them. Any other step forward is a gap, and stays.
    """

    def __init__(self) -> None:
        self._set_s, self._synced_s, self._last = 0.0, 0.0, np.empty(0)

    def start(self, origin: Mapping[str, Any]) -> dict[str, Any]:
        """The facts of the start, by the true date if the clock learnt that on the way."""
        start = started_later(origin, self._synced_s)
        if self._synced_s and EPOCH_S[0] < start.get("time_origin_s", 0) < EPOCH_S[1]:
            return unix_start(start["time_origin_s"])
        return start

    def mended(self, seconds: Floats, rows: Ints, origin: Mapping[str, Any]) -> Floats:
        """`rows` numbers the block's rows from 0, and `origin` is what the first row said."""
        known = np.isfinite(seconds)
        times, held = np.concatenate([self._last, seconds[known]]), len(self._last)
        steps, shift_s = np.diff(times), np.zeros(len(seconds))
        at = np.flatnonzero(np.abs(steps) > LONGEST_STEP_BACK_S) + 1
        edges = np.concatenate([[0], at, [len(times)]])
        lasting = np.minimum(np.diff(edges)[:-1], np.diff(edges)[1:]) >= _FEWEST_ROWS
        # A clock may learn the date after its very first row.
        leaps = (steps[at - 1] > limits.DURATION_S) & (np.diff(edges)[1:] >= _FEWEST_ROWS)
        large = (steps[at - 1] < 0) | (steps[at - 1] > _HOUR_S / 2)
        before_s, places = self._set_s, np.flatnonzero(known)
        for k in np.flatnonzero(((lasting & large) | leaps) & (at >= held)) + 1:
            size_s, place = _size_s(times, *edges[k - 1 : k + 2]), places[edges[k] - held]
            if size_s < 0 and _is_undone(times, edges, int(k)):
                continue
            if self._is_setting(size_s, times[edges[k]], f"data row {rows[place] + 1:,}", origin):
                shift_s[place], self._set_s = size_s, self._set_s + size_s
        # The next block is judged with these last rows, so that a step at the seam shows.
        self._last = times[max(edges[-2], len(times) - _ROWS_COMPARED) :].copy()
        return seconds - (before_s + np.cumsum(shift_s)) if self._set_s or before_s else seconds

    def _is_setting(
        self, size_s: float, time_s: float, where: str, origin: Mapping[str, Any]
    ) -> bool:
        kept = "The rows are read on with no gap, and clock times keep to the"
        if size_s > limits.DURATION_S:
            self._synced_s += size_s if abs(self._set_s) < limits.DURATION_S else 0.0
            warn(f"The clock was set to another year at {where}. {kept} later date.")
            return True
        if size_s < 0:
            warn(
                f"The clock steps back by {-size_s:.5g} s at {where}. {kept} earlier setting. "
                "If another recording begins there, split the file."
            )
            return True
        start = known_start(origin)
        if size_s != _HOUR_S or start is None:
            return False
        lands = moved(start, time_s + _HOUR_DOUBT_S) or datetime.time()
        if start.tzinfo is None and lands.minute == 0 and lands.hour <= _LAST_HOUR_OF_CHANGE:
            warn(f"The clock skips an hour at {where}, as for summer time. {kept} earlier setting.")
            return True
        warn(
            f"The clock skips exactly an hour at {where}, which is read as a gap. If it was set "
            "to summer time there, correct the later times."
        )
        return False
