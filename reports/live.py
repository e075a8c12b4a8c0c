"""A block that a script brings to life in HTML. A document holds one at most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True, eq=False)
class Live:
    """Where no script runs, as in a PDF or on paper, `figure` stands in its place.

    Attributes:
        markup, script: The program's own HTML and JavaScript module. They must hold no user's text.
        days: Each makes the bytes that the script finds in the elements of class "data", in
            base 64. The report is written once for each day.
    """

    figure: "matplotlib.figure.Figure"
    markup: str
    script: str
    days: Sequence[Callable[[], Sequence[bytes]]]
    caption: str = ""
