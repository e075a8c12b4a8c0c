"""Bytes to text, whatever encoding and line ending they have; and text kept from being run."""

import codecs
import importlib
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError, warn

File = Path | zipfile.Path

BLOCK_BYTES = 2**24
_LATER_BYTES = 2**22
_HEAD_BYTES = 2**16
_TOP_LINES, _TOP_CHARACTERS = 120, 4000
_PACKED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\0"}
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


@contextmanager
def _unpacked(path: File) -> Iterator[IO[bytes]]:
    """Open a file's bytes, through gzip, bzip2 or xz where it begins as they do."""
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        magic = file.read(10)
        file.seek(0)
        module = next((name for name, start in _PACKED.items() if re.match(start, magic)), None)
        if module or isinstance(path, zipfile.Path):
            stack.enter_context(limits.damaged("a packed file"))
        yield stack.enter_context(importlib.import_module(module).open(file)) if module else file


def _check_size(path: File, limit: int) -> None:
    remedy = "Split it, or save long signals as WFDB or EDF."
    with _unpacked(path) as file:
        if isinstance(file, io.BufferedReader):
            return limits.check(file.seek(0, io.SEEK_END), limit, "bytes of text", remedy)
        size = 0
        while chunk := file.read(2**22):
            size += len(chunk)
            limits.check(size, limit, "or more bytes of text", remedy)


def _best_reading(raw: bytes) -> str:
    """Decode as Windows-1252, unless it is UTF-8 but for a few stray bytes."""
    text = raw.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    return text if valid > 2 * stray else raw.decode("cp1252", errors="replace")


def _decoded(path: File, size: int) -> Iterator[tuple[str, bool]]:
    """Yield about `size` bytes at a time as text, and whether its encoding is sure."""
    with _unpacked(path) as file:
        raw, done = file.read(size), 0
        marked = _encoding(raw)
        decoder = codecs.getincrementaldecoder(marked or "utf-8")()
        while raw:
            waiting, sure = decoder.getstate()[0], True
            try:
                text = decoder.decode(raw, final=len(raw) < size)
            except UnicodeDecodeError as error:
                if marked:
                    raise InputError(
                        f"It is not valid {marked.upper()} at byte {done + error.start}. "
                        "Save it again as UTF-8."
                    ) from None
                decoder.reset()
                text, sure = _best_reading(waiting + raw), False
            done += len(raw)
            del raw
            yield text, sure
            # One large block is the fastest, and many small ones take the least memory.
            size = min(size, _LATER_BYTES)
            raw = file.read(size)


def _is_binary(text: str) -> bool:
    return "\0" in text or _CONTROL.search(text, 0, 2**12) is not None


def _with_newlines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n") if "\r\r" in text else text
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text


def _checked(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if _is_binary(text):
        raise InputError("It is binary or damaged, not text. Export it again.")
    return _with_newlines(text)


def read_text(path: File, limit: int, *, typed: bool = False) -> str:
    """Return a plain or packed file's text with "\\n" endings.

    A file that is not Unicode does not name its code page, and is read as Windows-1252. That gets a
    warning if a person `typed` it, since its letters then matter.
    """
    _check_size(path, limit)
    parts = list(_decoded(path, BLOCK_BYTES))
    text = _checked("".join(text for text, _ in parts))
    if typed and not all(sure for _, sure in parts):
        warn(f"{path} is not UTF-8, so letters beyond A-Z may be misread. Save it as UTF-8.")
    return text


def text_blocks(path: File) -> Iterator[str]:
    """Yield what `read_text` gives, in blocks of whole lines."""
    _check_size(path, limits.TABLE_BYTES)
    held = ""
    for text, _ in _decoded(path, BLOCK_BYTES):
        # The last line may be unfinished, and the one before it shows how a finished one looks.
        mark = "\n" if "\n" in held else "\r"
        end = held.rfind(mark, 0, max(held.rstrip("\r").rfind(mark), 0)) + 1
        if end:
            yield _checked(held[:end])
        limits.check(len(held) - end, limits.LINE_BYTES, "or more characters in a line")
        held = held[end:] + text
    yield _checked(held)


@dataclass(frozen=True)
class Head:
    """How a file begins, once unpacked. A binary file has no lines."""

    raw: bytes = b""

    @cached_property
    def lines(self) -> tuple[str, ...]:
        raw, marked = self.raw, _encoding(self.raw)
        text = raw.decode(marked or "utf-8", errors="replace")
        text = _best_reading(raw) if "\ufffd" in text[:-1] and not marked else text
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if not raw or _is_binary(text):
            return ()
        lines = _with_newlines(text).removesuffix("\n").split("\n")
        is_cut = len(raw) == _HEAD_BYTES and len(lines) > 1 and len(lines[-1]) < _HEAD_BYTES // 8
        return tuple(lines[:-1] if is_cut else lines)

    @cached_property
    def top(self) -> str:
        """The first lines, each cut to a length that is quick to search."""
        return "".join(f"{line[:_TOP_CHARACTERS]}\n" for line in self.lines[:_TOP_LINES])


def read_head(path: File) -> Head:
    with _unpacked(path) as file:
        return Head(file.read(_HEAD_BYTES))


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def from_text_cell(text: str) -> str:
    """Undo `as_text_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
