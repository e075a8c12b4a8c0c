"""A description of a record: its channels, and the gaps in its PPG and ECG."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ppg2ecg.common import progress
from ppg2ecg.common.arrays import runs
from ppg2ecg.io.channel_reader import ChannelReader, check_readable
from ppg2ecg.io.channels import Channel

_SAMPLES_A_BLOCK = 2**20


class Surveyed(Protocol):
    """What a survey reads of an open record."""

    path: Path
    name: str
    subject: str | None
    start_s: float
    end_s: float
    ppg: Channel | None
    ecg: Channel | None
    meta: dict[str, Any]


def _scan(source: Surveyed, reader: ChannelReader) -> dict[str, Any]:
    """Find a channel's gaps and its range a block at a time, passing over unreadable spans."""
    channel = reader.channel
    gaps: list[list[int]] = []
    low, high = np.inf, -np.inf
    blocks = [
        part[i : i + _SAMPLES_A_BLOCK]
        for part in reader.readable(source.start_s, source.end_s)
        for i in range(0, len(part), _SAMPLES_A_BLOCK)
    ]
    for block in progress.with_bar(blocks, f"Scanning {channel.name}"):
        values = reader.signal(block).values
        low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
        for first, stop in (runs(np.isnan(values)) + block.start).tolist():
            if gaps and gaps[-1][1] == first:
                gaps[-1][1] = stop
            else:
                gaps.append([first, stop])
    return {
        "gaps": [[reader.time(first), reader.time(stop)] for first, stop in gaps],
        "gap_s": sum(stop - first for first, stop in gaps) / channel.fs,
        "range": [float(low), float(high)] if low <= high else None,
    }


def _describe(source: Surveyed, reader: ChannelReader) -> dict[str, Any]:
    channel = reader.channel
    samples = reader.between(source.start_s, source.end_s)
    roles = [kind for kind, c in (("ppg", source.ppg), ("ecg", source.ecg)) if c is channel]
    facts: dict[str, Any] = {
        "name": channel.name,
        "role": roles[0] if roles else None,
        "fs": channel.fs,
        "units": channel.units,
        "samples": len(samples),
        "duration_s": len(samples) / channel.fs,
        "description": channel.description or channel.name,
        "unreadable": [
            {"start_s": reader.time(f.first), "end_s": reader.time(f.stop), "reason": f.reason}
            for f in reader.faults(source.start_s, source.end_s)
        ],
    }
    return facts | (_scan(source, reader) if roles else dict.fromkeys(("gaps", "gap_s", "range")))


def survey(source: Surveyed, readers: list[ChannelReader]) -> dict[str, Any]:
    """Describe a record in plain values. Gaps and range are None for channels that are not taken.

    A record of segments is described whatever is missing from it. One of a single piece is
    refused if its PPG or ECG cannot be read, as its header then says nothing that can be trusted.
    """
    if "segments" not in source.meta:
        taken = [reader for reader in readers if reader.channel in (source.ppg, source.ecg)]
        check_readable(taken or readers, source.start_s, source.end_s)
    return {
        "record": source.name,
        "path": str(source.path),
        "format": source.meta["format"],
        "subject": source.subject,
        "start_s": source.start_s,
        "end_s": source.end_s,
        "duration_s": source.end_s - source.start_s,
        "ppg": source.ppg.name if source.ppg else None,
        "ecg": source.ecg.name if source.ecg and source.ecg is not source.ppg else None,
        "channels": [_describe(source, reader) for reader in readers],
        "meta": {k: v for k, v in source.meta.items() if k not in ("format", "channels")},
    }
