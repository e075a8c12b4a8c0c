"""What a report is made of. No text here is ever read as markup."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas


@dataclass(frozen=True, eq=False)
class Live:
    """A block that a script brings to life in HTML. A document holds one at most.

    Where no script runs, as in a PDF or on paper, `figure` stands in its place.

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


@dataclass(frozen=True)
class Paragraph:
    """Running text.

    Examples:
        >>> reports.Paragraph("Ten subjects took part.").text
        'Ten subjects took part.'
    """

    text: str


@dataclass(frozen=True)
class Note:
    """A call-out, for what the reader must not miss.

    Examples:
        >>> note = reports.Note("Subject 4 moved throughout.")
    """

    text: str


@dataclass(frozen=True)
class Facts:
    """Labelled values, one a line.

    Examples:
        >>> facts = reports.Facts({"Subjects": 10, "Mean rate (bpm)": 71.5})
    """

    items: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Table:
    """A DataFrame. Floats are rounded by column; its index is shown if it is named or text.

    Examples:
        >>> import pandas as pd
        >>> table = reports.Table(pd.DataFrame({"rho": [0.91, 0.88]}), "Scores by subject.")
    """

    frame: "pandas.DataFrame"
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Figure:
    """A matplotlib figure, shown at its own size or shrunk to the page.

    Examples:
        >>> figure = reports.Figure(ppg2ecg.simulate(10).ppg.plot(), "Ten seconds of PPG.")
    """

    figure: "matplotlib.figure.Figure"
    caption: str = ""


Block = Paragraph | Note | Facts | Table | Figure | Live


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it.

    Examples:
        >>> section = reports.Section("Cohort", [reports.Paragraph("Ten subjects took part.")])
    """

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A whole report. The `notice` stands on every page of a PDF and stays in view in HTML.

    Examples:
        >>> document = reports.Document("Visit 1", [], notice="For research.")
    """

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    notice: str = ""


def numbered(document: Document) -> Iterator[Section]:
    """Yield the sections, with "Table 1." or "Figure 1." before each caption."""
    counts: Counter[str] = Counter()

    def number(block: Block) -> Block:
        if not isinstance(block, Block):
            raise TypeError(f"A section holds a {type(block).__name__}, which is no report block.")
        if not (isinstance(block, Table | Figure | Live) and block.caption):
            return block
        kind = "Table" if isinstance(block, Table) else "Figure"
        counts[kind] += 1
        return replace(block, caption=f"{kind} {counts[kind]}. {block.caption}")

    for section in document.sections:
        yield Section(section.title, [number(block) for block in section.blocks])
