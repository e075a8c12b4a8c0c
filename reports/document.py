"""What a report is made of. No text here is ever read as markup."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from reports.timeline import Timeline

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Note:
    """A call-out, for what the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Facts:
    """Labelled values, one a line."""

    items: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Table:
    """A DataFrame. Floats are rounded by column; its index is shown if it is named or text."""

    frame: "pandas.DataFrame"
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Figure:
    """A matplotlib figure, shown at its own size or shrunk to the page."""

    figure: "matplotlib.figure.Figure"
    caption: str = ""


Block = Paragraph | Note | Facts | Table | Figure | Timeline


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A whole report. The `notice` stands on every page of a PDF and stays in view in HTML."""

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
        if not (isinstance(block, Table | Figure | Timeline) and block.caption):
            return block
        kind = "Table" if isinstance(block, Table) else "Figure"
        counts[kind] += 1
        return replace(block, caption=f"{kind} {counts[kind]}. {block.caption}")

    for section in document.sections:
        yield Section(section.title, [number(block) for block in section.blocks])
