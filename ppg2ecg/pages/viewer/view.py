"""What the viewer is given: a record, its beats, and marks on its time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ppg2ecg.beats import Beats
from ppg2ecg.io import Source
from ppg2ecg.pages.overview import Overview
from ppg2ecg.pages.viewer.clock import Clock
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm.summary import PulseRate
from reports import plots

KINDS = {
    "pause": ("Pause", plots.RED),
    "run": ("Run", plots.PURPLE),
    "irregular": ("Irregular", plots.GREEN),
    "fast": ("Fast", plots.ORANGE),
    "slow": ("Slow", plots.BLUE),
    "bigeminy": ("Bigeminy", plots.SKY),
    "premature": ("Premature", plots.INK),
    "noise": ("Noise", plots.GREY),
    "early": ("Early beat", plots.INK),
    "unsure": ("Unsure", plots.GREY),
    "declined": ("No ECG", plots.MUTED),
}
"""Each kind of mark's name and colour, the gravest first. The last three are no events."""


class Mark(NamedTuple):
    """A span to step to. `standing` is "sure", "doubtful" or "contradicted"."""

    kind: str
    start_s: float
    end_s: float
    text: str
    confidence: float = 1.0
    standing: str = "sure"
    reason: str = ""


@dataclass(frozen=True, eq=False)
class View:
    """`beats` are those of `signal`, "ppg" or "ecg". Corrections are timed from `origin_s`."""

    record: Recording | Source
    beats: Beats
    span_s: tuple[float, float]
    rate: PulseRate
    inferred: Overview | None = None
    signal: str = "ppg"
    origin_s: float = 0.0

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(self.record.meta, self.span_s[1] - self.span_s[0])

    def is_inferred(self, trace: str) -> bool:
        """A record's own ECG may be one that was inferred and written to a file."""
        return trace == "inferred" or (trace == "ecg" and bool(self.record.meta.get("inferred")))

    @property
    def signals(self) -> list[str]:
        """The record's signals that share the clock of the beats."""
        record = self.record
        apart = isinstance(record, Recording) and record.ecg_clock is not None
        one = record.ppg is None or record.ecg is None or record.ecg is record.ppg
        return [self.signal] if one or apart else ["ppg", "ecg"]
