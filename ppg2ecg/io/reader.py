"""What every format's reader offers, and the facts that they all note in the same way."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.units import plain_unit
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import Channel, with_unique_names
from ppg2ecg.io.text import Head

FORMAT_VERSION = 1
"""The version of the notes that we add to the WFDB and EDF files that we write."""

RATE_TOLERANCE = 0.005
_PACKED = (".gz", ".bz2", ".xz")


@dataclass(frozen=True)
class Fault:
    """Samples `[first, stop)` of a channel that a header promises and the files do not hold."""

    first: int
    stop: int
    reason: str


@dataclass(frozen=True)
class Request:
    """A file or a folder to open, how it begins, and the user's `fs` and `entry`."""

    path: Path
    head: Head
    fs: float | None = None
    entry: int | None = None


class Reader(ABC):
    """An open record. All its channels start together, at `start_s`."""

    def __init__(self, path: Path, format_name: str, channels: Sequence[Channel]) -> None:
        if not channels:
            raise InputError("It holds no signals. Choose a file with a PPG or an ECG.")
        limits.check(len(channels), limits.CHANNELS, "channels")
        for channel in channels:
            limits.check_channel(channel.fs, channel.length)
        if not any(channel.length for channel in channels):
            raise InputError("It holds no samples. Choose a file with a PPG or an ECG.")
        self.path = path
        self.name = Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem
        self.companions: list[Path] = []
        self.channels = with_unique_names([replace(c, units=plain_unit(c.units)) for c in channels])
        self.in_memory = False
        self.start_s = 0.0
        self.subject: str | None = None
        self.artifacts: dict[str, Floats] = {}
        self.labels: dict[str, Floats] = {}
        self.meta: dict[str, Any] = {"format": format_name}

    @abstractmethod
    def samples(self, index: int, first: int, stop: int) -> Floats:
        """Return samples `[first, stop)` of a channel in physical units, with NaN in gaps."""

    def faults(self, index: int) -> list[Fault]:
        """List, in order, the parts of a channel that cannot be read."""
        return []

    def unrecorded(self, index: int) -> list[tuple[int, int]]:
        """List the gaps `[first, stop)` of a channel that the headers alone show."""
        return []

    def files(self) -> list[Path]:
        """List every file that belongs to the record."""
        return [self.path, *self.companions]


class LoadedReader(Reader):
    """A format that is read whole. A channel is converted only when it is asked for."""

    def __init__(
        self,
        path: Path,
        format_name: str,
        channels: Sequence[Channel],
        load: Callable[[int], Floats],
    ) -> None:
        super().__init__(path, format_name, channels)
        self._load = load
        self._loaded: dict[int, Floats] = {}

    def samples(self, index: int, first: int, stop: int) -> Floats:
        if index not in self._loaded:
            self._loaded[index] = self._load(index)
        return self._loaded[index][first:stop].copy()


def need_rate(fs: float | None, why: str) -> float:
    """Return the rate that the user gave for a file that states none. It is never guessed."""
    if fs is None:
        raise InputError(f"{why}, so the sampling rate is unknown. Give it in Hz with --fs.")
    return fs


def check_rate(given: float | None, stated: Sequence[float]) -> None:
    """Refuse an `fs` that contradicts the rates that the file states."""
    if given is None:
        return
    nearest = min(stated, key=lambda rate: abs(rate - given))
    if abs(given / nearest - 1) > RATE_TOLERANCE:
        raise InputError(
            f"--fs is {given:g} Hz, but the file's own timing gives {nearest:g} Hz. "
            "Leave --fs out, or correct the file."
        )
    if abs(given / nearest - 1) > 1e-5:
        warn(f"--fs is {given:g} Hz, but the file's own rate of {nearest:g} Hz is used.")


def simplest(value: float, tolerance: float) -> float:
    """Return the number with the fewest decimals within a relative tolerance."""
    for decimals in range(12):
        if abs(round(value, decimals) - value) <= tolerance * value:
            return float(round(value, decimals))
    return float(value)


def check_version(version: str) -> None:
    if version != str(FORMAT_VERSION):
        raise InputError(
            f"It was written by a newer ppg2ecg (format {version}; this one reads "
            f"{FORMAT_VERSION}). Upgrade ppg2ecg."
        )


def finite(text: object, what: str) -> float:
    """Read a header's field as a finite number."""
    try:
        value = float(str(text))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"Its {what} is {str(text)[:40]!r}, not a number. Correct it or get a fresh copy."
        )
    return value


def chosen_entry(path: Path, entry: int | None, count: int, what: str) -> int:
    """Return the position of the recording that the user chose, or that of the first."""
    if entry is None and count > 1:
        warn(f"{path} holds {count} {what}, and the first is read. Choose another with --entry.")
    if entry is not None and entry > count:
        raise InputError(f"--entry is {entry}, but it holds {count} {what}. Count them from 1.")
    return (entry or 1) - 1


def demographics(age: object = None, weight: object = None, sex: object = None) -> dict[str, Any]:
    """Return those of "age" (years), "weight" (kg) and "sex" ("F" or "M") that are known."""
    facts: dict[str, Any] = {}
    for key, given in (("age", age), ("weight", weight)):
        try:
            value = float(str(given).strip().removesuffix("+"))
        except ValueError:
            continue
        if 0 <= value < math.inf:
            facts[key] = value
    if "age" in facts and str(age).strip().endswith("+"):
        facts["age_is_minimum"] = True
    if str(sex).strip().lower() in ("f", "female", "m", "male"):
        facts["sex"] = str(sex).strip()[0].upper()
    return facts
