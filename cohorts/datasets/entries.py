"""The records of a cohort, as far as they are known before any signal is read."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ppg2ecg.errors import InputError, collecting
from ppg2ecg.io import Source, open_record, read
from ppg2ecg.recording import Recording

_OPTIONS = ("fs", "ppg", "ecg", "start", "end", "entry", "motion", "corrections")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One record, or one span of it, and whose it is.

    Attributes:
        name: Unique in the cohort.
        subject: Records with the same subject never fall on both sides of a split by subject.
        path: The record or the video, as an absolute path.
        fs, ppg, ecg, start, end, ecg_fs, entry, motion, corrections: As for `ppg2ecg.read`.
        ecg_from: A second record that holds the ECG, on its own clock.
        reference: For a video, the file with its contact pulse.
        date: When it began, in ISO form, if that is known.
        group: A class, such as a disease. `category` is a wider one, such as "cardiac".
        diagnoses: Every disease group of the admission, in order of priority.
        primary: The disease group of its primary diagnosis.
        age, weight, sex: In years and kg. Where they are missing, the record's own are used.
        problem: Why it cannot be studied, if that is known already.
    """

    name: str
    subject: str
    path: str
    fs: float | None = None
    ppg: str | None = None
    ecg: str | None = None
    start: float | None = None
    end: float | None = None
    ecg_from: str | None = None
    ecg_fs: float | None = None
    reference: str | None = None
    date: str | None = None
    group: str | None = None
    category: str | None = None
    diagnoses: str | None = None
    primary: str | None = None
    age: float | None = None
    weight: float | None = None
    sex: str | None = None
    problem: str | None = None
    corrections: str | None = None
    entry: int | None = None
    motion: str | None = None

    def open(self) -> Source:
        return open_record(self.path, **{name: getattr(self, name) for name in _OPTIONS})

    def read(self) -> Recording:
        """Read both signals, or say which is lacking."""
        if self.ecg_from is None:
            source = self.open()
            source.require("ppg")
            source.require("ecg")
            recording = source.read()
        else:
            names = (*_OPTIONS, "ecg_from", "ecg_fs")
            recording = read(self.path, **{name: getattr(self, name) for name in names})
        recording.require("ecg")
        return recording

    def files(self) -> list[Path]:
        """List the files whose content decides this record's results."""
        found = [Path(x) for x in (self.reference, self.corrections) if x]
        for path in filter(None, (self.path, self.ecg_from)):
            with suppress(InputError, OSError, ValueError), collecting():
                found += self._files_of(Path(path))
        return [file for file in found if os.path.isfile(file)]

    def _files_of(self, path: Path) -> list[Path]:
        is_wfdb = path.suffix == ".hea" or os.path.isfile(f"{path.with_suffix('')}.hea")
        if is_wfdb or not (path.is_file() or self.reference):
            return open_record(path, fs=self.fs).files
        return sorted(path.iterdir()) if path.is_dir() else [path, *_companions(path)]


def _companions(path: Path) -> list[Path]:
    """The files beside a CapnoBase or BIDMC table that hold its rate, labels and subject."""
    stem, _, last = path.stem.rpartition("_")
    endings = ("param.csv", "labels.csv", "meta.csv", "Fix.txt")
    return [path.with_name(f"{stem}_{e}") for e in endings if last.lower().startswith("signal")]


def walk(folder: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder under this one with its files' names, sorted and without hidden ones."""
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        again = (real := os.path.realpath(parent)) in seen
        seen.add(real)
        folders[:] = [] if again else sorted(f for f in folders if not f.startswith((".", "__")))
        if not again:
            yield Path(parent), sorted(name for name in files if not name.startswith("."))


def with_unique_names(entries: Sequence[Entry]) -> list[Entry]:
    """Number repeated names, and set aside a record that is listed twice."""
    given = {entry.name for entry in entries}
    repeats: Counter[str] = Counter()
    first: dict[tuple[object, ...], str] = {}
    unique = []
    for entry in entries:
        name = entry.name
        while repeats[entry.name] and name in given:
            repeats[entry.name] += 1
            name = f"{entry.name}#{repeats[entry.name]}"
        repeats[entry.name] = repeats[entry.name] or 1
        given.add(name)
        what = (entry.path, entry.start, entry.end, entry.ppg, entry.ecg, entry.ecg_from)
        if not entry.problem and first.setdefault(what, name) != name:
            entry = replace(entry, problem=f"It repeats the record {first[what]}.")
        unique.append(replace(entry, name=name))
    return unique
