"""The house style for figures, and plots that several reports share.

Nothing here touches pyplot or matplotlib's global settings.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from reports import palette
from reports.palette import BLUE, INK, MUTED, PALETTE, RULE

__all__ = ["bland_altman", "box_plot", "confusion_matrix", "legend", "new_figure", "style"]


def __dir__() -> list[str]:
    return __all__


GREEN, GREY, ORANGE = palette.GREEN, palette.GREY, palette.ORANGE
PURPLE, RED, SKY = palette.PURPLE, palette.RED, palette.SKY
PAGE_WIDTH = 6.9
"""The width of a page's text, in inches."""

FONT_SIZE = 8.0
"""The size of labels in points, for text that is placed by hand."""


def style(axes: Axes) -> Axes:
    """Give axes the house style. Labels and titles that are set later keep it.

    Returns:
        The same axes.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> axes = style(Figure().subplots())
    """
    axes.set_prop_cycle(color=PALETTE, linewidth=[1.1] * len(PALETTE))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set(color=MUTED, linewidth=0.6)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=FONT_SIZE - 1, width=0.6)
    axes.tick_params(length=2.5)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(size=FONT_SIZE, color=INK)
        axis.get_offset_text().set_fontsize(FONT_SIZE - 1)
    return axes


class _HouseAxes(Axes):
    """Axes whose titles and legends default to the house's sizes."""

    def set_title(self, label: str, *args: Any, **options: Any) -> Any:
        if "size" not in options:
            options.setdefault("fontsize", FONT_SIZE + 0.5)
        return super().set_title(label, *args, **{"color": INK, **options})

    def legend(self, *args: Any, **options: Any) -> Any:
        return super().legend(*args, **{"fontsize": FONT_SIZE - 1, "frameon": False, **options})


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float = 2.6,
    width: float = PAGE_WIDTH,
    sharex: bool = False,
    sharey: bool = False,
    height_ratios: Sequence[float] | None = None,
    width_ratios: Sequence[float] | None = None,
) -> tuple[Figure, Any]:
    """Return a figure and its styled axes, shaped as by `subplots`. Sizes are in inches.

    Examples:
        >>> figure, (above, below) = new_figure(2, height=3.0, sharex=True)
    """
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(
        rows,
        columns,
        sharex=sharex,
        sharey=sharey,
        height_ratios=height_ratios,
        width_ratios=width_ratios,
        subplot_kw={"axes_class": _HouseAxes},
    )
    for each in figure.axes:
        style(each)
    return figure, axes


def legend(figure: Figure, colours: Mapping[str, str] | None = None) -> None:
    """Put one legend above all axes: of their labelled artists, or of the named `colours`.

    Examples:
        >>> figure, axes = new_figure()
        >>> legend(figure, {"Model": "C0", "Template": "grey"})
    """
    entries: dict[str, Any] = {name: Patch(color=c) for name, c in (colours or {}).items()}
    for axes in figure.axes if colours is None else ():
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        across = max(1, int(14 * figure.get_figwidth() / (max(map(len, entries)) + 6)))
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside upper center",
            ncols=min(len(entries), across),
            fontsize=FONT_SIZE - 0.5,
            frameon=False,
        )


def _spread(difference: NDArray[np.float64], subjects: NDArray[Any]) -> float:
    """The SD of one difference, from its variance between and within subjects.

    Bland and Altman, "Agreement between methods of measurement with multiple observations per
    individual".
    """
    _, own, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    n, k = len(difference), len(counts)
    if k in (1, n):
        return float(difference.std(ddof=1))
    means = np.bincount(own, difference) / counts
    within = np.sum((difference - means[own]) ** 2) / (n - k)
    between = counts @ (means - difference.mean()) ** 2 / (k - 1)
    repeats = (n**2 - counts @ counts) / ((k - 1) * n)
    return float(np.sqrt(within + max(between - within, 0) / repeats))


