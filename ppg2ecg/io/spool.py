"""Channels held on disk while they arrive, since WFDB and EDF need their range before writing."""

import heapq
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import IO

import numpy as np

from ppg2ecg.common.arrays import Floats, runs


@dataclass(frozen=True)
class Heading:
    """A channel to write. `note` goes where the format has room for one."""

    name: str
    fs: float
    units: str = ""
    note: str = ""


@dataclass(frozen=True)
class Annotation:
    """A mark to write, in seconds from the file's first sample. A beat's text is its WFDB code."""

    start_s: float
    end_s: float | None
    text: str
    is_beat: bool = False


class Annotations:
    """Marks that are given back in time order. Days of beats are held as arrays, to stay small."""

    def __init__(self, *marks: Annotation) -> None:
        self.marks = list(marks)
        self._beats = [(np.empty(0), np.empty(0, "U1"))]

    def add_beats(self, times_s: Floats, codes: np.ndarray) -> None:
        self._beats.append((times_s, codes))

    def __len__(self) -> int:
        return len(self.marks) + sum(len(times_s) for times_s, _ in self._beats)

    def beats(self) -> Iterator[Annotation]:
        times_s, codes = map(np.concatenate, zip(*self._beats, strict=True))
        order = np.argsort(times_s, kind="stable")
        return (Annotation(float(times_s[k]), None, str(codes[k]), True) for k in order)

    def __iter__(self) -> Iterator[Annotation]:
        start_s = attrgetter("start_s")
        return heapq.merge(sorted(self.marks, key=start_s), self.beats(), key=start_s)


class Extent:
    """The range and the gaps of samples that come a block at a time."""

    def __init__(self) -> None:
        self.low, self.high = np.inf, -np.inf
        self.gaps: list[list[int]] = []

    def add(self, values: Floats, start: int) -> None:
        self.low = float(np.fmin.reduce(values, initial=self.low))
        self.high = float(np.fmax.reduce(values, initial=self.high))
        for first, stop in (runs(np.isnan(values)) + start).tolist():
            if self.gaps and self.gaps[-1][1] == first:
                self.gaps[-1][1] = stop
            else:
                self.gaps.append([first, stop])


class Spool(Extent):
    """One channel's samples in a temporary file."""

    def __init__(self, heading: Heading, file: IO[bytes], dtype: type[np.floating]) -> None:
        super().__init__()
        self.heading, self.length = heading, 0
        self._file, self._dtype = file, np.dtype(dtype)

    def append(self, values: Floats) -> None:
        stored = values.astype(self._dtype)
        self.add(stored, self.length)
        self._file.write(stored.data)
        self.length += len(stored)

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value, widened if they are the same or there is none."""
        if self.low < self.high:
            return self.low, self.high
        level = self.low if self.low == self.high else 0.0
        return level - (abs(level) or 1.0), level + (abs(level) or 1.0)

    def read(self, first: int, stop: int) -> Floats:
        """Return samples `[first, stop)`, with NaN past the end."""
        self._file.seek(first * self._dtype.itemsize)
        stored = np.frombuffer(self._file.read((stop - first) * self._dtype.itemsize), self._dtype)
        values = np.full(stop - first, np.nan)
        values[: len(stored)] = stored
        return values


@contextmanager
def spool(heading: Heading, folder: Path, dtype: type[np.floating]) -> Iterator[Spool]:
    """Open a spool in the output's own folder, as the system's temporary one may be in memory."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(heading, file, dtype)


def ascii_text(text: str) -> str:
    """Spell text in the printable ASCII that WFDB and EDF headers allow, on one line."""
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    letters = (c if c.isascii() else "_" for c in plain if not unicodedata.combining(c))
    return " ".join("".join(c if c.isprintable() else " " for c in letters).split())
