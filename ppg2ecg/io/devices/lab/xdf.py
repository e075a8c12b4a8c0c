"""XDF files of the Lab Streaming Layer, through pyxdf. Streams of markers are left out."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.start_time import iso_start
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import WAVEFORM_HZ, Channel
from ppg2ecg.io.devices.streams import JoinedReader, complaints_of, stamped_stream
from ppg2ecg.io.reader import Reader, Request

_SENSORS = ("PPG", "BVP", "ECG", "EKG", "ACC", "ACCELEROMETER")
_FEWEST_UNRATED = 50


def _field(element: Any, *names: str) -> Any:
    """Follow pyxdf's nested lists. Return "" where the path ends early."""
    for name in names:
        element = (element.get(name) or [""])[0] if isinstance(element, dict) else ""
    return element or ""


def _channels(info: Any, count: int) -> list[Channel]:
    stream, fs = str(_field(info, "name")), float(_field(info, "nominal_srate"))
    listed = _field(info, "desc", "channels")
    described: Any = listed.get("channel", []) if isinstance(listed, dict) else []
    channels = []
    for i, facts in enumerate(described if len(described) == count else [""] * count):
        name = str(_field(facts, "label")) or (f"{stream} {i + 1}" if count > 1 else stream)
        kinds = (str(_field(facts, "type")).upper(), str(_field(info, "type")).upper())
        sensor = next((kind for kind in kinds if kind in _SENSORS), "")
        channels.append(
            Channel(name, fs, str(_field(facts, "unit")), 0, f"{stream}/{name}", sensor)
        )
    return channels


def _is_sampled(stream: Any) -> bool:
    """A stream that states no rate is a waveform if its stamps come as fast as one's, for long."""
    stamps = stream["time_stamps"]
    if float(_field(stream["info"], "nominal_srate") or 0) > 0:
        return len(stamps) > 1
    lag = _FEWEST_UNRATED
    return len(stamps) > lag and bool(np.median(stamps[lag:] - stamps[:-lag]) < lag / WAVEFORM_HZ)


def open_xdf(request: Request) -> Reader:
    import pyxdf

    path = request.path
    limits.check(path.stat().st_size, limits.STREAM_BYTES, "bytes", "Export the streams needed.")
    if request.head.raw[:4] != b"XDF:" or path.suffix.lower() in (".xdfz", ".gz", ".bz2", ".xz"):
        raise InputError("It is a packed XDF file. Unpack it first.")
    with limits.damaged("an XDF file"), complaints_of(logging.getLogger("pyxdf.pyxdf")) as errors:
        listed = pyxdf.resolve_streams(str(path))
        sampled = [s for s in listed if s["channel_format"] != "string"]
        limits.check(sum(abs(s["channel_count"]) for s in sampled), limits.CHANNELS, "channels")
        wanted = [stream["stream_id"] for stream in sampled]
        streams, header = pyxdf.load_xdf(str(path), wanted, dejitter_timestamps=False)
    if errors:
        warn(f"{path} is damaged in places, and what cannot be read is left out.")
    streams = [stream for stream in streams if _is_sampled(stream)]
    described = [_channels(stream["info"], stream["time_series"].shape[1]) for stream in streams]
    counts = Counter(channel.name for channels in described for channel in channels)
    parts = []
    for stream, channels in zip(streams, described, strict=True):
        named = [replace(c, name=c.description) if counts[c.name] > 1 else c for c in channels]
        try:
            parts.append(stamped_stream(path, named, stream["time_stamps"], stream["time_series"]))
        except InputError as error:
            warn(
                f"Stream {_field(stream['info'], 'name')!r} of {path} is left out. {error.message}"
            )
    reader = JoinedReader(path, "XDF", parts, min((start_s for _, start_s in parts), default=0.0))
    reader.meta |= iso_start(_field(header["info"] if header else {}, "datetime"))
    return reader
