"""An open record: its channels are known, and its samples are read when asked for."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError, about, choose, warn
from ppg2ecg.io.channel_reader import ChannelReader, check_readable, outside
from ppg2ecg.io.channels import WAVEFORM_HZ, Channel, find, is_nameless, listed, usual
from ppg2ecg.io.reader import Reader
from ppg2ecg.io.survey import survey
from ppg2ecg.recording import INFERRED_NOTICE, Recording, Signal

KINDS = ("ppg", "ecg")


class Source:
    """A record that `open_record` has opened. Times are seconds from the start of the input.

    Attributes:
        path: The file that was opened; for WFDB, the header.
        name: A short name for tables and reports.
        subject: Who was recorded, where the file says so.
        channels: All its channels.
        ppg, ecg: The channels taken as PPG and ECG, or None. A lone channel with no telling
            name is both: it is read as the kind that is asked for.
        start_s, end_s: The span that was asked for, cut to the record.
        meta: Facts from the file, as in `Recording.meta`.
    """

    def __init__(
        self,
        reader: Reader,
        *,
        ppg: str | None = None,
        ecg: str | None = None,
        start: float | None = None,
        end: float | None = None,
    ) -> None:
        self._reader = reader
        self.path = reader.path
        self.name = reader.name
        self.subject = reader.subject
        self.channels = reader.channels
        self.meta: dict[str, Any] = {**reader.meta, "channels": [c.name for c in self.channels]}
        self._candidates = _candidates(self.channels, {"ppg": ppg, "ecg": ecg})
        self.ppg, self.ecg = (
            found[0] if len(found) == 1 else None for found in self._candidates.values()
        )
        self.start_s = reader.start_s
        self.end_s = reader.start_s + max(c.length / c.fs for c in self.channels)
        self.start_s, self.end_s = self._span(start, end)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @cached_property
    def files(self) -> list[Path]:
        """Every file of the record, which no output may replace."""
        return [] if self._reader.in_memory else self._reader.files()

    def require(self, kind: str) -> Channel:
        """Return the "ppg" or the "ecg" channel, or say why there is none."""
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

        A kind that the record lacks is None, unless nothing at all would be read.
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
            self._warn_if_inferred()
        signals = {c: track.signal(track.between(*span)) for c, track in tracks.items()}
        return Recording(
            ppg=signals[chosen["ppg"]] if "ppg" in chosen else None,
            ecg=signals[chosen["ecg"]] if "ecg" in chosen else None,
            others={name: signals[channel] for name, channel in others.items()},
            name=self.name,
            source=str(self.path),
            subject=self.subject,
            artifacts={
                kind: np.clip(spans[(spans[:, 1] > span[0]) & (spans[:, 0] < span[1])], *span)
                for kind, spans in self._reader.artifacts.items()
                if kind in chosen
            },
            labels={
                kind: times[(times >= span[0]) & (times < span[1])]
                for kind, times in self._reader.labels.items()
                if kind in chosen
            },
            meta={**self.meta, "files": [str(file) for file in self.files]},
        )

    def blocks(self, kind: str, seconds: float = 600.0) -> Iterator[Signal]:
        """Yield the "ppg" or the "ecg" in consecutive blocks, which join to what `read` gives.

        WFDB and EDF are read a block at a time. A missing file is reported before the first.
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
            self._warn_if_inferred()
        return (track.signal(samples[i : i + size]) for i in range(0, len(samples), size))

    def readable_spans(self, kinds: Sequence[str] = KINDS) -> Floats:
        """Return the spans, shape (n, 2), in which no file of these kinds is absent or short."""
        with about(self.path):
            tracks = [
                self._channel_reader(c) for c in self._chosen(kinds, allow_none=False).values()
            ]
            lost = [span for track in tracks for span in track.lost_spans()]
        return np.array(outside(lost, self.start_s, self.end_s)).reshape(-1, 2)

    def describe(self) -> dict[str, Any]:
        """Return what `ppg2ecg info --json` prints. Scans the PPG and the ECG for gaps."""
        with about(self.path):
            return survey(self, [self._channel_reader(channel) for channel in self.channels])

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

    def _warn_if_inferred(self) -> None:
        if self.meta.get("inferred"):
            warn(f"The ECG in {self.path} is used as if it were recorded. {INFERRED_NOTICE}")


def _check_size(samples: int) -> None:
    if samples > limits.SAMPLES_AT_ONCE:
        raise InputError(
            f"The span holds {samples:,} samples, and the limit for reading at once is "
            f"{limits.SAMPLES_AT_ONCE:,}. Choose a shorter one with --start and --end."
        )


def _candidates(
    channels: Sequence[Channel], names: dict[str, str | None]
) -> dict[str, list[Channel]]:
    """Find each kind's channel: the one named, or else by the usual names among the rest."""
    named = {kind: find(channels, name) for kind, name in names.items() if name is not None}
    if len(named) == 2 and named["ppg"] is named["ecg"]:
        raise InputError(f"--ppg and --ecg both name {named['ppg'].name!r}. Name two channels.")
    if not named and len(channels) == 1 and is_nameless(channels[0]):
        return {kind: [channels[0]] for kind in KINDS}
    free = [channel for channel in channels if channel not in named.values()]
    ppg = [named["ppg"]] if "ppg" in named else usual(free, "ppg")
    ecg = [named["ecg"]] if "ecg" in named else usual([c for c in free if c not in ppg], "ecg")
    return {"ppg": ppg, "ecg": ecg}
