"""A description of a record: its channels, and the gaps in its PPG and ECG."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg._util import progress
from ppg2ecg._util.arrays import runs
from ppg2ecg.io.channel_reader import Track, check_readable

if TYPE_CHECKING:
    from ppg2ecg.io.source import Source

_SAMPLES_A_BLOCK = 2**20


def _scan(source: "Source", track: Track) -> dict[str, Any]:
    """Find a channel's gaps and its range a block at a time, passing over unreadable spans."""
    channel = track.channel
    gaps: list[list[int]] = []
    low, high = np.inf, -np.inf
    blocks = [
        part[i : i + _SAMPLES_A_BLOCK]
        for part in track.readable(source.start_s, source.end_s)
        for i in range(0, len(part), _SAMPLES_A_BLOCK)
    ]
    for block in progress.track(blocks, f"Scanning {channel.name}"):
        values = track.signal(block).values
        low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
        for first, stop in (runs(np.isnan(values)) + block.start).tolist():
            if gaps and gaps[-1][1] == first:
                gaps[-1][1] = stop
            else:
                gaps.append([first, stop])
    return {
        "gaps": [[track.time(first), track.time(stop)] for first, stop in gaps],
        "gap_s": sum(stop - first for first, stop in gaps) / channel.fs,
        "range": [float(low), float(high)] if low <= high else None,
    }


def _describe(source: "Source", track: Track) -> dict[str, Any]:
    channel = track.channel
    samples = track.between(source.start_s, source.end_s)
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
            {"start_s": track.time(f.first), "end_s": track.time(f.stop), "reason": f.reason}
            for f in track.faults(source.start_s, source.end_s)
        ],
    }
    return facts | (_scan(source, track) if roles else dict.fromkeys(("gaps", "gap_s", "range")))


def survey(source: "Source", tracks: list[Track]) -> dict[str, Any]:
    """Describe a record in plain values. Gaps and range are None for channels that are not taken.

    A record of segments is described whatever is missing from it. One of a single piece is
    refused if its PPG or ECG cannot be read, as its header then says nothing that can be trusted.
    """
    if "segments" not in source.meta:
        taken = [track for track in tracks if track.channel in (source.ppg, source.ecg)]
        check_readable(taken or tracks, source.start_s, source.end_s)
    return {
        "record": source.name,
        "path": str(source.path),
        "format": source.meta["format"],
        "subject": source.subject,
        "start_s": source.start_s,
        "end_s": source.end_s,
        "duration_s": source.duration_s,
        "ppg": source.ppg.name if source.ppg else None,
        "ecg": source.ecg.name if source.ecg and source.ecg is not source.ppg else None,
        "channels": [_describe(source, track) for track in tracks],
        "meta": {k: v for k, v in source.meta.items() if k not in ("format", "channels")},
    }
