"""Tables that fit a PDF page: type shrinks, text wraps, and the widest are cut into parts."""

from dataclasses import dataclass

from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import LongTable, Paragraph

from reports import fonts
from reports.palette import INK, STRIPE
from reports.text import Column

_SIZES = (7.5, 7.0, 6.5, 6.0)
_PADDING_EM = 0.5
_LONGEST_WORD_EM = 16.0


@dataclass(frozen=True)
class _Measured:
    """A column with its widths in em: the least that it can wrap to, and with no wrapping."""

    column: Column
    least: float
    natural: float


def _measure(column: Column) -> _Measured:
    def widest(texts: set[str], font: str) -> float:
        return max((fonts.width(text, font, 1.0) for text in texts), default=0.0)

    cells = set(column.cells)
    unbroken = cells if column.numeric else {word for cell in cells for word in cell.split()}
    least = max(widest(unbroken, fonts.REGULAR), widest(set(column.header.split()), fonts.BOLD))
    natural = max(widest(cells, fonts.REGULAR), widest({column.header}, fonts.BOLD))
    margin = 2 * _PADDING_EM + 0.1
    return _Measured(column, min(least, _LONGEST_WORD_EM) + margin, natural + margin)


def _parts(measured: list[_Measured], room_em: float) -> list[list[_Measured]]:
    """Group the columns so that each group fits. The first column leads every group."""
    parts = [[measured[0]]]
    for item in measured[1:]:
        if sum(other.least for other in parts[-1]) + item.least > room_em:
            parts.append([measured[0]])
        parts[-1].append(item)
    return parts


def _widths(part: list[_Measured], room_em: float) -> list[float]:
    """Share the room out. Columns that need little to stay on one line are served first."""
    widths = [item.least for item in part]
    spare = room_em - sum(widths)
    by_need = sorted(range(len(part)), key=lambda i: part[i].natural - part[i].least)
    for served, i in enumerate(by_need):
        extra = min(part[i].natural - part[i].least, spare / (len(part) - served))
        widths[i] += extra
        spare -= extra
    stretch = min(room_em / sum(widths), 1.3)
    return [width * stretch for width in widths]


def _cells(column: Column, width_em: float, size: float) -> list[str | Paragraph]:
    def cell(text: str, font: str) -> str | Paragraph:
        fits = fonts.width(text, font, 1.0) <= width_em - 2 * _PADDING_EM
        if fits and fonts.runs(text, font) == [(font, text)]:
            return text
        align = TA_RIGHT if column.numeric else TA_LEFT
        style = ParagraphStyle(
            "cell", fontName=font, fontSize=size, leading=1.25 * size, alignment=align
        )
        style.textColor = INK
        return Paragraph(fonts.markup(text, font), style)

    return [cell(column.header, fonts.BOLD), *(cell(text, fonts.REGULAR) for text in column.cells)]


def _table(part: list[_Measured], room: float, size: float) -> LongTable:
    widths = _widths(part, room / size)
    cells = [_cells(item.column, width, size) for item, width in zip(part, widths, strict=True)]
    everywhere, header = ((0, 0), (-1, -1)), ((0, 0), (-1, 0))
    style = [
        ("FONT", *everywhere, fonts.REGULAR, size, 1.25 * size),
        ("FONT", *header, fonts.BOLD, size, 1.25 * size),
        ("TEXTCOLOR", *everywhere, INK),
        ("VALIGN", *everywhere, "TOP"),
        ("VALIGN", *header, "BOTTOM"),
        *((side, *everywhere, _PADDING_EM * size) for side in ("LEFTPADDING", "RIGHTPADDING")),
        *((side, *everywhere, 2.2) for side in ("TOPPADDING", "BOTTOMPADDING")),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, STRIPE]),
        ("LINEABOVE", *header, 0.9, INK),
        ("LINEBELOW", *header, 0.5, INK),
        ("LINEBELOW", (0, -1), (-1, -1), 0.9, INK),
        *(("ALIGN", (i, 0), (i, -1), "RIGHT") for i, m in enumerate(part) if m.column.numeric),
    ]
    return LongTable(
        [list(row) for row in zip(*cells, strict=True)],
        colWidths=[width * size for width in widths],
        style=style,
        repeatRows=1,
        splitInRow=int(any(m.natural > 40 * w for m, w in zip(part, widths, strict=True))),
        hAlign="LEFT",
        spaceAfter=10,
    )


def tables(columns: list[Column], room: float) -> list[LongTable]:
    """Lay columns out in `room` points of width. Headers repeat on each page."""
    if not columns:
        return []
    measured = [_measure(column) for column in columns]
    least = sum(item.least for item in measured)
    size = next((size for size in _SIZES if least * size <= room), _SIZES[-1])
    return [_table(part, room, size) for part in _parts(measured, room / size)]
