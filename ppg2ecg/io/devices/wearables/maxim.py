"""Logs of Maxim's (now Analog Devices') evaluation kits: registers above, and a footer below."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices.lines import cells_of, delimiter_of, first_match
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader

_FOOTER = re.compile(r'^[" ]*(stop|elapsed)\stime', re.MULTILINE | re.IGNORECASE)
_LIGHT = re.compile(r"(LEDC|MEAS)\d+(_(PD|PPG)\d)?", re.IGNORECASE)


def _above_footer(blocks: Iterator[str]) -> Iterator[str]:
    for block in blocks:
        footer = _FOOTER.search(block)
        yield block[: footer.start()] if footer else block
        if footer:
            return


def _relabel(channel: Channel) -> Channel:
    if channel.name.lower().startswith("tag"):
        return replace(channel, sensor="other")
    return replace(channel, sensor="PPG") if _LIGHT.fullmatch(channel.name) else channel


def open_log(request: Request) -> Reader:
    lines = request.head.lines
    header = first_match(lines, r'"?timestamp"?[,;\t] ?"?sampleNum') or 0
    delimiter = delimiter_of(lines[header])
    names = cells_of(lines[header], delimiter)
    names += [""] * (max(line.count(delimiter) for line in lines[header:]) - len(names))
    table = known_table(request.path, header + 1, delimiter, names, clean=_above_footer)
    return table_reader(request.path, "Maxim kit", table, request.fs, relabel=_relabel)
