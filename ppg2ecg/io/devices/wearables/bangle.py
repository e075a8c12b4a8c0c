"""Logs of Bangle.js: a Unix time and then samples, or rows of `raw,filt`. They state no rate."""

import re
from dataclasses import replace

from ppg2ecg.io.channels import Channel
from ppg2ecg.io.reader import Reader, Request, unix_start
from ppg2ecg.io.tables.parse import Table, after_line, load_table, parse_text
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import text_blocks

_UNIX_TIME = re.compile(r"(?<![\d.])(1\d{9})(\d{3}|\.\d+)?(?!\d)")
_STAMP_LINE = re.compile(r"^1\d{9}(\d{3}|\.\d+)?,?$\n?", re.MULTILINE)


def _reader(request: Request, table: Table) -> Reader:
    """Of a pair the first is the sensor's own value. The watch filters the second, and clips it."""
    is_pair = [name.lower() for name in table.frame] in (["column1", "column2"], ["raw", "filt"])

    def relabel(channel: Channel) -> Channel:
        is_raw = is_pair and channel.name.lower() in ("column1", "raw")
        return replace(channel, sensor="PPG") if is_raw else channel

    return table_reader(request.path, "table", table, request.fs, relabel=relabel)


def open_pairs(request: Request) -> Reader:
    return _reader(request, load_table(request.path))


def open_log(request: Request) -> Reader | None:
    lines = request.head.lines
    first = next(i for i, line in enumerate(lines) if line.strip())
    start = _UNIX_TIME.search(lines[first])
    if start is None or any(map(_UNIX_TIME.search, lines[first + 1 : first + 4])):
        return None  # They are samples, or a column of times.
    blocks = after_line(text_blocks(request.path), first + 1)
    table = parse_text(request.path, (_STAMP_LINE.sub("", block) for block in blocks))
    reader = _reader(request, table)
    reader.meta = unix_start(float(f"{start[1]}.{(start[2] or '0').lstrip('.')}")) | reader.meta
    return reader
