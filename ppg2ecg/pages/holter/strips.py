"""A strip of the worst event of each kind, and of the lowest and the highest rate."""

import matplotlib.figure
import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.pages.holter.record import KINDS, WINDOW_S, Holter
from ppg2ecg.pages.holter.trend import label_time
from ppg2ecg.pages.strips import INFERRED_LABEL, draw_inferred, rule_paper
from ppg2ecg.rhythm.summary import worst_first
from reports import Block, Figure, plots

_NAMED_S = 0.5
"""A declined span is explained in the caption if the strip holds this much of it."""


def _strip(holter: Holter, focus_s: float, index: int | None, caption: str) -> Figure:
    span = holter.window(focus_s)
    figure: matplotlib.figure.Figure
    if holter.inferred is None:
        figure, below = plots.new_figure(height=1.45)
    else:
        figure, (paper, below) = plots.new_figure(2, height=2.2, height_ratios=[3, 2])
        part = holter.inferred.crop(*span)
        draw_inferred(paper, part)
        rule_paper(paper, span, part.ecg, part.units)
        paper.set_title(INFERRED_LABEL, loc="right", fontsize=plots.FONT_SIZE - 1, pad=2)
        paper.set_xticks([])
        caption += " A triangle marks a beat that is not ordinary." if part.premature.any() else ""
        reasons = dict.fromkeys(why for low, high, why in part.declined if high - low > _NAMED_S)
        caption += f" No ECG is drawn where grey: {'; '.join(reasons)}." if reasons else ""
    ppg, beats = holter.ppg(*span), holter.events.beats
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
    label_time(holter, below, span)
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
