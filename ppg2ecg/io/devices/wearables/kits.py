"""The logs of kits for developers: Bangle.js, EmotiBit and Maxim's."""

import re
from dataclasses import replace
from functools import partial

from ppg2ecg.common.start_time import unix_start
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices.lines import above, cells_of, delimiter_of, first_match
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import Table, after_line, known_table, load_table, parse_text
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import text_blocks
from ppg2ecg.io.time_units import EPOCH_S

_UNIX_TIME = re.compile(r"(?<![\d.])(1\d{9})(\d{3}|\.\d+)?(?!\d)")
_STAMP_LINE = re.compile(r"^1\d{9}(\d{3}|\.\d+)?,?$\n?", re.MULTILINE)


def _bangle(request: Request, table: Table) -> Reader:
    """Of a pair the first is the sensor's own value. The watch filters the second, and clips it."""
    is_pair = [name.lower() for name in table.frame] in (["column1", "column2"], ["raw", "filt"])

    def relabel(channel: Channel) -> Channel:
        is_raw = is_pair and channel.name.lower() in ("column1", "raw")
        return replace(channel, sensor="PPG") if is_raw else channel

    return table_reader(request.path, "table", table, request.fs, relabel=relabel)


def open_bangle_pairs(request: Request) -> Reader:
    """Bangle.js: rows of `raw,filt`."""
    return _bangle(request, load_table(request.path))


def open_bangle(request: Request) -> Reader | None:
    """Bangle.js: a Unix time and then samples. It states no rate."""
    lines = request.head.lines
    first = next(i for i, line in enumerate(lines) if line.strip())
    start = _UNIX_TIME.search(lines[first])
    if start is None or any(map(_UNIX_TIME.search, lines[first + 1 : first + 4])):
        return None  # They are samples, or a column of times.
    blocks = after_line(text_blocks(request.path), first + 1)
    table = parse_text(request.path, (_STAMP_LINE.sub("", block) for block in blocks))
    reader = _bangle(request, table)
    reader.meta = unix_start(float(f"{start[1]}.{(start[2] or '0').lstrip('.')}")) | reader.meta
    return reader


def open_emotibit(request: Request) -> Reader | None:
    """The files of EmotiBit's DataParser, one a signal. PG, PI and PR are its three lights.

    A row has the computer's time, which is fitted afterwards, and the device's, which has no date.
    """
    table = load_table(request.path)
    columns = {name.lower(): name for name in table.frame}
    lights = [columns[tag] for tag in ("pg", "pi", "pr") if tag in columns]
    if not lights or (clock := columns.get("emotibittimestamp")) is None:
        return None
    dated = columns.get("localtimestamp") or columns.get("epochtimestamp") or clock
    first = cells.numbers(table.frame[[dated, clock]].dropna().head(1).iloc[:, 0])
    first_s = cells.numbers(table.frame[clock].dropna().head(1)) / 1000
    table = table.mapped(lambda block: block[[clock, *lights]].rename(columns={clock: "time_ms"}))
    reader = table_reader(
        request.path, "EmotiBit", table, request.fs, relabel=lambda c: replace(c, sensor="PPG")
    )
    if len(first) and dated != clock and EPOCH_S[0] < first[0] < EPOCH_S[1]:
        later_s = reader.meta.pop("time_origin_s", first_s[0]) - first_s[0]
        reader.meta |= unix_start(first[0] + later_s)
    return reader


_FOOTER = re.compile(r'^[" ]*(stop|elapsed)\stime', re.MULTILINE | re.IGNORECASE)
_LIGHT = re.compile(r"(LEDC|MEAS)\d+(_(PD|PPG)\d)?", re.IGNORECASE)


def _maxim_sensor(channel: Channel) -> Channel:
    if channel.name.lower().startswith("tag"):
        return replace(channel, sensor="other")
    return replace(channel, sensor="PPG") if _LIGHT.fullmatch(channel.name) else channel


def open_maxim(request: Request) -> Reader:
    """Maxim's (now Analog Devices') evaluation kits: registers above, and a footer below."""
    lines = request.head.lines
    header = first_match(lines, r'"?timestamp"?[,;\t] ?"?sampleNum') or 0
    delimiter = delimiter_of(lines[header])
    names = cells_of(lines[header], delimiter)
    names += [""] * (max(line.count(delimiter) for line in lines[header:]) - len(names))
    table = known_table(request.path, header + 1, delimiter, names, clean=partial(above, _FOOTER))
    return table_reader(request.path, "Maxim kit", table, request.fs, relabel=_maxim_sensor)
