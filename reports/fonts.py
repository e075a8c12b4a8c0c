"""Which font shows each letter in a PDF.

DejaVu Sans, which comes with matplotlib, is embedded and covers Latin, Greek and Cyrillic.
Chinese, Japanese and Korean use the standard CID fonts, which the PDF viewer supplies. A letter
that none of them has is written as its code point, so that two names never look the same.
"""

from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

from reports.text import printable

REGULAR = "DejaVuSans"
BOLD = "DejaVuSans-Bold"

_JAPANESE, _CHINESE, _KOREAN = "HeiseiKakuGo-W5", "STSong-Light", "HYGothic-Medium"
_CID_RANGES = (
    (0x3000, 0x30FF, _JAPANESE),
    (0x3130, 0x318F, _KOREAN),
    (0x4E00, 0x9FFF, _CHINESE),
    (0xAC00, 0xD7A3, _KOREAN),
    (0xFF00, 0xFF9F, _JAPANESE),
)


@cache
def load(name: str) -> frozenset[str]:
    """Register a font with ReportLab, and return its letters if it is an embedded one."""
    if name not in (REGULAR, BOLD):
        pdfmetrics.registerFont(UnicodeCIDFont(name))
        return frozenset()
    font = TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
    pdfmetrics.registerFont(font)
    return frozenset(chr(code) for code in font.face.charToGlyph if code <= 0xFFFF) | {"\n"}


def _place(letter: str, font: str) -> tuple[str, str]:
    if letter in load(font):
        return font, letter
    for first, last, fallback in _CID_RANGES:
        if first <= ord(letter) <= last:
            load(fallback)
            return fallback, letter
    return font, f"[U+{ord(letter):04X}]"


def runs(text: str, font: str) -> list[tuple[str, str]]:
    """Cut a text into (font, text) pieces, using `font` wherever it has the letters."""
    text = printable(text)
    if load(font).issuperset(text):
        return [(font, text)]
    placed = groupby((_place(letter, font) for letter in text), key=lambda pair: pair[0])
    return [(name, "".join(letter for _, letter in pairs)) for name, pairs in placed]


def width(text: str, font: str, size: float) -> float:
    """Measure one line, in points."""
    return sum(pdfmetrics.stringWidth(piece, name, size) for name, piece in runs(text, font))


def markup(text: str, font: str) -> str:
    """Escape a text for a ReportLab paragraph whose own font is `font`."""
    pieces = (
        escape(piece) if name == font else f'<font name="{name}">{escape(piece)}</font>'
        for name, piece in runs(text, font)
    )
    return "".join(pieces).replace("\n", "<br/>")