def bland_altman(
    axes: Axes,
    reference: ArrayLike,
    measured: ArrayLike,
    *,
    units: str = "",
    colour: str = BLUE,
    subjects: ArrayLike | None = None,
) -> tuple[float, float, float]:
    """Plot measured minus reference against their mean, leaving out pairs with a NaN.

    With each pair's `subjects`, the limits allow for repeated measures of one subject.

    Returns:
        The bias and the lower and upper 95 % limits of agreement, in the values' units. They are
        NaN with under two pairs.

    Examples:
        >>> figure, axes = new_figure()
        >>> bland_altman(axes, [60, 70, 80], [61, 72, 83], units="bpm")[0]
        2.0
    """
    pairs = np.array([reference, measured], dtype=float)
    known = np.isfinite(pairs).all(axis=0)
    pairs, whose = pairs[:, known], np.asarray(known & False if subjects is None else subjects)
    difference = pairs[1] - pairs[0]
    suffix = f" ({units})" if units else ""
    axes.set(xlabel=f"Mean{suffix}", ylabel=f"Difference{suffix}")
    opacity = float(np.clip(8 / np.sqrt(len(difference) + 1), 0.15, 0.8))
    axes.plot(pairs.mean(axis=0), difference, "o", color=colour, ms=3, mew=0, alpha=opacity)
    if len(difference) < 2:
        return np.nan, np.nan, np.nan
    bias, reach = float(difference.mean()), 1.96 * _spread(difference, whose[known])
    for level, dashes in ((bias, "-"), (bias - reach, "--"), (bias + reach, "--")):
        axes.axhline(level, color=INK, linewidth=0.7, linestyle=dashes)
    # Rounding to the data's own scale keeps float error from printing as 5.65e-16.
    digits = 6 - int(np.log10(np.abs(pairs).max() or 1.0))
    shown = [f"{round(x, digits):z.3g}" for x in (bias, bias - reach, bias + reach)]
    summary = "bias {}, limits {} to {}".format(*shown)
    axes.text(0.99, 0.99, summary, size=FONT_SIZE - 1.5, ha="right", va="top").set(
        transform=axes.transAxes, color=MUTED
    )
    axes.margins(y=0.18)
    return bias, bias - reach, bias + reach


def box_plot(
    axes: Axes, groups: Mapping[str, ArrayLike], *, colours: Sequence[str] | None = None
) -> None:
    """Draw one horizontal box a group, the first on top: quartiles, 1.5 IQR whiskers, outliers.

    Examples:
        >>> figure, axes = new_figure()
        >>> box_plot(axes, {"Model": [0.9, 0.8, 0.85], "Template": [0.7, 0.6, 0.8]})
    """
    for place, values in enumerate(groups.values()):
        sample = np.asarray(values, dtype=float)
        sample = sample[np.isfinite(sample)]
        if not len(sample):
            continue
        colour = BLUE if colours is None else colours[place]
        low, median, high = np.percentile(sample, [25, 50, 75])
        inside = np.abs(sample - (low + high) / 2) <= 2 * (high - low) + 1e-12
        ends = [sample[inside].min(), sample[inside].max()]
        axes.plot(ends, [place] * 2, color=colour, linewidth=0.8)
        axes.fill_between([low, high], place - 0.3, place + 0.3, color=colour, alpha=0.45, lw=0)
        axes.plot([median] * 2, [place - 0.3, place + 0.3], color=INK, solid_capstyle="butt")
        outliers = sample[~inside]
        axes.plot(outliers, np.full(len(outliers), place), "o", color=colour, ms=2, mew=0)
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set_ylim(len(groups) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color=RULE, linewidth=0.5)


def confusion_matrix(axes: Axes, counts: ArrayLike, labels: Sequence[str]) -> None:
    """Draw counts with true classes as rows, shaded by their share of the row.

    Examples:
        >>> figure, axes = new_figure()
        >>> confusion_matrix(axes, [[9, 1], [2, 8]], ["AF", "sinus"])
    """
    table = np.asarray(counts)
    shares = table / np.maximum(table.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
    for (row, column), count in np.ndenumerate(table):
        colour = "white" if shares[row, column] > 0.55 else INK
        axes.text(column, row, f"{count:g}", ha="center", va="center", color=colour, size=7)
    slanted = len(labels) * max(map(len, labels), default=0) > 20
    axes.set_xticks(range(len(labels)), labels, rotation=40 * slanted)
    axes.set_yticks(range(len(labels)), labels)
    for label in axes.get_xticklabels() if slanted else ():
        label.set(ha="right", rotation_mode="anchor")
    axes.set(xlabel="Predicted", ylabel="True")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
