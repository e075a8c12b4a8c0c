"""A log whose first line is its start in Unix time, as Bangle.js writes. It states no rate."""

import re

from ppg2ecg.io.reader import Reader, Request, unix_start
from ppg2ecg.io.tables.parse import after_line, parse_text
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import text_blocks

_UNIX_TIME = re.compile(r"(?<![\d.])(1\d{9})(\d{3}|\.\d+)?(?!\d)")
_STAMP_LINE = re.compile(r"^1\d{9}(\d{3}|\.\d+)?,?$\n?", re.MULTILINE)


def open_log(request: Request) -> Reader | None:
    lines = request.head.lines
    first = next(i for i, line in enumerate(lines) if line.strip())
    start = _UNIX_TIME.search(lines[first])
    if start is None or any(map(_UNIX_TIME.search, lines[first + 1 : first + 4])):
        return None  # They are samples, or a column of times.
    blocks = after_line(text_blocks(request.path), first + 1)
    table = parse_text(request.path, (_STAMP_LINE.sub("", block) for block in blocks))
    reader = table_reader(request.path, "table", table, request.fs)
    reader.meta = unix_start(float(f"{start[1]}.{(start[2] or '0').lstrip('.')}")) | reader.meta
    return reader
