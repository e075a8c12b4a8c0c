"""What the viewer is given: a record, its beats, and marks on its time. Also its still picture."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ppg2ecg.beats import Beats
from ppg2ecg.io import Source
from ppg2ecg.pages.overview import Overview
from ppg2ecg.pages.parts import explain_empty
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


_SHORTEST_BIN_S, _MOST_BINS = 3.0, 480


def trend_figure(view: View, marks: Sequence[Mark]) -> Figure:
    kinds = [kind for kind in KINDS if any(mark.kind == kind for mark in marks)]
    lanes, start_s, length_s = max(len(kinds), 1), view.span_s[0], view.span_s[1] - view.span_s[0]
    figure, (above, below) = plots.new_figure(
        2, height=2.3 + 0.15 * lanes, sharex=True, height_ratios=[12, lanes]
    )
    count = max(min(round(length_s / _SHORTEST_BIN_S), _MOST_BINS), 1)
    edges_s = np.linspace(*view.span_s, count + 1)
    time_s, (_, mean, low, high) = (edges_s[1:] + edges_s[:-1]) / 2, view.rate.binned(edges_s)
    above.fill_between(time_s, low, high, color=plots.BLUE, alpha=0.25, lw=0)
    alone = np.isnan(np.r_[np.nan, mean[:-1]]) & np.isnan(np.r_[mean[1:], np.nan])
    above.plot(time_s, mean, ".-", color=plots.BLUE, linewidth=0.8, markevery=alone)
    for name, (bpm, at_s) in view.rate.extremes.items():
        marker = "v" if name == "Lowest" else "^"
        above.plot(at_s, bpm, marker, color=plots.INK, ms=4, label=f"{name}: {bpm:.0f} bpm")
    above.set(ylabel="Rate (bpm)")
    if not len(view.rate.time_s):
        explain_empty(above, "No two clean beats in a row, so there is no rate from beats")
    plots.legend(figure)
    # Cells of a grid, so that a day of bigeminy costs no more to draw than one event.
    cell_s = length_s / (4 * _MOST_BINS)
    for (lane, kind), sure in itertools.product(enumerate(kinds), (False, True)):
        own = [m[1:3] for m in marks if m.kind == kind and (m.standing == "sure") == sure]
        places, tall = (np.reshape(own, (-1, 2)) - start_s) / cell_s, 0.8 if sure else 0.3
        bars = np.unique(np.c_[places[:, 0] // 1, np.diff(places) // 1 + 1], axis=0)
        bars = bars * cell_s + [start_s, 0]
        below.broken_barh(bars.tolist(), (lane - tall / 2, tall), color=KINDS[kind][1], lw=0.5)
    below.set_yticks(range(len(kinds)), [KINDS[kind][0] for kind in kinds])
    below.set_ylim(lanes - 0.4, -0.6)
    view.clock.label(below, view.span_s)
    return figure
