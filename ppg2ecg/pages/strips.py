"""A strip on ECG paper: the inferred ECG over the recorded one, and the PPG below."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ppg2ecg.common.arrays import Floats
from ppg2ecg.pages.overview import STRIP_S
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.samples import Signal
from reports import plots

INFERRED_LABEL = "Inferred ECG (not for diagnosis)"
ODD_LABEL = "Not an ordinary beat"

_BAND_HZ = 100.0
"""Enough points for the band of a 40 Hz signal. Its outline is most of a report's size."""
_BOX_S = 0.2
_ROWS = 7
_PAPER, _FINE, _BOLD = "#fffafa", "#f9e2e2", "#edb7b7"


def ecg_strip(
    inferred: Reconstruction | Signal,
    start_s: float,
    *,
    true: Signal | None = None,
    ppg: Signal | None = None,
    title: str = "",
) -> Figure:
    """Draw `STRIP_S` seconds from `start_s`, with any 90 % band and declined span.

    Args:
        inferred: Any part of it that covers the strip. A `Signal` is drawn in the units of `true`.
        start_s: Seconds from the start of the input.
        true: The recorded ECG, band-passed as `Evaluation.reference` is.
        ppg: The pulse that it was inferred from.
        title: Stands above the strip.
    """
    span = start_s, start_s + STRIP_S
    height = 2.15 + 0.6 * (ppg is not None) + 0.15 * bool(title)
    if ppg is None:
        figure, paper = plots.new_figure(height=height)
    else:
        figure, (paper, below) = plots.new_figure(2, height=height, height_ratios=[3, 1])
        pulse = ppg.crop(*span)
        below.plot(pulse.times, pulse.values, color=plots.GREEN, linewidth=0.9)
        below.set(ylabel="PPG", yticks=[], xlim=span)
        below.ticklabel_format(axis="x", useOffset=False, style="plain")
        paper.tick_params(labelbottom=False)
    figure.axes[-1].set_xlabel("Time (s)")
    part, shown = inferred.crop(*span), np.empty(0)
    if true is not None:
        recorded = true.crop(*span)
        paper.plot(recorded.times, recorded.values, color=plots.INK, lw=0.8, label="Recorded ECG")
        shown = recorded.values
    if isinstance(part, Signal):
        paper.plot(part.times, part.values, color=plots.BLUE, linewidth=1.0, label=INFERRED_LABEL)
        rule_paper(paper, span, np.r_[shown, part.values], (true or part).units)
    else:
        draw_inferred(paper, part)
        rule_paper(paper, span, np.r_[shown, part.ecg], part.units)
    paper.set_title(title, loc="left")
    entries = dict(zip(*paper.get_legend_handles_labels()[::-1], strict=True))
    style = {"ncols": 5, "fontsize": plots.FONT_SIZE - 0.5, "frameon": False}
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", **style)
    return figure


def draw_inferred(paper: Axes, part: Reconstruction) -> None:
    """Draw the ECG with its band, and grey out what is declined."""
    paper.plot(part.times, part.ecg, color=plots.BLUE, linewidth=1.0, label=INFERRED_LABEL)
    every = slice(None, None, max(int(part.fs / _BAND_HZ), 1))
    edges = part.times[every], part.lower[every], part.upper[every]
    paper.fill_between(*edges, color=plots.BLUE, alpha=0.2, lw=0, label="90 % band")
    if len(odd_s := part.r_peaks[part.premature]):
        top = paper.get_xaxis_transform()
        paper.plot(
            odd_s, 0 * odd_s + 0.95, "v", ms=4, color=plots.RED, transform=top, label=ODD_LABEL
        )
    for low, high, _ in part.declined:
        paper.axvspan(low, high, color=plots.GREY, alpha=0.25, lw=0, label="Declined")


def rule_paper(axes: Axes, span: tuple[float, float], values: Floats, units: str) -> None:
    """Rule the paper in boxes of 0.2 s by a round amplitude, five small squares a side."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) and np.ptp(known) > 0 else (-1.0, 1.0)
    least = (high - low) / (_ROWS - 1.2)
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10])
    box = float(steps[steps >= least][0])
    bottom = box * np.round(((low + high) / 2 - _ROWS * box / 2) / box)
    axes.set(xlim=span, ylim=(bottom, bottom + _ROWS * box), facecolor=_PAPER)
    axes.set_ylabel(f"ECG ({units})" if units else "ECG")
    # One broken line, as hundreds of minor ticks would take a second to draw.
    for step, colour, width in ((0.2, _FINE, 0.3), (1.0, _BOLD, 0.5)):
        first = np.ceil(span[0] / _BOX_S / step)
        across = _BOX_S * step * (first + np.arange(round((span[1] - span[0]) / _BOX_S / step)))
        up = bottom + box * step * np.arange(round(_ROWS / step) + 1)
        ends = [((x, x, np.nan), (up[0], up[-1], np.nan)) for x in across]
        ends += [((*span, np.nan), (y, y, np.nan)) for y in up]
        axes.plot(
            *np.hstack(ends), color=colour, linewidth=width, zorder=0, scalex=False, scaley=False
        )
    axes.yaxis.set_major_locator(MultipleLocator(2 * box))
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.spines[:].set(visible=True, color=_BOLD)
