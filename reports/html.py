"""A document as one HTML file that needs nothing outside itself."""

import base64
from functools import cache
from importlib import resources

import jinja2

from reports.document import Document, Figure, numbered
from reports.figures import as_svg
from reports.scripts import data_of, scripts
from reports.text import as_text, columns, printable
from reports.timeline import Timeline

_PIXELS_PER_INCH = 120


def _image(block: Figure | Timeline) -> dict[str, object]:
    return {
        "source": "data:image/svg+xml;base64," + base64.b64encode(as_svg(block.figure)).decode(),
        "width": round(block.figure.get_figwidth() * _PIXELS_PER_INCH),
    }


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        text=as_text,
        columns=columns,
        image=_image,
        data=data_of,
        kind=lambda block: type(block).__name__,
    )
    return environment.from_string((resources.files("reports") / "page.html").read_text("utf-8"))


def render(document: Document) -> bytes:
    """Return the HTML, in UTF-8."""
    sections = list(numbered(document))
    live = any(isinstance(block, Timeline) for section in sections for block in section.blocks)
    needed = scripts() if live else {}
    page = printable(_template().render(document=document, sections=sections, digests=needed))
    tags = "".join(f"<script>{text}</script>\n" for text in needed.values())
    return f"{page}\n{tags}</body>\n</html>\n".encode()
