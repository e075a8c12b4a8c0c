"""Empatica's EmbracePlus: one Avro file of raw data, or a folder of consecutive ones."""

import io
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.start_time import unix_start
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices.streams import JoinedReader, stamped_stream
from ppg2ecg.io.reader import Reader, Request

_SYNC_BYTES = 16
_STREAMS = {
    "bvp": ("nW", {"BVP": "values"}),
    "accelerometer": ("g", {"ACCX": "x", "ACCY": "y", "ACCZ": "z"}),
}

_Part = tuple[float, float, NDArray[Any]]
"""One file's share of a stream: its start in Unix seconds, its rate, and its samples."""


def _takes_bytes(kind: Any) -> bool:
    """Whether every value of a type takes room. A few bytes can claim any number of others."""
    if isinstance(kind, list):
        return all(option == "null" or _takes_bytes(option) for option in kind)
    if not isinstance(kind, dict):
        return bool(kind != "null")
    if "fields" in kind:
        return bool(kind["fields"]) and all(_takes_bytes(field["type"]) for field in kind["fields"])
    return kind.get("size") != 0 and _takes_bytes(
        kind.get("items", kind.get("values", kind["type"]))
    )


def _records(path: Path) -> list[Any]:
    import fastavro

    limits.check(path.stat().st_size, limits.AVRO_BYTES, "bytes")
    raw = path.read_bytes()
    file = io.BytesIO(raw)
    records = fastavro.reader(file)
    schema = json.loads(records.metadata["avro.schema"])
    if "rawData" not in str(schema) or not _takes_bytes(schema):
        raise InputError("It is Avro, but not the raw data of an EmbracePlus. Export it as CSV.")
    if records.codec not in ("null", "deflate"):
        raise InputError(f"It is packed with {records.codec[:20]}. Use the file as downloaded.")
    blocks, room = io.BytesIO(raw[file.tell() :]), limits.AVRO_BYTES
    while records.codec == "deflate" and blocks.tell() < len(raw) - file.tell():
        fastavro.schemaless_reader(blocks, "long", None)
        packed: Any = fastavro.schemaless_reader(blocks, "bytes", None)
        room -= limits.check_inflated(packed, room, -zlib.MAX_WBITS)
        blocks.read(_SYNC_BYTES)
    return list(records)


def _part(stream: dict[str, Any], fields: dict[str, str]) -> _Part:
    values = np.array([stream[field] for field in fields.values()], dtype=np.float32).T
    if imu := stream.get("imuParams"):  # Schema 6.5 replaced the two ranges by a factor.
        values *= imu.get("conversionFactor") or (imu["physicalMax"] - imu["physicalMin"]) / (
            imu["digitalMax"] - imu["digitalMin"]
        )
    limits.check_channel(stream["samplingFrequency"], len(values))
    return stream["timestampStart"] / 1e6, stream["samplingFrequency"], values


def _stream(path: Path, name: str, parts: list[_Part]) -> tuple[Reader, float]:
    parts = sorted(parts, key=lambda part: part[0])
    first_s, (unit, fields) = parts[0][0], _STREAMS[name]
    limits.check(sum(part[2].size for part in parts), limits.SAMPLES_AT_ONCE, "samples")
    seconds = np.concatenate([s - first_s + np.arange(len(x)) / fs for s, fs, x in parts])
    channels = [Channel(channel, parts[0][1], unit) for channel in fields]
    reader, start_s = stamped_stream(path, channels, seconds, np.concatenate([p[2] for p in parts]))
    return reader, first_s + start_s


def open_avro(request: Request) -> Reader | None:
    path = request.path
    files = sorted(path.glob("*.avro")) if path.is_dir() else [path]
    if not files:
        return None
    parts: dict[str, list[_Part]] = {name: [] for name in _STREAMS}
    zones: list[int] = []  # in seconds east of UTC
    for file in files:
        with about(file), limits.damaged("an EmbracePlus file"):
            for record in _records(file):
                zones.append(int(record.get("timezone") or 0))
                for name, (_, fields) in _STREAMS.items():
                    stream = record["rawData"].get(name) or {}
                    if len(stream.get(next(iter(fields.values())), ())) > 1:
                        parts[name].append(_part(stream, fields))
    if not parts["bvp"]:
        raise InputError("It holds no BVP samples. Choose a file from a time when it was worn.")
    streams = [_stream(path, name, found) for name, found in parts.items() if found]
    reader = JoinedReader(path, "Empatica EmbracePlus", streams, streams[0][1])
    reader.meta |= unix_start(streams[0][1], zones[0])
    if len(set(zones)) > 1:
        warn(f"The time zone changes within {path}. Clock times keep to the first file's.")
    reader.companions = [file for file in files if file != path]
    return reader
