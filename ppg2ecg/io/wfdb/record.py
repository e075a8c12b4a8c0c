"""A WFDB record of one segment or many, with each channel at its own rate."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.start_time import noted_zone, started_later
from ppg2ecg.common.units import volts
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel, short_name
from ppg2ecg.io.reader import Fault, Reader, Request, check_version, demographics, finite, need_rate
from ppg2ecg.io.wfdb.header import NULL, Header, SignalLine, read_header
from ppg2ecg.io.wfdb.signals import frames_stored, read_frames
from ppg2ecg.notices import INFERRED_NOTICE

_SUBJECTS = (
    r"<Original Subject ID>:\s*(\w+)",  # MIMIC PERform
    r"<source>:\s*\S*/matched/(s\d+)",  # BIDMC
    r"^subject_id\s+(\d+)",  # MIMIC-IV
)


@dataclass(frozen=True)
class _Segment:
    name: str
    first: int
    frames: int


class WfdbReader(Reader):
    """Segment headers are read when first needed, and signal files only over the span asked for.

    A null segment, and a segment without the channel, is a gap. An absent or short file is a fault.
    """

    def __init__(self, path: Path, fs: float | None) -> None:
        master = read_header(path)
        self._folder = path.parent
        self._headers: dict[str, Header | str] = {} if master.segments else {path.stem: master}
        self._frame_rate = master.frame_rate or need_rate(fs, "The header states no rate")
        self._segments = _segments(master)
        self._firsts = [segment.first for segment in self._segments]
        self._variable = bool(master.segments) and master.segments[0][1] == 0
        self._layout = self._find_layout()
        self._faults: dict[int, list[Fault]] = {}
        frames = sum(segment.frames for segment in self._segments)
        channels = [
            Channel(
                name=short_name(signal.description),
                fs=self._frame_rate * signal.per_frame,
                units=signal.units,
                length=frames * signal.per_frame,
                description=signal.description,
            )
            for signal in self._layout
        ]
        super().__init__(path, "WFDB", channels)
        self.meta |= master.start
        note_comments(self, master.comments)
        if master.segments:
            self.meta["segments"] = len(self._segments)

    def _header(self, name: str) -> Header | str:
        """Return a segment's header, or the reason why there is none."""
        if name not in self._headers:
            path = self._folder / f"{name}.hea"
            try:
                found = read_header(path) if path.is_file() else None
                self._headers[name] = found or f"The segment header {path.name} is missing"
            except InputError as error:
                cause = str(error).removeprefix(f"{path}: ").split(". ")[0]
                self._headers[name] = f"The segment header {path.name} is damaged ({cause})"
        return self._headers[name]

    def _find_layout(self) -> tuple[SignalLine, ...]:
        """List the record's signals: those of the layout segment, or else of the first one."""
        names = [segment.name for segment in self._segments if segment.name != NULL]
        reason = "The header lists no segment with a signal"
        for name in names[:1] if self._variable else names:
            header = self._header(name)
            if isinstance(header, Header):
                return header.signals
            reason = header
        raise InputError(f"{reason}. Copy or download the whole record again.")

    def _locate(self, segment: _Segment, index: int) -> tuple[Header, int] | str | None:
        """Find a channel in a segment: its header and line, a fault's reason, or None for a gap."""
        if segment.name == NULL or not segment.frames:
            return None
        header = self._header(segment.name)
        if isinstance(header, str):
            return header
        mismatch = f"The segment header {header.path.name} does not agree with the record's"
        if header.segments or (header.frames or segment.frames) < segment.frames:
            return f"{mismatch} length"
        names, layout = _keys(header.signals), _keys(self._layout)
        if layout[index] in names:
            line = names.index(layout[index])
        elif self._variable:
            return None
        else:
            return f"{mismatch} signals"
        signal, wanted = header.signals[line], self._layout[index]
        rate = header.frame_rate or self._frame_rate
        if signal.per_frame != wanted.per_frame or abs(rate / self._frame_rate - 1) > 1e-6:
            return f"{mismatch} sampling rate"
        if _unit_ratio(signal, wanted) is None:
            return f"{mismatch} units"
        return None if signal.file == NULL or signal.format == 0 else (header, line)

    def _fault(self, segment: _Segment, index: int) -> tuple[int, str] | None:
        """Return the first frame of a segment that cannot be read, and why."""
        found = self._locate(segment, index)
        if found is None or isinstance(found, str):
            return None if found is None else (0, found)
        header, signal = found[0], found[0].signals[found[1]]
        if not header.path.with_name(signal.file).is_file():
            return 0, f"The signal file {signal.file} is missing"
        stored = frames_stored(header, signal)
        if stored >= segment.frames:
            return None
        return max(stored - signal.skew, 0), (
            f"The signal file {signal.file} is truncated: it holds {stored:,} of the "
            f"{segment.frames:,} frames that the header claims"
        )

    def faults(self, index: int) -> list[Fault]:
        if index not in self._faults:
            per_frame = self._layout[index].per_frame
            self._faults[index] = [
                Fault((s.first + fault[0]) * per_frame, (s.first + s.frames) * per_frame, fault[1])
                for s in self._segments
                if (fault := self._fault(s, index))
            ]
        return self._faults[index]

    def unrecorded(self, index: int) -> list[tuple[int, int]]:
        per_frame = self._layout[index].per_frame
        empty = (s for s in self._segments if self._locate(s, index) is None)
        return [(s.first * per_frame, (s.first + s.frames) * per_frame) for s in empty]

    def samples(self, index: int, first: int, stop: int) -> Floats:
        per_frame = self._layout[index].per_frame
        low, high = first // per_frame, -(-stop // per_frame)
        values = np.full((high - low) * per_frame, np.nan)
        begun = max(bisect.bisect_right(self._firsts, low) - 1, 0)
        for segment in self._segments[begun : bisect.bisect_left(self._firsts, high)]:
            found = self._locate(segment, index)
            if not isinstance(found, tuple):
                continue
            header, line = found
            signal = header.signals[line]
            begin = max(low, segment.first)
            end = max(begin, min(high, segment.first + segment.frames - signal.skew))
            part = values[(begin - low) * per_frame : (end - low) * per_frame]
            read_frames(header, line, begin - segment.first + signal.skew, part)
            if signal.units != self._layout[index].units:
                part *= _unit_ratio(signal, self._layout[index]) or 1.0
        return values[first - low * per_frame : stop - low * per_frame]

    def files(self) -> list[Path]:
        files = [self.path]
        for segment in self._segments:
            header = None if segment.name == NULL else self._header(segment.name)
            if isinstance(header, Header):
                files += [header.path, *(self._folder / s.file for s in header.signals)]
        return [file for file in dict.fromkeys(files) if file.is_file()]


