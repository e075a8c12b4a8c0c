"""The rate while a camera is still recording."""

import sys
from dataclasses import dataclass

import numpy as np

from ppg2ecg.errors import InputError
from rppg.methods.table import waveform_of
from rppg.traces import ColorTraces
from rppg.vitals.rates import WINDOW_S, rate_of

_LATELY_S = 0.6  # Some regions give their colours half a second late.


@dataclass(frozen=True)
class LiveRate:
    """A `watch` for `extract` that shows the latest window's rate on standard error."""

    method: str = "auto"

    def reading(self, traces: ColorTraces) -> str:
        if not len(traces) or np.isnan(traces.crop(traces.time_s[-1] - _LATELY_S).rgb).all():
            return "no face"
        if traces.time_s[-1] - traces.time_s[0] < WINDOW_S:
            return "measuring"
        try:
            rate = rate_of(waveform_of(traces, self.method), "amtc", WINDOW_S).track.rate_bpm[-1]
        except InputError:
            return "measuring"
        return f"{rate:.0f} bpm" if np.isfinite(rate) else "no clear pulse"

    def __call__(self, traces: ColorTraces) -> None:
        clock = f"{traces.time_s[-1]:5.0f} s" if len(traces) else ""
        ending = "\r" if sys.stderr.isatty() else "\n"
        print(f"{clock:7}  {self.reading(traces):15}", end=ending, file=sys.stderr, flush=True)
