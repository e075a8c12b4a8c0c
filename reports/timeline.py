"""A block that the reader of an HTML report can explore: a trend, its spans, and detail below."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import matplotlib.figure
    from numpy.typing import ArrayLike


class Trend(NamedTuple):
    """A quantity in even bins that start at `start_s`: its mean and range. NaN leaves a hole."""

    label: str
    start_s: float
    step_s: float
    mean: "ArrayLike"
    low: "ArrayLike"
    high: "ArrayLike"


class Span(NamedTuple):
    """A marked span in its lane. Clicking it shows the detail round `focus_s`."""

    start_s: float
    end_s: float
    focus_s: float
    lane: str
    text: str


class Samples(NamedTuple):
    """Evenly spaced values from `start_s`, at `fs` Hz. NaN leaves a hole."""

    start_s: float
    fs: float
    values: "ArrayLike"


class Panel(NamedTuple):
    """One row of the detail, with the stretches of it that the file holds, and marked times."""

    label: str
    colour: str
    stretches: Sequence[Samples]
    marks_s: Sequence[float] = ()
    marks_label: str = ""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where no script runs, as in a PDF or on paper, `figure` stands in its place.

    Attributes:
        lanes: Each lane's name and colour, from the top.
        window_s: How much of the detail is shown at once.
        whole: Whether the panels hold all of the time, so that the reader can scroll through it.
        zero_s: Seconds since 1970 at time 0, to label the axes as a clock.
    """

    figure: "matplotlib.figure.Figure"
    trend: Trend
    lanes: Sequence[tuple[str, str]]
    spans: Sequence[Span]
    panels: Sequence[Panel]
    window_s: float
    whole: bool
    zero_s: float = 0.0
    caption: str = ""
