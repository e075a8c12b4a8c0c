"""What every result offers in a notebook: a short repr, a plot, a table and a report."""

import html
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, cast

from ppg2ecg.common.files import PathLike, atomic
from ppg2ecg.common.remembering import remembering
from ppg2ecg.common.shadowing import require_own
from ppg2ecg.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from reports import Document

_FIGURE_INCHES = (9.0, 3.2)
_FACTS_IN_REPR = 4


class Result(ABC):
    """A dataclass that derives from this needs `repr=False`, to keep the short repr."""

    _notice: ClassVar[str] = ""
    """Words that must go wherever the result is shown."""

    @abstractmethod
    def _facts(self) -> Mapping[str, str]:
        """Labelled values with their units, the most telling first."""

    @abstractmethod
    def _draw(self, ax: "Axes") -> None:
        """Draw the result on one pair of axes, with labels."""

    @abstractmethod
    def to_dataframe(self) -> "pd.DataFrame":
        """Return the result as a table, with units in the columns' names."""

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the result.

        Args:
            ax: The matplotlib axes to draw on. By default those of a new figure.

        Returns:
            The matplotlib figure.

        Examples:
            >>> figure = ppg2ecg.simulate(20).ppg.plot()
            >>> figure.axes[0].get_xlabel()
            'Time (s)'
        """
        ax = axes_for(ax)
        self._draw(ax)
        if self._notice:
            ax.set_title(self._notice, loc="right", fontsize="small")
        return cast("Figure", ax.get_figure(root=True))

    def __repr__(self) -> str:
        facts = list(self._facts().items())[:_FACTS_IN_REPR]
        notice = f". {self._notice}" if self._notice else ""
        return f"<{type(self).__name__} | {', '.join(f'{k}: {v}' for k, v in facts)}{notice}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{html.escape(label)}</th>'
            f'<td style="text-align:left">{html.escape(value)}</td></tr>'
            for label, value in self._facts().items()
        )
        notice = f"<p><em>{html.escape(self._notice)}</em></p>" if self._notice else ""
        return f"<div><strong>{type(self).__name__}</strong><table>{rows}</table>{notice}</div>"


class Reported(Result):
    """A result that has a report."""

    _page: ClassVar[str]
    """The function that makes its `Document`, as "module:name". Pages stand above results and load
    matplotlib, so they are named here as the commands are in `cli`, and not imported."""

    def report(self, path: PathLike) -> Path:
        """Write the report, whole or not at all.

        Args:
            path: A file name that ends in .html or .pdf.

        Returns:
            The path that was written.

        Examples:
            >>> ppg2ecg.evaluate(ppg2ecg.simulate(90)).report("scores.html").name
            'scores.html'
        """
        check_report(path)
        with remembering():
            return write_report(pkgutil.resolve_name(self._page)(self), path)


def axes_for(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new pyplot figure."""
    from matplotlib.axes import Axes

    require_own("reports")
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=_FIGURE_INCHES, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}, but must be matplotlib axes or None.")
    return ax


def check_report(path: PathLike | None) -> None:
    """Refuse a report's name before the work is done, if its ending names no format."""
    if path is None:
        return
    require_own("reports")
    from reports import SUFFIXES

    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} names no kind of report. End it in .html or .pdf.")


def write_report(document: "Document", path: PathLike) -> Path:
    import reports

    with atomic(path) as staged:
        reports.write(document, staged)
    return Path(path)
