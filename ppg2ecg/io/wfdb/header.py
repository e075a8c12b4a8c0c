"""WFDB headers, parsed strictly after header(5).

The wfdb library's parser takes what it can of a line and gives the rest defaults, such as 250 Hz.
Here a field that does not parse is an error, and claims are checked against the limits.
"""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.reader import finite
from ppg2ecg.io.text import read_text

NULL = "~"
"""The name of a segment or a signal file that stands for a gap."""

_DEFAULT_GAIN = 200.0
_RECORD = re.compile(r"[^/]+(?:/(\d{1,18}))?")
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d{1,18})\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalLine:
    """How one signal is stored. A physical value is `(digital - baseline) / gain`."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    initial: int
    units: str
    description: str


@dataclass(frozen=True)
class Header:
    """A header of either kind: it lists `signals`, or `segments` as (name, frames)."""

    path: Path
    frame_rate: float | None
    frames: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]
    start: dict[str, str]


def _unparsed(what: str, text: str) -> InputError:
    return InputError(
        f"The header's {what} {text[:80]!r} is not valid WFDB. Correct it or get a fresh copy."
    )


def _integer(text: str, what: str, signed: bool = False) -> int:
    if not re.fullmatch(r"[-+]?\d{1,30}" if signed else r"\d{1,30}", text):
        raise _unparsed(what, text)
    return int(text)


def _local(name: str) -> str:
    """Refuse a name that would lead out of the header's folder."""
    if re.search(r"[/\\:\x00-\x1f]", name) or name in (".", "..", "-") or len(name.encode()) > 250:
        raise InputError(
            f"The header names {name[:80]!r}, which is not a file in its own folder. "
            "Put the record's files together and name them without a path."
        )
    return name


def _signal(line: str, number: int) -> SignalLine:
    fields = line.split(maxsplit=8)
    defaults = ["", "", "0", "0", "0", "0", "0", "0", f"signal {number}"]
    file, storage, scale, *integers, description = fields + defaults[len(fields) :]
    stored, scaled = _FORMAT.fullmatch(storage), _GAIN.fullmatch(scale)
    if not (stored and scaled):
        raise _unparsed("signal line", line)
    _, zero, initial, *_ = (_integer(field, "signal field", signed=True) for field in integers)
    gain = finite(scaled[1], "gain") or _DEFAULT_GAIN
    if not 1e-100 < abs(gain) < 1e100:
        raise _unparsed("gain", scaled[1])
    return SignalLine(
        file=_local(file),
        format=int(stored[1]),
        per_frame=max(int(stored[2] or 1), 1),
        skew=int(stored[3] or 0),
        offset=int(stored[4] or 0),
        gain=gain,
        baseline=int(scaled[2] or zero),
        initial=initial if len(fields) > 5 else zero,
        units=scaled[3] or "mV",
        description=description,
    )


def _segment(line: str) -> tuple[str, int]:
    fields = line.split()
    if len(fields) != 2:
        raise _unparsed("segment line", line)
    return _local(fields[0]), _integer(fields[1], "segment length")


def _start(fields: list[str]) -> dict[str, str]:
    """Return "start_time" and "start_date" in ISO form, as far as the record line has them."""
    start = {}
    with suppress(ValueError, IndexError, OverflowError):
        hours, minutes, seconds = ["0", "0", *fields[0].split(":")][-3:]
        whole, micro = divmod(round(float(seconds) * 1e6), 10**6)
        start["start_time"] = datetime.time(int(hours), int(minutes), whole, micro).isoformat()
        day, month, year = map(int, fields[1].split("/"))
        start["start_date"] = datetime.date(year, month, day).isoformat()
    return start


def _listed(lines: list[str], declared: int, what: str, limit: int) -> list[str]:
    limits.check(declared, limit, what)
    if len(lines) < declared:
        raise InputError(
            f"The header declares {declared} {what} but lists {len(lines)}, so it is cut short "
            "or wrong. Download it again, or correct its first line."
        )
    return lines[:declared]


def _parse(path: Path, text: str) -> Header:
    lines = [line.strip() for line in text.replace("\xa0", " ").split("\n") if line.strip()]
    comments = tuple(line.lstrip("# \t") for line in lines if line.startswith("#"))
    first, *rest = [line for line in lines if not line.startswith("#")] or [""]
    fields = first.split()
    if len(fields) < 2 or not (record := _RECORD.fullmatch(fields[0])):
        raise _unparsed("first line", first)
    n_signals = _integer(fields[1], "number of signals")
    limits.check(n_signals, limits.CHANNELS, "signals")
    rate = finite(fields[2].split("/")[0], "sampling rate") if len(fields) > 2 else None
    frames = _integer(fields[3], "number of samples") if len(fields) > 3 else 0
    if rate is not None:
        limits.check_channel(rate, frames)
    signals, segments = [], []
    if record[1] is None:
        listed = _listed(rest, n_signals, "signals", limits.CHANNELS)
        signals = [_signal(line, number) for number, line in enumerate(listed)]
        _check_groups(signals)
        if len(rest) > n_signals and re.match(r"\S+\s+\d", rest[n_signals]):
            _refuse_shared_file(rest[n_signals].split()[0], signals)
    else:
        listed = _listed(rest, int(record[1]), "segments", limits.SEGMENTS)
        segments = [_segment(line) for line in listed]
    start = _start(fields[4:])
    return Header(path, rate, frames or None, tuple(signals), tuple(segments), comments, start)


def _check_groups(signals: list[SignalLine]) -> None:
    """Signals that share a file share its format and its offset."""
    storage: dict[str, tuple[int, int]] = {}
    for signal in signals:
        fmt, offset = storage.setdefault(signal.file, (signal.format, signal.offset))
        if signal.file != NULL and (fmt, offset) != (signal.format, signal.offset):
            raise InputError(
                f"The header mixes formats or offsets within {signal.file}. "
                "Correct it or get a fresh copy."
            )


def _refuse_shared_file(file: str, signals: list[SignalLine]) -> None:
    """Extra lines may be ignored, but not one that would change how a file is interleaved."""
    if any(signal.file == file for signal in signals):
        raise InputError(
            f"The header declares {len(signals)} signals but lists more in {file}. "
            "Correct the number on its first line."
        )


def read_header(path: Path) -> Header:
    with about(path):
        return _parse(path, read_text(path, limits.HEADER_BYTES))


def mentions(path: Path, file: str) -> bool:
    """Whether a header describes a signal file of this name."""
    return any(signal.file == file for signal in read_header(path).signals)
