"""A document of sections, tables and figures, written as HTML or as PDF.

    document = Document("Title", [Section("Scores", [Paragraph("..."), Table(frame)])])
    reports.write(document, "report.pdf")

All text is literal, in figures too: markup and `$` are shown as typed. `reports.plots` holds the
house style. Importing this package loads neither matplotlib nor pandas.
"""

from reports.document import (
    Block as Block,
    Document,
    Facts,
    Figure,
    Note,
    Paragraph,
    Section,
    Table,
)
from reports.output import SUFFIXES as SUFFIXES, write
from reports.versions import versions_section

__all__ = [
    "Document",
    "Facts",
    "Figure",
    "Note",
    "Paragraph",
    "Section",
    "Table",
    "versions_section",
    "write",
]


def __dir__() -> list[str]:
    return __all__
