"""The ECG files of an Apple Health export, in any language.

The keys above the samples are translated, so each value is known by its form. The wearer's name
and date of birth stand there too, and are never taken.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress

from ppg2ecg.common.start_time import start_facts
from ppg2ecg.io.devices.lines import decimal
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.layout import ONE_COLUMN
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader

_MOST_HEADER_LINES = 30
_SAMPLE = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)?[;\t]*")
_RATE = re.compile(r"^[^\d\n]+[,;\t](\d{3}(?:[.,]\d+)?)[^\d\n,;\t]+[,;\t]*$", re.MULTILINE)
_START = re.compile(r"\d{4}-\d\d-\d\d\d\d:\d\d:\d\d[-+]\d{4}")
# Quotes, spaces and marks of writing direction go. Other scripts' digits and signs become ASCII.
_PLAIN = str.maketrans(
    "\u2212\u066b" + "".join(chr(zero + i) for zero in (0x660, 0x6F0) for i in range(10)),
    "-." + 2 * "0123456789",
    "\"' \xa0\u202f\u2019\u200e\u200f\u061c\u066c",
)


def _with_points(blocks: Iterator[str]) -> Iterator[str]:
    """The decimal mark is the one that most samples have. The other marks thousands."""
    for block in blocks:
        text = re.sub(r"[,;\t]+$", "", block.translate(_PLAIN), flags=re.MULTILINE)
        commas, points = (len(re.findall(rf"[{mark}]\d+$", text, re.MULTILINE)) for mark in ",.")
        yield text.replace(".", "").replace(",", ".") if commas > points else text.replace(",", "")


def open_ecg(request: Request) -> Reader | None:
    lines = [line.translate(_PLAIN) for line in request.head.lines[:_MOST_HEADER_LINES]]
    first = next((i for i, line in enumerate(lines) if _SAMPLE.fullmatch(line)), 0)
    header = "\n".join(lines[:first])
    rate, is_apple = _RATE.search(header), re.search(r"[,;\t]Watch\d", header)
    # Other makers' watches copy the layout, with the lead and the unit in its last lines.
    if rate is None or not (is_apple or re.search(r"LeadI\W*\n.*[,;\t][µμum]V\W*$", header)):
        return None
    unit = "mV" if re.search(r"[,;\t]mV\W*$", header) else "µV"
    table = known_table(
        request.path, first, ONE_COLUMN, ["Lead I"], units=[unit], clean=_with_points, decimal="."
    )
    name, fs = "Apple Watch ECG" if is_apple else "watch ECG", decimal(rate[1], "sampling rate")
    reader = table_reader(request.path, name, table, request.fs, stated_fs=fs)
    with suppress(ValueError, IndexError):
        recorded = _START.findall(header)[-1]
        reader.meta |= start_facts(datetime.datetime.strptime(recorded, "%Y-%m-%d%H:%M:%S%z"))
    return reader
