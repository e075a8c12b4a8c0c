"""LabChart's text export: for each block of the recording, lines of `Key=` and then its samples.

A row may begin with a date and a time, and end with a comment such as `#* cuff on`.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ppg2ecg.common.start_time import start_facts
from ppg2ecg.errors import InputError
from ppg2ecg.io.devices.lines import above, cells_of, decimal, first_match
from ppg2ecg.io.reader import Reader, Request, chosen_entry, simplest
from ppg2ecg.io.tables.parse import after_line, known_table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import text_blocks

_BLOCK = re.compile(r'^"?Interval=', re.MULTILINE)
_COMMENT = re.compile(r'[\t,; ]"?#[*\d].*')
_INTERVAL = re.compile(r"([\d.,eE+-]+) *(s|ms|[µμu]s|min)\b")
_SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0}
_EXCEL_DAY_0 = datetime.datetime(1899, 12, 30)
_HEADER_CHARACTERS = 2**15
_ROUNDED = 2e-6  # The interval is written to six figures.


def _block_lines(path: Path) -> list[int]:
    """Return the line at which each block begins."""
    found, line = [], 0
    for text in text_blocks(path):
        position = 0
        for start in _BLOCK.finditer(text) if "Interval=" in text else ():
            line, position = line + text.count("\n", position, start.start()), start.start()
            found.append(line)
        line += text.count("\n", position)
    return found


def _samples(blocks: Iterator[str]) -> Iterator[str]:
    return (_COMMENT.sub("", text) if "#" in text else text for text in above(_BLOCK, blocks))


def _units(facts: dict[str, list[str]]) -> list[str]:
    """A channel that has a unit of its own says so. Others, marked *, are in that of the range."""
    ranges = [re.sub(r"^[-+±\d.,]+([eE][-+]\d+)? *", "", cell) for cell in facts.get("Range", [])]
    own = facts.get("UnitName", []) + ["*"] * len(ranges)
    return [of_range if unit == "*" else unit for unit, of_range in zip(own, ranges, strict=False)]


def open_text(request: Request) -> Reader:
    path, starts = request.path, _block_lines(request.path)
    start = starts[chosen_entry(path, request.entry, len(starts), "blocks")]
    texts = after_line(text_blocks(path), start)
    lines = (next(texts) + next(texts, ""))[:_HEADER_CHARACTERS].split("\n")
    first = first_match(lines, r'(?!"?[A-Za-z]+=)[\t,;]*[^\t,;]')
    delimiter = next((c for c in lines[0] if c in "\t;,"), "\t")
    rows = (cells_of(line, delimiter) for line in lines[:first])
    facts = {key.rstrip("="): values for key, *values in rows}
    interval = _INTERVAL.match(" ".join(facts.get("Interval", [])))
    step_s = decimal(interval[1], "interval") * _SECONDS.get(interval[2], 1e-6) if interval else 0
    if not first or step_s <= 0:
        raise InputError("Its LabChart header lacks an interval or samples. Export it again.")
    row = cells_of(_COMMENT.sub("", lines[first]), delimiter)
    count = len(facts.get("ChannelTitle") or facts.get("Range") or ())
    if not count:
        raise InputError("Its LabChart header lists no channels. Export it with the header.")
    leading = ["time", "date"][: max(len(row) - count, 0)][::-1]
    names = [*leading, *facts.get("ChannelTitle", [f"Channel {i + 1}" for i in range(count)])]
    units = [""] * len(leading) + _units(facts)
    table = known_table(path, start + first, delimiter, names, units=units, clean=_samples)
    fs = simplest(1 / step_s, _ROUNDED)
    reader = table_reader(path, "LabChart text", table, request.fs, stated_fs=fs)
    with suppress(LookupError, ValueError, OverflowError):
        seconds = 86_400 * decimal(facts["ExcelDateTime"][0], "date")
        # An exported selection begins some way into its block.
        if leading and facts.get("TimeFormat") == ["StartOfBlock"]:
            seconds += decimal(row[len(leading) - 1], "time")
        reader.meta |= start_facts(_EXCEL_DAY_0, round(seconds, 3))
    reader.meta["entries"] = len(starts)
    return reader
