"""Writing a document in the format that a file's ending names."""

import os
from pathlib import Path

from reports.document import Document

SUFFIXES = (".html", ".htm", ".pdf")
"""The file endings that `write` knows."""


def render(document: Document, path: str | os.PathLike[str]) -> bytes:
    """Return what `write` would put in a file of this name."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path.name}: a report's name must end in .html or .pdf.")
    if suffix == ".pdf":
        from reports import pdf

        return pdf.render(document)
    from reports import html

    return html.render(document)


def write(document: Document, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML file, or a PDF with the same content.

    Args:
        document: What to write.
        path: A file name that ends in .html or .pdf.

    Examples:
        >>> section = reports.Section("Cohort", [reports.Paragraph("Ten subjects took part.")])
        >>> reports.write(reports.Document("Visit 1", [section]), "visit.html")
    """
    Path(path).write_bytes(render(document, path))
