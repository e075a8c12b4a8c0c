"""An open record: its channels are known, and its samples are read when asked for."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.common import limits, progress
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike, printable
from ppg2ecg.common.result import Result
from ppg2ecg.common.units import is_ecg_unit
from ppg2ecg.errors import InputError, about, choose, warn
from ppg2ecg.io.channel_reader import ChannelReader, check_readable, outside
from ppg2ecg.io.channels import WAVEFORM_HZ, Channel, find, listed
from ppg2ecg.io.choice import candidates, of_channels
from ppg2ecg.io.corrections import read_corrections
from ppg2ecg.io.reader import Reader
from ppg2ecg.io.spool import Extent
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.recording import Recording, marks_within
from ppg2ecg.samples import Signal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

KINDS = ("ppg", "ecg")
_PLOTTED_S = 10.0


class Source(Result):
    """A record that `open_record` has opened. Times are seconds from the start of the input.

    Attributes:
        path: The file that was opened; for WFDB, the header.
        name: A short name for tables and reports.
        subject: Who was recorded, where the file says so.
        channels: All its channels.
        ppg, ecg: The channels taken as PPG and ECG, or None. A lone channel with no telling
            name is both: it is read as the kind that is asked for.
        start_s, end_s: The span that was asked for, cut to the record.
        origin_s: The time of the record's first sample: 0, but for an inferred ECG of a span.
        meta: Facts from the file, as in `Recording.meta`.

    Examples:
        >>> ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
        <Source | record: DataFrame, span: 0-20 s, PPG: PPG, ECG: none>
    """

    def __init__(
        self,
        reader: Reader,
        *,
        ppg: str | None = None,
        ecg: str | None = None,
        start: float | None = None,
        end: float | None = None,
        motion: str | None = None,
        corrections: PathLike | None = None,
    ) -> None:
        self._reader = reader
        self.path = reader.path
        self.name = printable(reader.name)
        self.subject = reader.subject
        self.channels = reader.channels
        self.meta: dict[str, Any] = {**reader.meta, "channels": [c.name for c in self.channels]}
        self._candidates = candidates(reader, {"ppg": ppg, "ecg": ecg})
        self.ppg, self.ecg = (
            found[0] if len(found) == 1 else None for found in self._candidates.values()
        )
        self._beside = of_channels(self.channels, self.ppg, ppg is not None, motion)
        self.origin_s = self.start_s = reader.start_s
        self.end_s = reader.start_s + max(c.length / c.fs for c in self.channels)
        self._correct(corrections)
        self.start_s, self.end_s = self._span(start, end)

    def _correct(self, path: PathLike | None) -> None:
        self._corrections = read_corrections(path)
        self._artifacts = self._corrections.with_artifacts(self._reader.artifacts)
        end_s = self.origin_s + max(c.length / c.fs for c in self.channels)
        for row in self._corrections.rows:
            if row.start_s > end_s and getattr(self, row.signal):
                self._corrections.unmatched(row, f"the record ends at {end_s:g} s")

    def _moved_by(self, motion: str) -> "Source":
        """The same record, with another choice of accelerometer."""
        other = copy.copy(self)
        axes = of_channels(self.channels, self.ppg, True, motion).motion
        other._beside = self._beside._replace(motion=axes)
        return other

    def _facts(self) -> dict[str, str]:
        return {
            "record": self.name,
            "span": f"{self.start_s:g}-{self.end_s:g} s",
            "PPG": self.ppg.name if self.ppg else "none",
            "ECG": self.ecg.name if self.ecg else "none",
            "format": self.meta["format"],
            "channels": listed(self.channels),
        }

    def _draw(self, ax: "Axes") -> None:
        self.read(end=self.start_s + _PLOTTED_S).signals[0].plot(ax)

    def to_dataframe(self) -> "pd.DataFrame":
        """List the channels.

        Returns:
            A row a channel: `name`, `role` ("ppg", "ecg" or ""), `fs` in Hz, `units`, `duration_s`.

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> source.to_dataframe().role.tolist()
            ['ppg']
        """
        import pandas as pd

        roles = {self.ecg: "ecg", self.ppg: "ppg"}
        rows = [(c.name, roles.get(c, ""), c.fs, c.units, c.length / c.fs) for c in self.channels]
        return pd.DataFrame(rows, columns=["name", "role", "fs", "units", "duration_s"])

    @property
    def duration_s(self) -> float:
        """The length of the span in seconds."""
        return self.end_s - self.start_s

    @cached_property
    def _own_files(self) -> list[Path]:
        return [] if self._reader.in_memory else self._reader.files()

    @property
    def files(self) -> list[Path]:
        """Every file of the record and of its corrections, which no output may replace."""
        return self._own_files + [Path(x) for x in (self._corrections.path,) if x]

    def require(self, kind: str) -> Channel:
        """Take the "ppg" or the "ecg" channel, or say why there is none.

        Returns:
            The `Channel`.

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> source.require("ppg").name
            'PPG'
        """
        found = choose(self._candidates, kind, "kind")
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.path} has several channels of the same name that could be the "
                f"{kind.upper()}. Choose one of {listed(found)} with --{kind}."
            )
        fastest = max(channel.fs for channel in self.channels)
        remedy = f"If one of them is the {kind.upper()}, name it with --{kind}."
        if fastest < WAVEFORM_HZ:
            remedy = (
                f"At {fastest:g} Hz they are readings such as heart rates, not waveforms. "
                "Use the record that holds the waveforms."
            )
        raise InputError(
            f"{self.path} has no {kind.upper()} channel "
            f"(its channels: {listed(self.channels)}). {remedy}"
        )

    def read(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        kinds: Sequence[str] = KINDS,
        channels: Sequence[str] = (),
    ) -> Recording:
        """Read the span `[start, end)` of the given kinds, and of other channels by name.

        Returns:
            A `Recording`, timed in seconds from the start of the input. A kind that the record
            lacks is None, unless nothing at all would be read.

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> source.read(4, 12).ppg.duration_s
            8.0
        """
        with about(self.path):
            span = self._span(start, end)
            names = [channels] if isinstance(channels, str) else channels
            others = {name: find(self.channels, name) for name in names}
            chosen = self._chosen(kinds, allow_none=bool(others))
            tracks = {c: self._channel_reader(c) for c in (*chosen.values(), *others.values())}
            check_readable(list(tracks.values()), *span)
            _check_size(sum(len(track.between(*span)) for track in tracks.values()))
        if "ecg" in chosen:
            self._doubt_ecg()
        signals = {c: track.signal(track.between(*span)) for c, track in tracks.items()}
        helping = None
        if "ppg" in chosen:
            readers = [[self._channel_reader(c) for c in group] for group in self._beside]
            helping = [[x.signal(x.between(*span)) for x in group] for group in readers]
        artifacts, labels = (
            {kind: marks[kind] for kind in chosen if kind in marks}
            for marks in (self._artifacts, self._reader.labels)
        )
        return Recording(
            _beside=helping,
            _corrections=self._corrections,
            ppg=signals[chosen["ppg"]] if "ppg" in chosen else None,
            ecg=signals[chosen["ecg"]] if "ecg" in chosen else None,
            others={name: signals[channel] for name, channel in others.items()},
            name=self.name,
            source=str(self.path),
            subject=self.subject,
            **marks_within(artifacts, labels, *span),
            meta={**self.meta, "files": [str(file) for file in self.files]},
        )

    def blocks(self, kind: str, seconds: float = 600.0) -> Iterator[Signal]:
        """Yield the "ppg" or the "ecg" in consecutive blocks, which join to what `read` gives.

        A missing file is reported before the first.

        Returns:
            An iterator of `Signal`, each `seconds` long but for the last.

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> [block.start_s for block in source.blocks("ppg", seconds=8)]
            [0.0, 8.0, 16.0]
        """
        track = self._channel_reader(self.require(kind))
        if not 0 < seconds < math.inf:
            raise InputError(f"seconds is {seconds!r}, but must be a positive number.")
        samples = track.between(self.start_s, self.end_s)
        size = max(1, round(seconds * track.channel.fs))
        with about(self.path):
            check_readable([track], self.start_s, self.end_s)
            _check_size(min(size, len(samples)))
        if kind == "ecg":
            self._doubt_ecg()
        return (track.signal(samples[i : i + size]) for i in range(0, len(samples), size))

    def readable_spans(self, kinds: Sequence[str] = KINDS) -> Floats:
        """Find the spans in which no file of these kinds is absent or short.

        Returns:
            Their starts and ends in seconds, shape (n, 2).

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> source.readable_spans().tolist()
            [[0.0, 20.0]]
        """
        with about(self.path):
            tracks = [
                self._channel_reader(c) for c in self._chosen(kinds, allow_none=False).values()
            ]
            lost = [span for track in tracks for span in track.lost_spans()]
        return np.array(outside(lost, self.start_s, self.end_s)).reshape(-1, 2)

    def describe(self) -> dict[str, Any]:
        """Describe the record, scanning the PPG and the ECG for gaps.

        Returns:
            What `ppg2ecg info --json` prints, with times in seconds and rates in Hz.

        Examples:
            >>> source = ppg2ecg.open_record(ppg2ecg.simulate(20).ppg.to_dataframe())
            >>> source.describe()["channels"][0]["gaps"]
            []
        """
        with about(self.path):
            return _survey(self, [self._channel_reader(channel) for channel in self.channels])

    def _channel_reader(self, channel: Channel) -> ChannelReader:
        return ChannelReader(self._reader, self.channels.index(channel))

    def _chosen(self, kinds: Sequence[str], allow_none: bool) -> dict[str, Channel]:
        kinds = [kinds] if isinstance(kinds, str) else kinds
        chosen = {k: self.require(k) for k in kinds if choose(self._candidates, k, "kind")}
        if kinds and not chosen and not allow_none:
            self.require(kinds[0])
        if len(chosen) == 2 and self.ppg is self.ecg:
            del chosen["ecg"]
        return chosen

    def _span(self, start: float | None, end: float | None) -> tuple[float, float]:
        low = self.start_s if start is None else start
        high = self.end_s if end is None else end
        if not (0 <= low < high and low < self.end_s and high > self.start_s):
            raise InputError(
                f"The span from {low:g} to {high:g} s cannot be read. Choose a start and a later "
                f"end within {self.start_s:g}-{self.end_s:g} s."
            )
        return float(max(low, self.start_s)), float(min(high, self.end_s))

    def _doubt_ecg(self) -> None:
        if self.ecg and not is_ecg_unit(unit := self.ecg.units):
            warn(f"The ECG in {self.path} is in {unit!r}, an unknown unit, so its scale is unsure.")
        if self.meta.get("inferred"):
            warn(f"The ECG in {self.path} is used as if it were recorded. {INFERRED_NOTICE}")


def _check_size(samples: int) -> None:
    if samples > limits.SAMPLES_AT_ONCE:
        raise InputError(
            f"The span holds {samples:,} samples, and the limit for reading at once is "
            f"{limits.SAMPLES_AT_ONCE:,}. Choose a shorter one with --start and --end."
        )


_SAMPLES_A_BLOCK = 2**20


def _scan(source: Source, reader: ChannelReader) -> dict[str, Any]:
    """Find a channel's gaps and its range a block at a time, passing over unreadable spans."""
    channel, seen = reader.channel, Extent()
    blocks = [
        part[i : i + _SAMPLES_A_BLOCK]
        for part in reader.readable(source.start_s, source.end_s)
        for i in range(0, len(part), _SAMPLES_A_BLOCK)
    ]
    for block in progress.with_bar(blocks, f"Scanning {channel.name}"):
        seen.add(reader.signal(block).values, block.start)
    return {
        "gaps": [[reader.time(first), reader.time(stop)] for first, stop in seen.gaps],
        "gap_s": sum(stop - first for first, stop in seen.gaps) / channel.fs,
        "range": [seen.low, seen.high] if seen.low <= seen.high else None,
    }