def _keys(signals: tuple[SignalLine, ...]) -> list[tuple[str, int]]:
    """Identify each signal by its description, and by how many before it share that."""
    seen = Counter[str]()
    keys = []
    for signal in signals:
        keys.append((signal.description, seen[signal.description]))
        seen[signal.description] += 1
    return keys


def _unit_ratio(signal: SignalLine, wanted: SignalLine) -> float | None:
    """Return the factor from a segment's units to the record's, or None if there is none."""
    have, want = signal.units.lower(), wanted.units.lower()
    if have == want:
        return 1.0
    if (source := volts(have)) and (target := volts(want)):
        return source / target
    # A header that leaves the units out says mV, whatever the signal is.
    return 1.0 if "mv" in (have, want) else None


def _segments(master: Header) -> list[_Segment]:
    if not master.segments:
        return [_Segment(master.path.stem, 0, master.frames or _unstated_length(master))]
    lengths = [frames for _, frames in master.segments]
    if master.frames not in (None, sum(lengths)):
        raise InputError(
            f"The header declares {master.frames:,} frames, but its segments add up to "
            f"{sum(lengths):,}. Download it again, or correct its first line."
        )
    firsts = itertools.accumulate(lengths, initial=0)
    return [_Segment(name, next(firsts), frames) for name, frames in master.segments]


def _unstated_length(header: Header) -> int:
    stored = [s for s in header.signals if s.file != NULL and s.format != 0]
    present = [s for s in stored if header.path.with_name(s.file).is_file()]
    if stored and not present:
        raise InputError(
            f"The signal file {stored[0].file} is missing. Copy or download the record again."
        )
    return max((frames_stored(header, signal) for signal in present), default=0)


def note_comments(reader: Reader, lines: Sequence[str]) -> None:
    """Take from a header's comments who was recorded, and the notes that we write ourselves."""
    comments = "\n".join(lines)
    reader.subject = _subject(reader.path.stem, comments)
    reader.meta |= _facts(comments) | {"comments": list(lines)}
    if notes := re.search(r"^ppg2ecg format (\S+)(?: start_s (\S+))?", comments, re.MULTILINE):
        check_version(notes[1])
        reader.start_s = finite(notes[2] or 0, "start")
        if "start_time" in reader.meta:
            reader.meta["start_time"] += noted_zone(comments)
            reader.meta = started_later(reader.meta, -reader.start_s)


def _subject(name: str, comments: str) -> str | None:
    for pattern in _SUBJECTS:
        if found := re.search(pattern, comments, re.MULTILINE):
            return found[1]
    matched = re.match(r"(p\d{6}|s\d{5})-\d{4}-\d\d-\d\d", name)  # MIMIC-III and -II
    return matched[1] if matched else None


def _facts(comments: str) -> dict[str, Any]:
    def note(key: str) -> str | None:
        found = re.search(rf"(?:<{key}>|\b{key}):[ \t]*([^\s<]+)", comments, re.IGNORECASE)
        return found[1] if found else None

    facts = demographics(note("age"), note("weight"), note("sex"))
    if admission := re.search(r"^hadm_id\s+(\d+)", comments, re.MULTILINE):
        facts["hadm_id"] = admission[1]
    if INFERRED_NOTICE in comments:
        facts["inferred"] = True
    return facts


def open_wfdb(request: Request) -> Reader:
    return WfdbReader(request.path, request.fs)
