"""The rate over time with the events below it, and the signal that the reader can open."""

import itertools
import math

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from ppg2ecg._util.arrays import within
from ppg2ecg.pages.holter.record import KINDS, WINDOW_S, Holter
from ppg2ecg.pages.strips import ODD_LABEL
from ppg2ecg.rhythm.summary import AVERAGED, worst_first
from ppg2ecg.samples import Signal
from reports import plots
from reports.timeline import Panel, Samples, Span, Timeline, Trend

WHOLE_S = 1800.0
"""The longest record of which the file holds all the signal."""
_STORED_SAMPLES = 1_500_000
_MOST_SPANS = 12_000
"""These take 4 and 1.2 MB. With the plotting library's 5 MB, a day's file is under 15 MB."""
_PPG_HZ, _ECG_HZ = 50.0, 125.0
"""The least rates that show a pulse and a QRS complex. A faster signal is thinned towards them."""
_ECG_LABEL = "Inferred ECG\n(not for diagnosis)"
_SHORTEST_BIN_S = 3.0
_PRINTED_BINS, _LIVE_BINS = 480, 8640
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


def label_time(holter: Holter, axes: Axes, span: tuple[float, float]) -> None:
    """Put round times of the clock on the x axis."""
    step_s = next((s for s in _TICKS_S if span[1] - span[0] <= 9 * s), _TICKS_S[-1])
    first_s = math.ceil((holter.zero_s + span[0]) / step_s) * step_s - holter.zero_s
    ticks = np.arange(first_s, span[1] + 1e-6, step_s)
    labels = [holter.at(t, step_s < 60 or not holter.has_clock).split()[0] for t in ticks]
    axes.set_xticks(ticks, labels)
    axes.set(xlim=span, xlabel="Clock time" if holter.has_clock else "Time from the start")


def _trend(holter: Holter, most_bins: int) -> Trend:
    count = max(min(round(holter.length_s / _SHORTEST_BIN_S), most_bins), 1)
    edges_s = np.linspace(*holter.events.span_s, count + 1)
    _, mean, low, high = holter.rate.binned(edges_s)
    return Trend("Pulse rate (bpm)", float(edges_s[0]), holter.length_s / count, mean, low, high)


def _figure(holter: Holter) -> matplotlib.figure.Figure:
    events, trend, lanes = holter.events, _trend(holter, _PRINTED_BINS), max(len(holter.kinds), 1)
    figure, (above, below) = plots.new_figure(
        2, height=2.3 + 0.15 * lanes, sharex=True, height_ratios=[12, lanes]
    )
    time_s = trend.start_s + trend.step_s * (np.arange(np.size(trend.mean)) + 0.5)
    above.fill_between(time_s, trend.low, trend.high, color=plots.BLUE, alpha=0.25, lw=0)
    above.plot(time_s, trend.mean, color=plots.BLUE, linewidth=0.8)
    for name, (bpm, at_s) in holter.rate.extremes.items():
        marker = "v" if name == "Lowest" else "^"
        above.plot(at_s, bpm, marker, color=plots.INK, ms=4, label=f"{name}: {bpm:.0f} bpm")
    above.set(ylabel=trend.label)
    plots.legend(figure)
    # Cells of a grid, so that a day of bigeminy costs no more to draw than one event.
    cells = 4 * _PRINTED_BINS
    for lane, kind in enumerate(holter.kinds):
        places = (events.spans(kind) - trend.start_s) / holter.length_s * cells
        bars = np.unique(
            np.column_stack([places[:, 0] // 1, np.diff(places)[:, 0] // 1 + 1]), axis=0
        )
        bars = bars * holter.length_s / cells + [trend.start_s, 0]
        below.broken_barh(bars.tolist(), (lane - 0.35, 0.7), color=KINDS[kind][1], linewidth=0.5)
    below.set_yticks(range(len(holter.kinds)), [KINDS[kind][0] for kind in holter.kinds])
    below.set_ylim(lanes - 0.4, -0.6)
    label_time(holter, below, events.span_s)
    return figure


def _thinned(signal: Signal, least_fs: float) -> Samples:
    """Means of whole groups of samples, so that noise is not folded into the signal."""
    group = max(int(signal.fs / least_fs), 1)
    values = signal.values[: len(signal) // group * group].reshape(-1, group).mean(axis=1)
    return Samples(signal.start_s + (group - 1) / 2 / signal.fs, signal.fs / group, values)


def _panels(holter: Holter, windows: list[tuple[float, float]]) -> tuple[list[Panel], int]:
    """The signals of the first windows, as many as there is room for, and their number."""
    pulses, beats, stored = [], [], 0
    for window in windows:
        if stored > _STORED_SAMPLES:
            break
        pulses.append(_thinned(holter.ppg(*window), _PPG_HZ))
        stored += np.size(pulses[-1].values)
        if holter.inferred is not None:
            beats.append(_thinned(holter.inferred.ecg(*window), _ECG_HZ))
            stored += np.size(beats[-1].values)
    panels = [Panel("PPG", plots.GREEN, pulses)]
    if holter.inferred is not None:
        drawn = holter.inferred.beats
        odd_s = drawn.r_peaks[drawn.premature]
        odd_s = odd_s[within(odd_s, np.array(windows[: len(beats)]))].tolist()
        panels.insert(0, Panel(_ECG_LABEL, plots.BLUE, beats, odd_s, ODD_LABEL))
    return panels, len(pulses)


def timeline(holter: Holter) -> Timeline:
    events, whole = holter.events, holter.length_s <= WHOLE_S + 1
    # The kinds take turns, so that a flood of one leaves room for the worst of the others.
    turns = itertools.zip_longest(*(worst_first(events, kind).tolist() for kind in holter.kinds))
    ranked = [index for turn in turns for index in turn if index is not None][:_MOST_SPANS]
    spans = [
        Span(
            events.start_s[i],
            events.end_s[i],
            holter.focus_s(i),
            KINDS[events.kind[i]][0],
            holter.describe(i),
        )
        for i in ranked
    ]
    moments = [extreme.time_s for extreme in holter.rate.extremes.values()] or [events.span_s[0]]
    windows = [holter.window(t) for t in (*moments, *(span.focus_s for span in spans))]
    panels, held = _panels(holter, [events.span_s] if whole else windows)
    caption = (
        f"The mean pulse rate, with the range of its mean over {AVERAGED} beats, and the events "
        "below. The line is broken where no pulse could be read."
    )
    if not whole and held - len(moments) < len(events):
        caption += (
            f" In HTML, {len(spans):,} of the {len(events):,} events are marked and "
            f"{held - len(moments):,} have a strip: the worst of each kind."
        )
    lanes = [KINDS[kind] for kind in holter.kinds]
    trend = _trend(holter, _LIVE_BINS)
    return Timeline(
        _figure(holter), trend, lanes, spans, panels, WINDOW_S, whole, holter.zero_s, caption
    )
