"""One channel of an open record: from seconds to its samples, and the parts that can be read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ppg2ecg.errors import InputError, about
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.reader import Fault, Reader
from ppg2ecg.samples import Signal, sample_at

N = TypeVar("N", int, float)


def outside(lost: Iterable[tuple[N, N]], low: N, high: N) -> list[tuple[N, N]]:
    """Return the parts of `[low, high)` that lie in none of the lost spans."""
    kept: list[tuple[N, N]] = []
    for begin, end in sorted(lost):
        if min(begin, high) > low:
            kept.append((low, min(begin, high)))
        low = max(low, end)
    if low < high:
        kept.append((low, high))
    return kept


@dataclass(frozen=True)
class ChannelReader:
    """Times are seconds from the start of the input, and spans are `[start_s, end_s)`."""

    reader: Reader
    index: int

    @property
    def channel(self) -> Channel:
        return self.reader.channels[self.index]

    def time(self, sample: int) -> float:
        return self.reader.start_s + sample / self.channel.fs

    def between(self, start_s: float, end_s: float) -> range:
        first, stop = (
            min(sample_at(time - self.reader.start_s, self.channel.fs), self.channel.length)
            for time in (start_s, end_s)
        )
        return range(first, stop)

    def signal(self, samples: range) -> Signal:
        with about(self.reader.path):
            try:
                values = self.reader.samples(self.index, samples.start, samples.stop)
            except MemoryError:
                raise InputError(
                    "The span does not fit in memory. Choose a shorter one with --start and --end."
                ) from None
        channel = self.channel
        return Signal(values, channel.fs, channel.name, channel.units, self.time(samples.start))

    def faults(self, start_s: float, end_s: float) -> list[Fault]:
        samples = self.between(start_s, end_s)
        return [
            Fault(max(fault.first, samples.start), min(fault.stop, samples.stop), fault.reason)
            for fault in self.reader.faults(self.index)
            if fault.first < samples.stop and fault.stop > samples.start
        ]

    def readable(self, start_s: float, end_s: float) -> list[range]:
        samples = self.between(start_s, end_s)
        lost = [(fault.first, fault.stop) for fault in self.faults(start_s, end_s)]
        return [range(*part) for part in outside(lost, samples.start, samples.stop)]

    def lost_spans(self) -> list[tuple[float, float]]:
        return [(self.time(f.first), self.time(f.stop)) for f in self.reader.faults(self.index)]

    def unrecorded_spans(self) -> list[tuple[float, float]]:
        return [(self.time(a), self.time(b)) for a, b in self.reader.unrecorded(self.index)]


def _usable_spans(tracks: Sequence[ChannelReader]) -> str:
    """List the longest spans in which all these channels were recorded and can be read."""
    lost = [span for track in tracks for span in (*track.lost_spans(), *track.unrecorded_spans())]
    end_s = max(track.time(track.channel.length) for track in tracks)
    spans = [(a, b) for a, b in outside(lost, tracks[0].time(0), end_s) if b - a >= 1]
    return ", ".join(
        f"{math.ceil(low * 100) / 100:.10g}-{math.floor(high * 100) / 100:.10g} s"
        for low, high in sorted(sorted(spans, key=lambda span: span[0] - span[1])[:5])
    )


def check_readable(tracks: Sequence[ChannelReader], start_s: float, end_s: float) -> None:
    """Refuse a span that needs an absent or short file, and say which spans do not."""
    reasons = list(dict.fromkeys(f.reason for t in tracks for f in t.faults(start_s, end_s)))
    if reasons:
        more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
        spans = _usable_spans(tracks)
        instead = f", or choose a readable span with --start and --end: {spans}" if spans else ""
        raise InputError(f"{reasons[0]}{more}. Copy or download the record again{instead}.")
