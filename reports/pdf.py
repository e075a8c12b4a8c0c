"""A document as an A4 PDF, with the notice and a number on every page."""

import io
from collections.abc import Iterator
from functools import partial

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas

from reports import fonts, palette
from reports.document import Block, Document, Facts, Figure, Live, Note, Paragraph, Table, numbered
from reports.pdf_figures import FigureFlowable
from reports.pdf_tables import tables
from reports.text import as_text, columns, printable

_MARGIN = 48.0
_WIDTH = A4[0] - 2 * _MARGIN
_TALLEST_FIGURE = 600.0
_START_OF_TABLE = 90.0


def _style(
    size: float, colour: str = palette.INK, font: str = fonts.REGULAR, after: float = 0.0
) -> ParagraphStyle:
    return ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.42 * size, textColor=colour, spaceAfter=after
    )


_TITLE = _style(17, font=fonts.BOLD, after=2)
_SUBTITLE = _style(10, palette.MUTED, after=2)
_HEADING = _style(11.5, palette.HEADING, fonts.BOLD)
_BODY = _style(8.8, after=6)
_LABEL = _style(8.8, palette.MUTED)
_CAPTION = _style(7.6, palette.MUTED, after=4)
_NOTICE = _style(7.6, palette.NOTICE)


def _text(text: str, style: ParagraphStyle) -> platypus.Paragraph:
    return platypus.Paragraph(fonts.markup(text, style.fontName), style)


def _note(note: Note) -> platypus.Flowable:
    cell = ((0, 0), (0, 0))
    style = [
        ("BACKGROUND", *cell, palette.CALL_OUT),
        ("LINEBEFORE", *cell, 2, palette.HEADING),
        *((side, *cell, 6) for side in ("TOPPADDING", "BOTTOMPADDING")),
        ("LEFTPADDING", *cell, 9),
    ]
    rows = [[_text(note.text, _BODY)]]
    return platypus.Table(rows, [_WIDTH], style=style, splitInRow=1, spaceBefore=2, spaceAfter=8)


def _facts(facts: Facts) -> platypus.Flowable:
    rows = [[_text(str(k), _LABEL), _text(as_text(v), _BODY)] for k, v in facts.items.items()]
    widest = max(fonts.width(str(label), fonts.REGULAR, _LABEL.fontSize) for label in facts.items)
    left = min(widest + 18, 0.4 * _WIDTH)
    everywhere = ((0, 0), (-1, -1))
    style = [
        ("VALIGN", *everywhere, "TOP"),
        ("LEFTPADDING", *everywhere, 0),
        *((side, *everywhere, 1) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    return platypus.Table(rows, [left, _WIDTH - left], style=style, splitInRow=1, spaceAfter=8)


def _flowables(block: Block) -> list[platypus.Flowable]:
    match block:
        case Paragraph():
            return [_text(block.text, _BODY)]
        case Note():
            return [_note(block)]
        case Facts():
            return [_facts(block)] if block.items else []
        case Table():
            caption = [platypus.Spacer(0, 3), _text(block.caption, _CAPTION)]
            return [*caption, *tables(columns(block.frame), _WIDTH)]
        case Figure() | Live():
            picture = FigureFlowable(block.figure, _WIDTH, _TALLEST_FIGURE)
            return [picture, _text(block.caption, _CAPTION), platypus.Spacer(0, 6)]


def _heading(title: str) -> list[platypus.Flowable]:
    rule = platypus.HRFlowable("100%", 0.5, color=palette.RULE, spaceBefore=1, spaceAfter=6)
    heading = _text(title, _HEADING)
    heading.bookmark = printable(title)
    return [platypus.Spacer(0, 10), heading, rule]


def _room_for(flowables: list[platypus.Flowable], whole: bool) -> platypus.Flowable:
    """Start a new page unless these fit: whole if they are short, or else their beginning."""
    page = Canvas(io.BytesIO())
    height = 0.0
    for flowable in flowables:
        own = flowable.wrapOn(page, _WIDTH, A4[1])[1]
        height += flowable.getSpaceBefore() + flowable.getSpaceAfter()
        if not whole and own > 3 * _START_OF_TABLE:
            height += _START_OF_TABLE
            break
        height += own
    return platypus.CondPageBreak(min(height, _TALLEST_FIGURE + 100))


def _story(document: Document) -> Iterator[platypus.Flowable]:
    yield _text(document.title, _TITLE)
    yield _text(document.subtitle, _SUBTITLE)
    for section in numbered(document):
        waiting = _heading(section.title)
        for block in section.blocks:
            together, waiting = waiting + _flowables(block), []
            yield _room_for(together, whole=isinstance(block, Figure | Live))
            yield from together
        yield from waiting


def _shortened(text: str, room: float) -> str:
    text = " ".join(text.split())[:200]
    while fonts.width(text, fonts.REGULAR, _CAPTION.fontSize) > room:
        text = text[:-2] + "\N{HORIZONTAL ELLIPSIS}"
    return text


def _margins(document: Document, page: Canvas, _: object) -> None:
    notice = _text(document.notice, _NOTICE)
    notice.drawOn(page, _MARGIN, A4[1] - 26 - notice.wrap(_WIDTH, A4[1])[1])
    title = _text(_shortened(document.title, _WIDTH - 60), _CAPTION)
    title.wrap(_WIDTH, _MARGIN)
    title.drawOn(page, _MARGIN, 25)
    page.setFont(fonts.REGULAR, _CAPTION.fontSize)
    page.setFillColor(palette.MUTED)
    page.drawRightString(A4[0] - _MARGIN, 28, f"Page {page.getPageNumber()}")


class _Pages(platypus.BaseDocTemplate):
    def afterFlowable(self, flowable: platypus.Flowable) -> None:
        """List each section in the viewer's outline."""
        if title := getattr(flowable, "bookmark", None):
            self.canv.bookmarkHorizontal(str(id(flowable)), 0, self.frame._y + 30)
            self.canv.addOutlineEntry(title, str(id(flowable)))


def render(document: Document) -> bytes:
    """Return the PDF, the same bytes each time."""
    fonts.load(fonts.REGULAR)
    fonts.load(fonts.BOLD)
    top = max(_MARGIN, 38 + _text(document.notice, _NOTICE).wrap(_WIDTH, A4[1])[1])
    frame = platypus.Frame(_MARGIN, _MARGIN, _WIDTH, A4[1] - _MARGIN - top, 0, 0, 0, 0)
    buffer = io.BytesIO()
    pages = _Pages(
        buffer,
        pagesize=A4,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=partial(_margins, document))],
        title=printable(document.title),
        subject=printable(document.notice),
        author="",
        invariant=True,
        initialFontName=fonts.REGULAR,
    )
    story = list(_story(document))
    pages.build(story.copy())
    return buffer.getvalue()
