"""Moments and lengths of time in words. clock.js words them alike."""

import datetime
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes

from ppg2ecg.common.start_time import started_at

DAY_S = 86_400
TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY_S)


def duration(seconds: float) -> str:
    if seconds < 300:
        return f"{seconds:z.{int(seconds < 9.95)}f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


class Clock(NamedTuple):
    """`zero_s` is what it shows at 0 s, in seconds after midnight; 0 unless it `is_known`."""

    zero_s: float
    is_known: bool
    names_days: bool

    @classmethod
    def of(cls, meta: Mapping[str, Any], length_s: float) -> Self:
        # Some files give a time of day with no date, so any date will do.
        t = started_at({"start_date": "2000-01-01", **meta})
        if t is None:
            return cls(0.0, False, False)
        zero_s = 3600 * t.hour + 60 * t.minute + t.second + 1e-6 * t.microsecond
        return cls(zero_s, True, length_s > DAY_S)

    def at(self, time_s: float, seconds: bool = True) -> str:
        """A moment by the record's clock, or else as the time since its start."""
        elapsed = datetime.timedelta(seconds=int(self.zero_s + time_s + 1e-6))
        hours = elapsed.seconds // 3600 + (0 if self.is_known else 24 * elapsed.days)
        text = f"{hours:02d}:{elapsed.seconds // 60 % 60:02d}"
        text += f":{elapsed.seconds % 60:02d}" if seconds else ""
        return f"{text} on day {elapsed.days + 1}" if self.names_days else text

    def label(self, axes: Axes, span: tuple[float, float]) -> None:
        """Put round times on the x axis."""
        step_s = next((s for s in TICKS_S if span[1] - span[0] <= 9 * s), DAY_S)
        first_s = math.ceil((self.zero_s + span[0]) / step_s) * step_s - self.zero_s
        ticks = np.arange(first_s, span[1] + 1e-6, step_s)
        labels = [self.at(t, step_s < 60 or not self.is_known).split()[0] for t in ticks]
        axes.set_xticks(ticks, labels)
        axes.set(xlim=span, xlabel="Clock time" if self.is_known else "Time from the start")
