"""A strip of the worst event of each kind, and of the lowest and the highest rate."""

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.pages.holter.record import WINDOW_S, Holter
from ppg2ecg.pages.strips import INFERRED_LABEL, draw_inferred, rule_paper
from ppg2ecg.pages.viewer.traces import recorded
from ppg2ecg.pages.viewer.view import KINDS
from ppg2ecg.rhythm.summary import worst_first
from reports import Block, Figure, plots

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
