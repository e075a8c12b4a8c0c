"""A document as one HTML file that needs nothing outside itself."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import resources

import jinja2

from reports.document import Document, Figure, Live, numbered
from reports.figures import as_svg
from reports.text import as_text, columns, printable

_PIXELS_PER_INCH = 120
_DATA = '<script class="data" type="text/plain">{}</script>\n'
_END = "</body>\n</html>\n"


def _image(block: Figure | Live) -> dict[str, object]:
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
        kind=lambda block: type(block).__name__,
    )
    return environment.from_string((resources.files("reports") / "page.html").read_text("utf-8"))


def pages(document: Document) -> Iterator[bytes]:
    """Yield the HTML in UTF-8: one page, or one for each day of a `Live` block."""
    sections = list(numbered(document))
    live = next((b for section in sections for b in section.blocks if isinstance(b, Live)), None)
    # The page's policy allows the script with this digest, and no other.
    digest = live and base64.b64encode(hashlib.sha256(live.script.encode()).digest()).decode()
    page = printable(_template().render(document=document, sections=sections, digest=digest))
    if live is None:
        yield f"{page}\n{_END}".encode()
        return
    for day in live.days:
        data = "".join(_DATA.format(base64.b64encode(part).decode()) for part in day())
        yield f'{page}\n{data}<script type="module">{live.script}</script>\n{_END}'.encode()
