"""EDF, EDF+ and BDF, read a few data records at a time.

The edfio library maps the whole file, so memory would grow with what has been read, and it
joins the records of a discontinuous file. This reader keeps them at their own times.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.start_time import noted_zone, started_later
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel, short_name
from ppg2ecg.io.reader import Fault, Reader, Request, check_version, demographics, finite, simplest
from ppg2ecg.io.time_units import MONTHS
from ppg2ecg.notices import INFERRED_NOTICE

FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "reserved": 44,
    "number of records": 8,
    "record duration": 8,
    "number of signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "units": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples a record": 8,
    "reserved": 32,
}
NO_SIGNAL = "No signal: "
"""Begins our annotation of a gap, since EDF has no value for one. The channel's label follows."""

_GAP = re.compile(rf"\+([\d.]+)\x15([\d.]+)\x14{NO_SIGNAL}([^\x14]*)\x14".encode())
_ONSET = re.compile(rb"([-+]\d+\.?\d*)[\x14\x15]")
_BYTES_A_READ = 2**19
_NO_START = {"start_time": "00:00:00"}


@dataclass(frozen=True)
class _Stored:
    """A signal's header fields, and its bytes within a data record."""

    fields: dict[str, str]
    count: int
    where: slice

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")


def _fields(raw: bytes, sizes: dict[str, int], count: int) -> list[dict[str, str]]:
    if len(raw) < 256 * count:
        raise InputError("Its EDF header is cut short. Copy or export the file again.")
    found: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, size in sizes.items():
        for fields in found:
            fields[name] = raw[position : position + size].decode("latin-1").strip(" \0")
            position += size
    return found


def _number(fields: dict[str, str], name: str) -> float:
    return finite(fields[name].replace(",", "."), name)


def _count(fields: dict[str, str], name: str, least: int) -> int:
    value = _number(fields, name)
    if value < least or value % 1:
        raise InputError(f"Its {name} is {value:g}, which EDF does not allow. Export it again.")
    return int(value)


def _start(head: dict[str, str]) -> dict[str, str]:
    start = {}
    with suppress(ValueError):
        hours, minutes, seconds = map(int, re.split(r"\D", head["start time"]))
        start["start_time"] = datetime.time(hours, minutes, seconds).isoformat()
    with suppress(ValueError):
        if full := re.match(r"Startdate (\d\d)-(\w{3})-(\d{4})", head["recording"]):
            day, month, year = int(full[1]), MONTHS.index(full[2].lower()) + 1, int(full[3])
        else:
            day, month, year = map(int, re.split(r"\D", head["start date"]))
            year += 1900 if year >= 85 else 2000
        if not head["recording"].startswith("Startdate X"):
            start["start_date"] = datetime.date(year, month, day).isoformat()
    return start


