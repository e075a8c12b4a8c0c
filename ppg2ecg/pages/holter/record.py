"""What the parts of the report draw on: the events, the signals behind them, and the clock."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppg2ecg._util.start_time import started_at
from ppg2ecg.pages.overview import Overview
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm.events import Events
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.rhythm.summary import PulseRate, pulse_rate
from ppg2ecg.samples import Signal
from reports import plots

WINDOW_S = 12.0
"""The length of an event's strip: a pause of 6 s fits with three beats on either side."""
_ONSET_S = 3.0
"""How much a strip shows of the time before an event that begins suddenly."""
_SUDDEN = ("pause", "run", "noise")

KINDS = {
    "pause": ("Pause", plots.RED),
    "run": ("Run", plots.PURPLE),
    "fast": ("Fast", plots.ORANGE),
    "slow": ("Slow", plots.BLUE),
    "irregular": ("Irregular", plots.GREEN),
    "bigeminy": ("Bigeminy", plots.SKY),
    "premature": ("Premature", plots.INK),
    "noise": ("Noise", plots.GREY),
}
"""Each kind's name and colour, the gravest first."""


def duration(seconds: float) -> str:
    if seconds < 300:
        return f"{seconds:.{int(seconds < 9.95)}f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


@dataclass(frozen=True, eq=False)
class Holter:
    """`inferred` is the ECG over the same span, if there is a model."""

    events: Events
    inferred: Overview | None = None

    @cached_property
    def rate(self) -> PulseRate:
        return pulse_rate(self.events)

    @property
    def length_s(self) -> float:
        return self.events.span_s[1] - self.events.span_s[0]

    @cached_property
    def _began(self) -> datetime.datetime | None:
        """Some files give a time of day with no date, so any date will do."""
        return started_at({"start_date": "2000-01-01", **self.events.record.meta})

    @property
    def has_clock(self) -> bool:
        return self._began is not None

    @cached_property
    def zero_s(self) -> float:
        """What the clock shows at 0 s, in seconds after midnight; 0 for a record with none."""
        t = self._began or datetime.datetime.min
        return 3600 * t.hour + 60 * t.minute + t.second + 1e-6 * t.microsecond

    @cached_property
    def kinds(self) -> list[str]:
        """The kinds of event that occur, the gravest first."""
        return [kind for kind in KINDS if kind in self.events.kind]

    def at(self, time_s: float, seconds: bool = True) -> str:
        """A moment by the record's clock, or else as the time since its start."""
        elapsed = datetime.timedelta(seconds=int(self.zero_s + time_s + 1e-6))
        hours = elapsed.seconds // 3600 + (0 if self.has_clock else 24 * elapsed.days)
        text = f"{hours:02d}:{elapsed.seconds // 60 % 60:02d}"
        text += f":{elapsed.seconds % 60:02d}" if seconds else ""
        return f"{text} on day {elapsed.days + 1}" if seconds and self._names_days else text

    @property
    def _names_days(self) -> bool:
        return self.has_clock and self.length_s > 86_400

    def describe(self, index: int) -> str:
        """One event in words."""
        events = self.events
        start_s, rate_bpm = events.start_s[index], events.rate_bpm[index]
        text = f"{KINDS[events.kind[index]][0]} at {self.at(start_s)}: {events.detail[index]}"
        if events.kind[index] != "premature":
            text += f" for {duration(events.end_s[index] - start_s)}"
            text += f", at {rate_bpm:.0f} bpm" if np.isfinite(rate_bpm) else ""
        doubtful = "doubtful, " if events.confidence[index] < SURE else ""
        verdict = np.nan if events.ecg_agrees is None else events.ecg_agrees[index]
        ecg = {1: "; the recorded ECG agrees", 0: "; the recorded ECG contradicts it"}.get(
            verdict, ""
        )
        shown = np.floor(100 * events.confidence[index] + 1e-9) / 100  # A doubtful one is no 0.50.
        return f"{text} ({doubtful}confidence {shown:.2f}{ecg})"

    def focus_s(self, index: int) -> float:
        """The moment that an event's strip is centred on."""
        start_s, end_s = float(self.events.start_s[index]), float(self.events.end_s[index])
        middle_s = (start_s + end_s) / 2
        sudden = self.events.kind[index] in _SUDDEN
        return min(middle_s, start_s - _ONSET_S + WINDOW_S / 2) if sudden else middle_s

    def window(self, focus_s: float) -> tuple[float, float]:
        """The strip round a moment, moved to lie within the record."""
        low_s, high_s = self.events.span_s
        start_s = max(min(focus_s - WINDOW_S / 2, high_s - WINDOW_S), low_s)
        return start_s, min(start_s + WINDOW_S, high_s)

    def ppg(self, start_s: float, end_s: float) -> Signal:
        record = self.events.record
        if isinstance(record, Recording):
            return record.require("ppg").crop(start_s, end_s)
        return record.read(start_s, end_s, kinds=["ppg"]).require("ppg")