def _describe(source: Source, reader: ChannelReader) -> dict[str, Any]:
    channel = reader.channel
    samples = reader.between(source.start_s, source.end_s)
    roles = [kind for kind, c in (("ppg", source.ppg), ("ecg", source.ecg)) if c is channel]
    facts: dict[str, Any] = {
        "name": channel.name,
        "role": roles[0] if roles else None,
        "fs": channel.fs,
        "units": channel.units,
        "samples": len(samples),
        "duration_s": len(samples) / channel.fs,
        "description": channel.description or channel.name,
        "unreadable": [
            {"start_s": reader.time(f.first), "end_s": reader.time(f.stop), "reason": f.reason}
            for f in reader.faults(source.start_s, source.end_s)
        ],
    }
    return facts | (_scan(source, reader) if roles else dict.fromkeys(("gaps", "gap_s", "range")))


def _survey(source: Source, readers: list[ChannelReader]) -> dict[str, Any]:
    """Describe a record in plain values. Gaps and range are None for channels that are not taken.

    A record of segments is described whatever is missing from it. One of a single piece is
    refused if its PPG or ECG cannot be read, as its header then says nothing that can be trusted.
    """
    if "segments" not in source.meta:
        taken = [reader for reader in readers if reader.channel in (source.ppg, source.ecg)]
        check_readable(taken or readers, source.start_s, source.end_s)
    return {
        "record": source.name,
        "path": str(source.path),
        "format": source.meta["format"],
        "subject": source.subject,
        "start_s": source.start_s,
        "end_s": source.end_s,
        "duration_s": source.end_s - source.start_s,
        "ppg": source.ppg.name if source.ppg else None,
        "ecg": source.ecg.name if source.ecg and source.ecg is not source.ppg else None,
        "channels": [_describe(source, reader) for reader in readers],
        "meta": {k: v for k, v in source.meta.items() if k not in ("format", "channels")},
    }
