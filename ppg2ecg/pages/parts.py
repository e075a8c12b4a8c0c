"""The builders that the reports of all three packages share."""

from collections.abc import Iterable, Mapping, Sequence

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats
from ppg2ecg.notices import RESEARCH
from reports import Block, Document, Paragraph, Section, plots, versions_section

SIMULATED = "A simulated subject"
SIMULATED_NOTE = "This subject is simulated. Real recordings score lower."


def report(
    title: str,
    sections: Iterable[Section],
    methods: Iterable[Block | str],
    subtitle: str,
    notice: str = RESEARCH,
    libraries: Iterable[str] = (),
) -> Document:
    """A report, which ends with its methods and the versions of ours and of further `libraries`."""
    blocks = [Paragraph(part) if isinstance(part, str) else part for part in methods]
    ending = Section("Methods", blocks), versions_section(libraries)
    return Document(title, [*sections, *ending], subtitle, notice)


def box_panels(
    panels: Sequence[tuple[str, Mapping[str, ArrayLike]]], colours: Sequence[str] | None = None
) -> matplotlib.figure.Figure:
    """Box plots of the same groups side by side. Each panel has its axis's label and its values."""
    height = 0.18 * len(panels[0][1]) + 0.75
    figure, _ = plots.new_figure(1, len(panels), height=height, sharey=True)
    for axes, (label, groups) in zip(figure.axes, panels, strict=True):
        plots.box_plot(axes, groups, colours=colours)
        axes.set_xlabel(label)
    return figure


def draw_scatter(axes: Axes, reference: Floats, measured: Floats) -> None:
    """A measure against its reference, over the line on which they are equal."""
    ends = np.nanmin([reference, measured]), np.nanmax([reference, measured])
    axes.plot(ends, ends, color=plots.GREY, linewidth=0.6)
    axes.plot(reference, measured, "o", color=plots.BLUE, ms=3, mew=0, alpha=0.6)


def draw_mean(axes: Axes, x: Floats, mean: Floats, sd: Floats, colour: str, label: str) -> None:
    """A mean wave, with two standard deviations either side."""
    axes.fill_between(x, mean - 2 * sd, mean + 2 * sd, color=colour, alpha=0.15, lw=0)
    axes.plot(x, mean, color=colour, label=label)


def explain_empty(axes: Axes, text: str) -> None:
    axes.text(
        0.5,
        0.5,
        text,
        transform=axes.transAxes,
        ha="center",
        color=plots.MUTED,
        size=plots.FONT_SIZE,
    )
    axes.set(xticks=[], yticks=[])
