"""Opening a record of any format. A format's reader is imported when a file needs it."""

from collections.abc import Sequence
from pathlib import Path

from ppg2ecg._util.arrays import check_fs
from ppg2ecg._util.files import PathLike
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.reader import Reader, check_rate
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording

_ACCEPTED = "a WFDB record, or a .mat, .edf, .xlsx or delimited text file"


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
        if (path / f"{path.name}.hea").is_file():
            return path / f"{path.name}.hea"
        raise InputError(f"{path} is a folder. Name {_ACCEPTED}.")
    if not path.is_file():
        raise InputError(f"{path}: no such file or WFDB record. Check the path to {_ACCEPTED}.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return path


def _reader(path: Path, fs: float | None) -> Reader:
    suffix = path.suffix.lower()
    if suffix == ".hea":
        from ppg2ecg.io.wfdb.record import WfdbReader

        return WfdbReader(path, fs)
    if suffix in (".edf", ".bdf", ".rec"):
        from ppg2ecg.io.edf.record import EdfReader

        return EdfReader(path)
    if suffix == ".mat":
        from ppg2ecg.io.mat.record import open_mat

        return open_mat(path, fs)
    from ppg2ecg.io.tables.record import open_table

    return open_table(path, fs)


def open_record(
    path: PathLike,
    *,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    start: float | None = None,
    end: float | None = None,
) -> Source:
    """Open a record, reading only its headers where the format allows. See `read`."""
    with about(path):
        fs = None if fs is None else check_fs(fs)
    try:
        located = _locate(Path(path))
        with about(located):
            reader = _reader(located, fs)
            check_rate(fs, [channel.fs for channel in reader.channels])
            return Source(reader, ppg=ppg, ecg=ecg, start=start, end=end)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def read(
    path: PathLike,
    *,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    start: float | None = None,
    end: float | None = None,
    channels: Sequence[str] = (),
) -> Recording:
    """Read a record. Each channel keeps its own rate, and gaps are NaN.

    Args:
        path: A WFDB record (with or without ".hea"), or a .mat, .edf, .xlsx or text file.
        fs: Sampling rate in Hz, for a file that does not state one. It is never guessed.
        ppg, ecg: The channels to take, where their names are not the usual ones.
        start, end: The span to read, in seconds from the start of the input.
        channels: Further channels to put in `Recording.others`, under the names given here.
    """
    source = open_record(path, fs=fs, ppg=ppg, ecg=ecg, start=start, end=end)
    return source.read(channels=channels)
