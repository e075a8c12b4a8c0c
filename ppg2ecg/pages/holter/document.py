"""The report's sections in order, for events alone and for an inferred ECG's report."""

import numpy as np

from ppg2ecg import __version__
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.pages.holter import tables
from ppg2ecg.pages.holter.record import WINDOW_S, Holter
from ppg2ecg.pages.parts import SIMULATED, report
from ppg2ecg.pages.strips import INFERRED_LABEL, draw_inferred, rule_paper
from ppg2ecg.pages.viewer.block import changes, viewer
from ppg2ecg.pages.viewer.traces import recorded
from ppg2ecg.pages.viewer.view import KINDS
from ppg2ecg.rhythm.events import EVENTS_NOTICE, Events
from ppg2ecg.rhythm.summary import AVERAGED, worst_first
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.wave.breathing import breathing_of
from reports import Block, Document, Figure, Note, Paragraph, Section, plots

_LIMITS = (
    "These findings say what the pulse did, not what the heart's rhythm was. A beat that ejects "
    "no blood gives no pulse, movement can mimic or hide an event, and a pulse cannot tell where "
    "in the heart a beat began. A report with no events does not show that the heart is healthy."
)


def summary(holter: Holter) -> list[Block]:
    changed = holter.events.record._corrections.describe()
    notes = [Note(text) for text in (changed, _LIMITS) if text]
    return [tables.findings(holter), tables.facts(holter), *notes]


def _breathing(holter: Holter) -> list[Section]:
    found = breathing_of(sensor_of(holter.events.record), holter.events.beats)
    if not (answered := np.isfinite(found.rate_per_min)).any():
        return []
    figure, axes = plots.new_figure(height=1.4)
    found.plot(axes)
    holter.view.clock.label(axes, holter.events.span_s)
    caption = (
        f"The breathing rate in windows of 60 s, with a median of {found._median():.0f} a minute. "
        f"It is given in the {answered.mean():.0%} of them where two of the pulse's baseline, "
        "height and intervals agree."
    )
    return [Section("Breathing trend", [Figure(figure, caption)])]


def sections(holter: Holter) -> list[Section]:
    """All that follows the summary."""
    title, periods = tables.by_period(holter)
    key = Paragraph(
        f"Each strip is {WINDOW_S:g} s long. The event is shaded, and dots mark the clean pulses."
    )
    limits = holter.events.thresholds
    summarised = {
        "nouns": tables.NOUNS,
        "slow": limits.slow_bpm,
        "fast": limits.fast_bpm,
        "pause": limits.pause_s,
    }
    command = "events" if holter.inferred is None else "reconstruct"
    return [
        Section(
            "Rate trend",
            [viewer(holter.view, holter.marks(), command, summarised), *changes(holter.view)],
        ),
        *_breathing(holter),
        Section("Burden of events", [tables.burden(holter)]),
        Section(title, [periods]),
        Section("The worst of each kind", [key, *worst_strips(holter)]),
    ]


def method(events: Events) -> str:
    limits = events.thresholds
    return (
        f"Events were found from the PPG alone with ppg2ecg {__version__}. A pause is "
        f"{limits.pause_s:g} s or more without a pulse. A slow rate is under {limits.slow_bpm:g} "
        f"bpm and a fast one over {limits.fast_bpm:g} bpm. A premature pulse comes "
        f"{100 * limits.premature_share:.0f} % of the usual interval early or more, and a run is "
        f"{limits.run_beats} or more early or weak pulses in a row. An irregular pulse is reported "
        f"from {limits.irregular_s:g} s. Confidence is a learned probability. "
        f"A lowest or highest rate is the mean over {AVERAGED} intervals between clean pulses. "
        "Rates leave out noise and pauses."
    )


def events_document(events: Events) -> Document:
    holter, record = Holter(events), events.record
    parts = [Section("Summary", summary(holter)), *sections(holter)]
    name = SIMULATED if record.meta.get("simulated") else record.name
    return report("What the pulse did", parts, [method(events)], name, EVENTS_NOTICE)


_NAMED_S = 0.5
"""A declined span is explained in the caption if the strip holds this much of it."""


def _strip(holter: Holter, focus_s: float, index: int | None, caption: str) -> Figure:
    span, view = holter.window(focus_s), holter.view
    rows = len(view.signals) + (holter.inferred is not None)
    figure, _ = plots.new_figure(rows, height=0.65 + 0.8 * rows)
    paper, below = figure.axes[0], figure.axes[-1]
    if "ecg" in view.signals:
        ecg = recorded(view, "ecg", *span)
        figure.axes[-2].plot(ecg.times, ecg.values, color=plots.INK, linewidth=0.6)
        name = "Inferred, not\nfor diagnosis" if view.is_inferred("ecg") else "Recorded\nECG"
        figure.axes[-2].set(ylabel=name, xlim=span, xticks=[], yticks=[])
    if holter.inferred is not None:
        part = holter.inferred.crop(*span)
        draw_inferred(paper, part)
        rule_paper(paper, span, part.ecg, part.units)
        paper.set_title(INFERRED_LABEL, loc="right", fontsize=plots.FONT_SIZE - 1, pad=2)
        paper.set_xticks([])
        caption += " A triangle marks a beat that is not ordinary." if part.premature.any() else ""
        reasons = dict.fromkeys(why for low, high, why in part.declined if high - low > _NAMED_S)
        caption += f" No ECG is drawn where grey: {'; '.join(reasons)}." if reasons else ""
    ppg, beats = recorded(view, "ppg", *span), holter.events.beats
    below.plot(ppg.times, ppg.values, color=plots.GREEN, linewidth=0.9)
    shown = (beats.time_s >= span[0]) & (beats.time_s < span[1]) & (beats.quality >= GOOD_QUALITY)
    if len(ppg):
        heights = np.interp(beats.time_s[shown], ppg.times, ppg.values)
        below.plot(beats.time_s[shown], heights, "o", color=plots.INK, ms=2.2, mew=0)
    if index is not None:
        start_s, end_s, kind = (
            getattr(holter.events, n)[index] for n in ("start_s", "end_s", "kind")
        )
        below.axvspan(start_s, end_s, color=KINDS[kind][1], alpha=0.13, lw=0)
    below.set(ylabel="PPG", yticks=[])
    view.clock.label(below, span)
    below.set_xlabel("")
    return Figure(figure, caption)


def worst_strips(holter: Holter) -> list[Block]:
    strips: list[Block] = []
    shown_s = []
    for kind in holter.kinds:
        index = int(worst_first(holter.events, kind)[0])
        shown_s.append(holter.focus_s(index))
        strips.append(_strip(holter, shown_s[-1], index, f"{holter.describe(index)}."))
    for name, (bpm, time_s) in holter.rate.extremes.items():
        if all(abs(time_s - other_s) > WINDOW_S / 2 for other_s in shown_s):
            shown_s.append(time_s)
            caption = f"The {name.lower()} rate: {bpm:.0f} bpm at {holter.at(time_s)}."
            strips.append(_strip(holter, time_s, None, caption))
    return strips
