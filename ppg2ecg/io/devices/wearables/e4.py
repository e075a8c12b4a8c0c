"""Empatica's E4: a session as a folder or a zip, or one of its files.

Each file has the start in UTC on its first line and the rate on its second, once for each column.
"""

import datetime
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ppg2ecg.common import limits
from ppg2ecg.common.start_time import unix_start
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.devices.lines import cells_of, decimal, first_match
from ppg2ecg.io.devices.streams import JoinedReader
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.layout import ONE_COLUMN
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import File, read_head

_FORMAT = "Empatica E4"
_STREAMS = {
    "BVP": (64, "", ["BVP"]),
    "ACC": (32, "g/64", ["ACCX", "ACCY", "ACCZ"]),
    "EDA": (4, "µS", ["EDA"]),
    "TEMP": (4, "°C", ["TEMP"]),
    "HR": (1, "bpm", ["HR"]),
}
"""Each file's rate in Hz, its unit and its columns."""

_SESSION_FILE = re.compile(rf"({'|'.join(_STREAMS)}|IBI|tags)\.csv", re.IGNORECASE)
_SIX_DECIMALS = re.compile(r"-?\d+[.,]\d{6}")
_SAME_SESSION_S = 60.0


def _start_s(cell: str) -> float:
    if re.match(r"\d{4}-", cell):  # as PhysioNet's copies have it, with the dates moved
        return datetime.datetime.fromisoformat(cell).replace(tzinfo=datetime.UTC).timestamp()
    return decimal(cell, "start")


def _stream(file: File, path: Path) -> tuple[Reader, float] | None:
    """Read one file. Any log may begin with a Unix time, so more must show that it is an E4's."""
    head = read_head(file).lines
    first = first_match(head, r"\W*\d") or 0
    lines = [*head[first : first + 3], "", "", ""]
    one_column = re.fullmatch(r'"?\d+([.,]0+)?"?', lines[1].strip())
    delimiter = next((d for d in "\t;," if d in lines[1] and not one_column), ONE_COLUMN)
    starts, rates, samples = (cells_of(line, delimiter) for line in lines[:3])
    try:
        start_s, fs = _start_s(starts[0]), decimal(rates[0], "rate")
    except ValueError:
        return None
    words = re.findall("[A-Z]+", file.name.upper())
    kind = next((k for k, facts in _STREAMS.items() if k in words and facts[0] == fs), None)
    spelt_so = _SIX_DECIMALS.fullmatch(rates[0]) and not _SIX_DECIMALS.fullmatch(samples[0])
    if len(set(starts)) > 1 or rates != rates[:1] * len(starts):
        return None
    if kind is None and not (spelt_so and fs % 1 == 0 and 0 < fs <= limits.RATE_HZ):
        return None
    _, unit, names = _STREAMS.get(kind or "", (fs, "", []))
    if len(names) != len(rates):
        names = [f"column{i + 1}" for i in range(len(rates))]
    table = known_table(file, first + 2, delimiter, names, units=[unit] * len(names))
    table = replace(table, blank_lines=False)
    return table_reader(path, _FORMAT, table, None, stated_fs=fs), start_s


def _session(path: Path, pulse: tuple[Reader, float], motion: File | None) -> Reader:
    streams = [pulse]
    if motion is not None:
        try:
            found = _stream(motion, path)
            streams += [found] if found and abs(found[1] - pulse[1]) < _SAME_SESSION_S else []
        except InputError as error:
            warn(f"The accelerometer in {motion} is left out. {error.message}")
    reader = JoinedReader(path, _FORMAT, streams, pulse[1])
    reader.meta |= unix_start(pulse[1])
    return reader


def open_file(request: Request) -> Reader | None:
    """Read one file, and with a BVP.csv the ACC.csv beside it."""
    path = request.path
    if (stream := _stream(path, path)) is None:
        return None
    motion = path.with_name(path.name.replace("BVP", "ACC"))
    has_motion = motion != path and motion.is_file()
    reader = _session(path, stream, motion if has_motion else None)
    reader.companions = [motion] if has_motion else []
    return reader


def _from_files(path: Path, files: Mapping[str, File]) -> Reader | None:
    pulses = [name for name in files if re.search(r"(^|/)BVP\.csv$", name, re.IGNORECASE)]
    if len(pulses) > 1:
        raise InputError(f"It holds {len(pulses)} E4 sessions. Unpack it, and name one's folder.")
    if not pulses:
        return None
    with about(files[pulses[0]]):
        if (pulse := _stream(files[pulses[0]], path)) is None:
            raise InputError("It does not begin with an E4's start and rate. Download it again.")
    by_lower = {name.lower(): file for name, file in files.items()}
    return _session(
        path, pulse, by_lower.get(pulses[0].lower().removesuffix("bvp.csv") + "acc.csv")
    )


def open_session(request: Request) -> Reader | None:
    path = request.path
    if path.is_dir():
        files = {file.name: file for file in path.iterdir() if _SESSION_FILE.fullmatch(file.name)}
        if (reader := _from_files(path, files)) is not None:
            reader.companions, reader.name = sorted(files.values()), path.resolve().name
        return reader
    with limits.damaged("a zip file"), zipfile.ZipFile(path) as archive:
        limits.check_zip(archive, limits.TABLE_BYTES)
        return _from_files(path, {name: zipfile.Path(archive, name) for name in archive.namelist()})
