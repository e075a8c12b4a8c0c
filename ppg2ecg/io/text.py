"""Bytes to text, whatever encoding and line ending they have; and text kept from being run."""

import codecs
import gzip
import re
from pathlib import Path

from ppg2ecg._util import limits
from ppg2ecg.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_FORMULA = re.compile(r"'*(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|\t)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _content(path: Path, limit: int) -> bytes:
    remedy = "Split it, or save long signals as WFDB or EDF."
    limits.check(path.stat().st_size, limit, "bytes of text", remedy)
    raw = path.read_bytes()
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    with limits.damaged("a gzip file"), gzip.open(path) as file:
        size = 0
        while chunk := file.read(2**22):
            size += len(chunk)
            limits.check(size, limit, "or more bytes of text", remedy)
        return gzip.decompress(raw)


def _best_reading(raw: bytes) -> str:
    """Decode as Windows-1252, unless it is UTF-8 but for a few stray bytes."""
    text = raw.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    return text if valid > 2 * stray else raw.decode("cp1252", errors="replace")


def read_text(path: Path, limit: int) -> tuple[str, bool]:
    """Return a plain or gzipped file's text with "\\n" endings, and whether its encoding is sure.

    A file that is not Unicode does not name its code page, and is read as Windows-1252.
    """
    raw = _content(path, limit)
    marked = _encoding(raw)
    try:
        text, sure = raw.decode(marked or "utf-8"), True
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"It is not valid {marked.upper()} at byte {error.start}. Save it again as UTF-8."
            ) from None
        text, sure = _best_reading(raw), False
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or _CONTROL.search(text, 0, 2**16):
        raise InputError(
            "It is binary or damaged, not text. Use a WFDB record (a signal file needs its .hea "
            "beside it), or a .mat, .edf, .xlsx or delimited text file."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, sure


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def from_text_cell(text: str) -> str:
    """Undo `as_text_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
