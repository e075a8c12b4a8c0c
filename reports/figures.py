"""Making any matplotlib figure safe and light to draw, and drawing it as SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.collections import Collection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from reports.text import printable

RASTER_DPI = 200
_MOST_MARKS = 3000
_MOST_VERTICES = 20_000


def _plain_ticks(axis: Axis) -> None:
    """Keep tick labels, which are made anew at each drawing, literal and printable."""
    if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
        axis.set_minor_formatter(ticker.NullFormatter())
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ticker.LogFormatter):
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    elif not isinstance(formatter, ticker.ScalarFormatter):
        places = list(axis.get_majorticklocs())
        labels = formatter.format_ticks(places)
        if labels != (cleaned := [printable(label) for label in labels]):
            axis.set_ticks(places, cleaned)


def _is_heavy(artist: object) -> bool:
    """Tell whether an artist would make a large, slow file if it were drawn as vectors."""
    if isinstance(artist, QuadMesh):
        return True
    if isinstance(artist, Line2D):
        marked = artist.get_marker() not in ("None", "none", "", " ")
        return len(artist.get_path()) > (_MOST_MARKS if marked else _MOST_VERTICES)
    if isinstance(artist, Collection):
        paths = artist.get_paths()
        marks = max(len(paths), len(artist.get_offsets()))  # type: ignore[arg-type]
        return marks > _MOST_MARKS or sum(map(len, paths)) > _MOST_VERTICES
    return False


@contextmanager
def literal(figure: Figure) -> Iterator[None]:
    """Draw the figure inside this block with its text as typed, and its dense parts as pixels.

    Both formats keep text as text and leave the glyphs to fonts that matplotlib does not see,
    so its warnings of missing ones do not apply.
    """
    settings = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "reports"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        for axes in figure.axes:
            _plain_ticks(axes.xaxis)
            _plain_ticks(axes.yaxis)
        for artist in figure.findobj():
            if isinstance(artist, Text):
                artist.set(parse_math=False, usetex=False, text=printable(artist.get_text()))
            elif _is_heavy(artist):
                artist.set_rasterized(True)
        yield


def as_svg(figure: Figure) -> bytes:
    """Draw a figure as SVG, the same bytes each time."""
    buffer = io.BytesIO()
    with literal(figure):
        figure.savefig(buffer, format="svg", dpi=RASTER_DPI, metadata={"Date": None})
    return buffer.getvalue()