class EdfReader(Reader):
    def __init__(self, path: Path) -> None:
        self.path = path
        head = self._read_header()
        self._signals = [signal for signal in self._stored if not signal.is_annotations]
        if not self._signals:
            raise InputError("It holds annotations but no signals. Choose the recording itself.")
        self._duration = _number(head, "record duration")
        if self._duration <= 0:
            raise InputError("Its data records last no time. Export the file again.")
        self._present = max(path.stat().st_size - self._offset, 0) // self._record_bytes
        claimed = _count(head, "number of records", -1)
        self._records = self._present if claimed < 1 else claimed
        self._present = min(self._present, self._records)
        self._onsets = self._read_onsets() if head["reserved"][3:5] == "+D" else None
        notes = re.search(r"ppg2ecg format=(\S+)(?: start_s=(\S+) pad=(\S+))?", head["recording"])
        self._is_ours = notes is not None
        if notes:
            check_version(notes[1])
        padding = finite(notes[3] or 0, "padding") if notes else 0.0
        channels = [self._channel(signal, min(padding, self._duration)) for signal in self._signals]
        super().__init__(path, "EDF", channels)
        self.start_s = finite(notes[2] or 0, "start") if notes else 0.0
        self._describe(head)

    def _read_header(self) -> dict[str, str]:
        with open(self.path, "rb") as file:
            (head,) = _fields(file.read(256), FILE_FIELDS, 1)
            if head["version"] not in ("0", "\xffBIOSEMI"):
                raise InputError("It does not begin as an EDF file does. Export it again as EDF.")
            count = _count(head, "number of signals", 1)
            limits.check(count, limits.CHANNELS, "signals")
            signals = _fields(file.read(256 * count), SIGNAL_FIELDS, count)
        self._offset = 256 * (count + 1)
        if _number(head, "header size") != self._offset:
            raise InputError("Its header size does not fit its number of signals. Export it again.")
        self._sample_bytes = 2 if head["version"] == "0" else 3
        self._stored, self._record_bytes = [], 0
        for fields in signals:
            samples = _count(fields, "samples a record", 0)
            end = self._record_bytes + samples * self._sample_bytes
            if samples:  # Some writers declare an annotation channel and give it no room.
                self._stored.append(_Stored(fields, samples, slice(self._record_bytes, end)))
            self._record_bytes = end
        limits.check(self._record_bytes, limits.EDF_RECORD_BYTES, "bytes in a data record")
        return head

    def _describe(self, head: dict[str, str]) -> None:
        start = _start(head)
        if "start_time" in start and not (self._is_ours and start == _NO_START):
            start["start_time"] += noted_zone(self._first_notes.decode("latin-1"))
            self.meta |= started_later(start, self._first_onset_s - self.start_s)
        self.meta["comments"] = [head["recording"]]
        code, sex, *_ = [*head["patient"].split(), "X", "X"]
        if head["reserved"][3:4] == "+":
            self.subject = None if code == "X" else code
            self.meta |= demographics(sex=sex)
        if any(signal.fields["transducer"] == INFERRED_NOTICE for signal in self._signals):
            self.meta["inferred"] = True

    def _channel(self, signal: _Stored, padding_s: float) -> Channel:
        # Eight characters hold the record's duration, so 124.945 Hz comes out only nearly.
        limits.check_channel(signal.count / self._duration, self._records * signal.count)
        fs = simplest(signal.count / self._duration, 1e-8)
        length = self._records * signal.count
        if self._onsets is not None and self._present:
            limits.check_channel(fs, self._onsets[-1] * fs)
            length += int(self._firsts(signal)[-1]) - (self._present - 1) * signal.count
        label = signal.fields["label"]
        length -= max(round(padding_s * fs), 0)
        return Channel(short_name(label) or "signal", fs, signal.fields["units"], length, label)

    def _chunks(self, first: int, stop: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """Yield data records as rows of bytes, with the number of the first."""
        step = max(_BYTES_A_READ // self._record_bytes, 1)
        for record in range(first, stop, step):
            count = min(step, stop - record)
            with limits.damaged("EDF"):
                offset = self._offset + record * self._record_bytes
                raw = np.fromfile(self.path, np.uint8, count * self._record_bytes, offset=offset)
                rows = raw.reshape(count, self._record_bytes)
            yield record, rows

    def _annotations(self) -> Iterator[NDArray[np.uint8]]:
        for signal in [signal for signal in self._stored if signal.is_annotations][:1]:
            yield from (rows[:, signal.where] for _, rows in self._chunks(0, self._present))

    @cached_property
    def _first_notes(self) -> bytes:
        return next((rows[0].tobytes() for rows in self._annotations()), b"")

    @cached_property
    def _first_onset_s(self) -> float:
        """How long after the header's whole second the first sample was taken."""
        found = _ONSET.match(self._first_notes[:40])
        return float(found[1]) if found else 0.0

    def _read_onsets(self) -> Floats:
        """Read when each record of a discontinuous file starts, in seconds from the first."""
        found = (_ONSET.match(row[:40].tobytes()) for rows in self._annotations() for row in rows)
        onsets = np.fromiter((float(m[1]) if m else np.nan for m in found), np.float64)
        ordered = np.isfinite(onsets).all() and (np.diff(onsets) > 0.99 * self._duration).all()
        if len(onsets) < self._present or not ordered:
            raise InputError(
                "It is discontinuous EDF+, and its records lack times or overlap. Export it again."
            )
        return onsets - onsets[:1]

    def _firsts(self, signal: _Stored) -> Ints:
        assert self._onsets is not None
        return np.round(self._onsets * (signal.count / self._duration)).astype(np.int64)

    @cached_property
    def _gaps(self) -> dict[str, Floats]:
        """The spans that we marked as gaps when writing the file, by channel label."""
        spans: dict[str, list[tuple[float, float]]] = {}
        for rows in self._annotations() if self._is_ours else ():
            for onset, duration, label in _GAP.findall(rows.tobytes()):
                begin, length = (finite(x.decode(), "gap's time") for x in (onset, duration))
                spans.setdefault(label.decode("latin-1"), []).append((begin, begin + length))
        return {label: np.array(found) - self._first_onset_s for label, found in spans.items()}

    def _digital(self, stored: NDArray[np.uint8]) -> NDArray[Any]:
        if self._sample_bytes == 2:
            return np.ascontiguousarray(stored).view("<i2")
        wide = np.zeros((stored.size // 3, 4), np.uint8)
        wide[:, 1:] = stored.reshape(-1, 3)
        return (wide.view("<i4") >> 8).reshape(len(stored), -1)

    def samples(self, index: int, first: int, stop: int) -> Floats:
        signal = self._signals[index]
        values = np.full(stop - first, np.nan)
        if self._onsets is None:
            firsts, low, high = None, first // signal.count, -(-stop // signal.count)
        else:
            firsts = self._firsts(signal)
            low, high = map(int, np.searchsorted(firsts, [first - signal.count + 1, stop]))
        for record, rows in self._chunks(low, min(high, self._present)):
            digital = self._digital(rows[:, signal.where])
            if firsts is None:
                at = record * signal.count - first
                part = digital.ravel()[max(-at, 0) : len(values) - at]
                values[max(at, 0) : max(at, 0) + len(part)] = part
            else:
                places = firsts[record : record + len(rows), None] - first + np.arange(signal.count)
                wanted = (places >= 0) & (places < len(values))
                values[places[wanted]] = digital[wanted]
        gaps = self._gaps.get(signal.fields["label"], np.empty((0, 2)))
        gaps = np.clip(np.round(gaps * self.channels[index].fs) - first, 0, len(values))
        for begin, end in gaps[gaps[:, 0] < gaps[:, 1]].astype(np.int64):
            values[begin:end] = np.nan
        return _to_physical(values, signal.fields)

    def faults(self, index: int) -> list[Fault]:
        if self._present == self._records:
            return []
        length = self.channels[index].length
        lost = (self._records - self._present) * self._signals[index].count
        reason = (
            f"The file is truncated: it holds {self._present:,} of the {self._records:,} data "
            "records that its header claims"
        )
        return [Fault(max(length - lost, 0), length, reason)]


def _to_physical(values: Floats, fields: dict[str, str]) -> Floats:
    low, high, bottom, top = (
        _number(fields, f"{scale} {end}")
        for scale in ("physical", "digital")
        for end in ("minimum", "maximum")
    )
    if top <= bottom or not 0 < abs(high - low) / (top - bottom) < 1e100:
        raise InputError(
            f"Channel {fields['label']!r} has an empty range, so its values have no scale. "
            "Export the file again."
        )
    values -= bottom
    values *= (high - low) / (top - bottom)
    values += low
    return values


def open_edf(request: Request) -> Reader:
    return EdfReader(request.path)
