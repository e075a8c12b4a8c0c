"""What the parts of the report draw on: the events, and the signals behind them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.pages.overview import Overview
from ppg2ecg.pages.viewer.clock import duration
from ppg2ecg.pages.viewer.view import KINDS, Mark, View
from ppg2ecg.rhythm.events import Events
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.rhythm.summary import (
    PulseRate,
    believed,
    episode_extremes,
    pulse_rate,
    vouched,
    worst_first,
)

WINDOW_S = 12.0
"""The length of an event's strip: a pause of 6 s fits with three beats on either side."""
_ONSET_S = 3.0
"""How much a strip shows of the time before an event that begins suddenly."""
_SUDDEN = ("pause", "run", "noise")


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
    def extremes(self) -> tuple[Floats, Floats]:
        """The rate and the time of each slow or fast episode at its worst."""
        return episode_extremes(self.events, self.rate)

    @cached_property
    def _vouched(self) -> Bools:
        return vouched(self.events)

    @cached_property
    def kinds(self) -> list[str]:
        """The kinds of event that occur, the gravest first."""
        return [kind for kind in KINDS if kind in self.events.kind]

    @cached_property
    def view(self) -> View:
        events = self.events
        return View(events.record, events.beats, events.span_s, self.rate, self.inferred)

    def at(self, time_s: float, seconds: bool = True) -> str:
        return self.view.clock.at(time_s, seconds)

    def marks(self) -> list[Mark]:
        """The events for the viewer, the gravest sure one first."""
        events, sure, wrong = self.events, believed(self.events), self.events._contradicted
        ranked = [i for kind in self.kinds for i in worst_first(events, kind).tolist()]
        return [
            Mark(
                str(events.kind[i]),
                float(events.start_s[i]),
                float(events.end_s[i]),
                self.describe(i),
                float(events.confidence[i]),
                "sure" if sure[i] else "contradicted" if wrong[i] else "doubtful",
                str(events.detail[i]),
            )
            for i in sorted(ranked, key=lambda i: events.kind[i] == "noise" or not sure[i])
        ]

    def describe(self, index: int) -> str:
        """One event in words."""
        events = self.events
        kind, start_s, bpm = events.kind[index], events.start_s[index], self.extremes[0][index]
        text = f"{KINDS[kind][0]} at {self.at(start_s)}: {events.detail[index]}"
        if kind != "premature":
            text += f" for {duration(events.end_s[index] - start_s)}"
        if np.isfinite(bpm):
            text += f", {'down' if kind == 'slow' else 'up'} to {bpm:.0f} bpm"
        if kind == "noise":
            return text
        doubtful = "doubtful, " if events.confidence[index] < SURE else ""
        verdict = np.nan if events.ecg_agrees is None else events.ecg_agrees[index]
        said = {1.0: "; the recorded ECG agrees", 0.0: "; the recorded ECG contradicts it"}
        ecg = said.get(verdict, "")
        shown = np.floor(100 * events.confidence[index] + 1e-9) / 100  # A doubtful one is no 0.50.
        judged = f"{doubtful}confidence {shown:.2f}"
        return f"{text} ({'confirmed by a person' if self._vouched[index] else judged}{ecg})"

    def focus_s(self, index: int) -> float:
        """The moment that an event's strip is centred on."""
        if np.isfinite(worst_s := self.extremes[1][index]):
            return float(worst_s)
        start_s, end_s = float(self.events.start_s[index]), float(self.events.end_s[index])
        middle_s = (start_s + end_s) / 2
        sudden = self.events.kind[index] in _SUDDEN
        return min(middle_s, start_s - _ONSET_S + WINDOW_S / 2) if sudden else middle_s

    def window(self, focus_s: float) -> tuple[float, float]:
        """The strip round a moment, moved to lie within the record."""
        low_s, high_s = self.events.span_s
        start_s = max(min(focus_s - WINDOW_S / 2, high_s - WINDOW_S), low_s)
        return start_s, min(start_s + WINDOW_S, high_s)
