"""Writing a document in the format that a file's ending names."""

import os
from collections.abc import Iterator
from pathlib import Path

from reports.document import Document

SUFFIXES = (".html", ".htm", ".pdf")
"""The file endings that `write` knows."""


def _files(document: Document, path: Path) -> Iterator[bytes]:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path.name}: a report's name must end in .html or .pdf.")
    if suffix == ".pdf":
        from reports import pdf

        return iter([pdf.render(document)])
    from reports import html

    return html.pages(document)


def render(document: Document, path: str | os.PathLike[str]) -> bytes:
    """Return what `write` would put in a file of this name."""
    return next(_files(document, Path(path)))


def write(document: Document, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML file, or a PDF with the same content.

    A viewer of more than a day goes on in NAME-day2.html and further files.

    Args:
        document: What to write.
        path: A file name that ends in .html or .pdf.

    Examples:
        >>> section = reports.Section("Cohort", [reports.Paragraph("Ten subjects took part.")])
        >>> reports.write(reports.Document("Visit 1", [section]), "visit.html")
    """
    path = Path(path)
    for day, content in enumerate(_files(document, path), 1):
        (path if day == 1 else path.with_stem(f"{path.stem}-day{day}")).write_bytes(content)
