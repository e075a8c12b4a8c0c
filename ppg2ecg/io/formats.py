"""Opening a record of any format. A format's reader is imported when a file needs it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from ppg2ecg.common.arrays import check_fs
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError, about, is_disk_full
from ppg2ecg.io.devices.table import READABLE, open_known, refuse_unknown
from ppg2ecg.io.objects import open_object
from ppg2ecg.io.reader import Reader, Request, check_rate, chosen_entry
from ppg2ecg.io.source import Source
from ppg2ecg.io.text import Head, read_head
from ppg2ecg.recording import EARLIER_S, Recording

RecordInput = Any
"""A path, a DataFrame, a wfdb Record or an MNE Raw."""


def _wfdb_header(path: Path) -> Path | None:
    """Return the header that a path stands for: itself, its record's, or its signal file's."""
    if path.suffix.lower() == ".hea":
        return path
    beside = path.with_name(path.name + ".hea")
    if not path.is_file() and beside.is_file():
        return beside
    if path.suffix.lower() in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        from ppg2ecg.io.wfdb.header import mentions

        return path.with_suffix(".hea") if mentions(path.with_suffix(".hea"), path.name) else None
    return None


def _locate(path: Path) -> Path:
    if path.name and (header := _wfdb_header(path)):
        path = header
    if path.is_dir():
        return path / f"{path.name}.hea" if (path / f"{path.name}.hea").is_file() else path
    if not path.is_file():
        raise InputError(f"{path}: no such file or WFDB record. Check the path.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return path


def _reader(path: Path, fs: float | None, entry: int | None) -> Reader:
    head = Head() if path.is_dir() else read_head(path)
    if (reader := open_known(Request(path, head, fs, entry))) is not None:
        return reader
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and holds no WFDB record of its name and no Empatica session. "
            f"Name a file. We read {READABLE}."
        )
    refuse_unknown(path, head)
    from ppg2ecg.io.tables.record import open_table

    return open_table(path, fs)


def _source(reader: Reader, fs: float | None, **choice: Any) -> Source:
    with about(reader.path):
        check_rate(fs, [channel.fs for channel in reader.channels])
        return Source(reader, **choice)


def _open(record: RecordInput, fs: float | None, entry: int | None, argument: str) -> Reader:
    if not isinstance(record, str | os.PathLike):
        return open_object(record, None if fs is None else check_fs(fs), argument)
    with about(record):
        fs = None if fs is None else check_fs(fs)
        if entry is not None and not (isinstance(entry, Integral) and entry >= 1):
            raise InputError(f"The option --entry is {entry!r}, but must be 1, 2, 3 or the like.")
    try:
        located = _locate(Path(record))
        with about(located):
            reader = _reader(located, fs, entry)
            chosen_entry(located, entry or 1, reader.meta.get("entries", 1), "recording")
            return reader
    except MemoryError:
        raise InputError(f"{record} does not fit in memory. Save it as WFDB or EDF.") from None
    except OSError as error:
        if is_disk_full(error):
            raise
        raise InputError(
            f"{record}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def open_record(
    path: RecordInput,
    *,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    start: float | None = None,
    end: float | None = None,
    entry: int | None = None,
    motion: str | None = None,
    corrections: PathLike | None = None,
) -> Source:
    """Open a record, reading only its headers where the format allows.

    The arguments are those of `read`.

    Returns:
        A `Source`, which lists the channels and reads any span of them, or a block at a time.

    Examples:
        >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
        >>> source.ppg.name, source.duration_s
        ('PPG', 20.0)
    """
    reader = _open(path, fs, entry, "path")
    return _source(
        reader, fs, ppg=ppg, ecg=ecg, start=start, end=end, motion=motion, corrections=corrections
    )


def _open_either(record: RecordInput, fs: float | None, entry: int | None, argument: str) -> Reader:
    """Open one file of a pair. `fs` is for whichever of the two states no rate."""
    try:
        return _open(record, None, entry, argument)
    except InputError as error:
        if fs is None or "--fs" not in error.message:
            raise
    return _open(record, fs, entry, argument)


def open_pair(
    path: RecordInput,
    ecg_from: RecordInput,
    *,
    fs: float | None,
    ppg: str | None,
    ecg: str | None,
    entry: int | None,
    ecg_fs: float | None,
    motion: str | None = None,
    corrections: PathLike | None = None,
) -> tuple[Source, Source]:
    """Open the PPG's record and the ECG's. The arguments are those of `read`."""
    first = _open_either(path, fs, entry, "path")
    if ecg_fs is not None:
        second = _open(ecg_from, ecg_fs, None, "ecg_from")
    else:
        second = _open_either(ecg_from, fs, None, "ecg_from")
        check_rate(fs, [channel.fs for channel in (*first.channels, *second.channels)])
        fs = None  # It need fit only one of the two.
    pulse = _source(first, fs, ppg=ppg, motion=motion, corrections=corrections)
    return pulse, _source(second, ecg_fs, ecg=ecg, corrections=corrections)


def read(
    path: RecordInput,
    *,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    start: float | None = None,
    end: float | None = None,
    channels: Sequence[str] = (),
    entry: int | None = None,
    ecg_from: RecordInput = None,
    ecg_fs: float | None = None,
    motion: str | None = None,
    corrections: PathLike | None = None,
) -> Recording:
    """Read a record. Each channel keeps its own rate, and gaps are NaN.

    Args:
        path: A WFDB record (with or without ".hea"), a device's export, or an EDF, MAT, NumPy,
            Parquet, .xlsx or text file. Or a DataFrame, a wfdb Record or an MNE Raw.
        fs: Sampling rate in Hz, for a file that does not state one. It is never guessed.
        ppg, ecg: The channels to take, where their names are not the usual ones.
        start, end: The span to read, in seconds from the start of the input.
        channels: Further channels to put in `Recording.others`, under the names given here.
        entry: Which recording of a file that holds several, counted from 1: a subject in a MAT
            struct array, or a block of a LabChart export. By default the first, with a warning.
        ecg_from: A second record that holds the ECG, on its own clock. Times stay those of `path`.
        ecg_fs: Sampling rate in Hz for `ecg_from`, if it states none and `fs` is not its rate.
        motion: The accelerometer's channels with commas between, or "none". By default they are
            found by name. They and any further PPG channels help to read the pulse, unless `ppg`
            names one channel.
        corrections: A file in which a person marks artifacts and changes beats and events. Every
            analysis of the recording obeys it.

    Returns:
        A `Recording` in the file's physical units. Where the file says when it began, `meta` has
        "start_date" and "start_time" in ISO 8601, the time with its UTC offset if that is known.

    Examples:
        >>> recording = ppg2ecg.read(ppg2ecg.simulate(20).ppg.to_dataframe(), start=5)
        >>> recording.ppg.start_s, recording.ppg.end_s
        (5.0, 20.0)
    """
    options: dict[str, Any] = {"fs": fs, "ppg": ppg, "ecg": ecg, "entry": entry}
    options |= {"motion": motion, "corrections": corrections}
    if ecg_from is not None:
        sources = open_pair(path, ecg_from, ecg_fs=ecg_fs, **options)
        return read_pair(*sources, start=start, end=end, channels=channels)
    if ecg_fs is not None:
        raise InputError("--ecg-fs is the rate of a second file. Name that with --ecg-from.")
    return open_record(path, start=start, end=end, **options).read(channels=channels)


def read_pair(
    ppg: Source,
    ecg: Source,
    *,
    start: float | None = None,
    end: float | None = None,
    channels: Sequence[str] = (),
) -> Recording:
    """Read the span `[start, end)` of the PPG's file, and all of the ECG.

    Which part of the ECG belongs to the span is known only once the clocks are aligned.
    """
    if ppg.require("ppg") == ecg.require("ecg") and ppg.path.resolve() == ecg.path.resolve():
        raise InputError(f"{ppg.path} is given as both PPG and ECG. Name the ECG's own file.")
    recording = ppg.read(start, end, kinds=["ppg"], channels=channels)
    pair = recording.with_ecg(ecg.read(kinds=["ecg"]))
    if pair.start_s < ppg.start_s + 1:
        return pair
    earlier = ppg.read(max(pair.start_s - EARLIER_S, 0), start, kinds=["ppg"]).ppg
    assert pair.ecg_clock is not None
    return replace(pair, ecg_clock=replace(pair.ecg_clock, earlier_ppg=earlier))
