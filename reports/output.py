"""Writing a document in the format that a file's ending names."""

import os
from pathlib import Path

from reports.document import Document

SUFFIXES = (".html", ".htm", ".pdf")
"""The file endings that `write` knows."""


def write(document: Document, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML file, or a PDF with the same content."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path.name}: a report's name must end in .html or .pdf.")
    if suffix == ".pdf":
        from reports.pdf import render
    else:
        from reports.html import render
    path.write_bytes(render(document))
