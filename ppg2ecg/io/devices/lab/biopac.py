"""BIOPAC's AcqKnowledge: its own .acq files, through bioread, and its text export."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats, as_samples
from ppg2ecg.common.start_time import iso_start, start_facts
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import Channel, short_name
from ppg2ecg.io.devices.lines import cells_of, decimal, delimiter_of, first_match
from ppg2ecg.io.devices.streams import complaints_of
from ppg2ecg.io.reader import LoadedReader, Reader, Request, simplest
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader

_ROUNDED = 2e-6  # The text export gives the interval to six figures.
_LONGEST_FRAME = 2**22  # samples; bioread lays out one round of all the channels' rates
_SEGMENT = "apnd"


def _check_claims(path: Path, data: Any) -> None:
    channels = data.channels
    limits.check(len(channels), limits.CHANNELS, "channels")
    frame = math.lcm(*(channel.frequency_divider for channel in channels)) * len(channels)
    limits.check(frame, _LONGEST_FRAME, "samples in a frame")
    for channel in channels:
        limits.check(channel.point_count, limits.SAMPLES_AT_ONCE, "samples in a channel")
    if not data.is_compressed:
        if sum(channel.data_length for channel in channels) > path.stat().st_size:
            raise InputError("It is shorter than its header claims. Copy the file again.")
        return
    with open(path, "rb") as file:
        for channel, packing in zip(channels, data.channel_compression_headers, strict=True):
            file.seek(packing.compressed_data_offset)
            packed = file.read(min(packing.compressed_data_len, path.stat().st_size))
            limits.check_inflated(packed, channel.data_length + channel.sample_size)


def open_acq(request: Request) -> Reader:
    import bioread

    path, what = request.path, "an AcqKnowledge file"
    with limits.damaged(what), complaints_of(logging.getLogger("bioread")):
        if (data := bioread.read_headers(str(path))) is None:
            raise ValueError("its headers are not whole")
        _check_claims(path, data)

    def load(index: int) -> Floats:
        with limits.damaged(what), complaints_of(logging.getLogger("bioread")):
            values = bioread.read_file(str(path), [index]).channels[index].data
            return as_samples(values[: channels[index].length].reshape(channels[index].length))

    channels = [
        Channel(
            short_name(c.name) or "signal", c.samples_per_second, c.units, c.point_count, c.name
        )
        for c in data.channels
    ]
    channels = [replace(channel, fs=simplest(channel.fs, 1e-9)) for channel in channels]
    reader = LoadedReader(path, "AcqKnowledge", channels, load)
    segments = [marker for marker in data.event_markers or () if marker.type_code == _SEGMENT]
    if segments and segments[0].sample_index == 0:
        reader.meta |= start_facts(segments[0].date_created_utc)
    end_s = max(channel.length / channel.fs for channel in channels)
    if joins := [f"{marker.time_index:g}" for marker in segments if 0 < marker.time_index < end_s]:
        warn(f"{path} was paused at {', '.join(joins[:10])} s. Its parts are read with no gap.")
    return reader


def _listed_channels(lines: Sequence[str], delimiter: str) -> list[tuple[str, str]]:
    """Below "N channels", each has a line for its name and a line for its unit."""
    at = first_match(lines, r'"?\d+ channels?')
    if at is None:
        return []
    texts = [line.rstrip(delimiter).strip('" ') for line in lines[at + 1 :]]
    return list(zip(texts[::2], texts[1::2], strict=False))[: int(re.findall(r"\d+", lines[at])[0])]


def open_text(request: Request) -> Reader | None:
    lines = request.head.lines
    header = first_match(lines, r'("?\w*"?[\t,;])?("?CH\d+"?[\t,;]*)+\s*$')
    if header is None or header + 2 >= len(lines):
        return None
    delimiter = delimiter_of(lines[header])
    names, below = (cells_of(line, delimiter) for line in lines[header : header + 2])
    is_timed = not names[0].startswith("CH")
    interval = re.search(r"([\d.,]+) msec/sample", "\n".join(lines[:header]))
    # The row below counts each channel's samples. A first sample would have a time beside it.
    counts = all(re.fullmatch(r"\d+( samples)?", cell) for cell in below[is_timed:])
    has_counts = counts and (below[0] == "" if is_timed else bool(interval) or " " in below[0])
    if interval is None and not has_counts:
        return None
    listed = dict(zip(names[is_timed:], _listed_channels(lines[:header], delimiter), strict=False))

    def relabel(channel: Channel) -> Channel:
        name, unit = listed.get(channel.name, (channel.name, ""))
        return replace(channel, name=short_name(name) or channel.name, units=unit)

    units = [names[0].lower().replace("millisec", "ms").replace("hrs", "h")] * is_timed
    names = ["time", *names[1:]] if is_timed else names
    table = known_table(request.path, header + 1 + has_counts, delimiter, names, units=units)
    step_ms = decimal(interval[1], "interval") if interval else 0
    fs = simplest(1000 / step_ms, _ROUNDED) if step_ms else None
    name = "AcqKnowledge text"
    reader = table_reader(request.path, name, table, request.fs, stated_fs=fs, relabel=relabel)
    if start := re.search(r"Recording on: *([-\d :.]+)", "\n".join(lines[:header])):
        reader.meta |= iso_start(start[1])
    return reader
