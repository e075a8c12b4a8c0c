"""The pulse of whatever a user has at hand, with all that helps to read it, a block at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppg2ecg.common.arrays import Floats, check_fs, within
from ppg2ecg.common.progress import with_bar
from ppg2ecg.corrections import Corrections
from ppg2ecg.errors import InputError
from ppg2ecg.io import Source, open_record
from ppg2ecg.io.choice import Beside, of_recording
from ppg2ecg.io.inputs import SignalLike, as_signal, holds_channels
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal, sample_at
from ppg2ecg.signal.ppg.train import PulseTrain, Reader
from ppg2ecg.signal.ppg.waveform import FLAT_S, LOWEST_FS, RATE, standardize
from ppg2ecg.signal.runner import Block

_BLOCK_S, _MOST_SAMPLES = 3600.0, 1_100_000
"""A block is no longer than either, which bounds the memory."""
_MARGIN_S = 2 * FLAT_S


def block_size(fs: float) -> int:
    return math.ceil(min(_BLOCK_S * fs, _MOST_SAMPLES))


@dataclass(frozen=True, eq=False)
class Sensor:
    """A PPG of `length` samples from `start_s`.

    Attributes:
        axes: The names of the motion's axes.
        edits: What a person has changed.
    """

    _samples: Callable[[int, int], Block]
    length: int
    fs: float
    start_s: float
    axes: Sequence[str]
    record: Recording | Source
    edits: Corrections

    def read(self, first: int, stop: int) -> Block:
        return replace(self._samples(first, stop), edits=self.edits.shifted(-self.start_s))

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + self.duration_s

    def whole(self, upright: bool = False) -> PulseTrain:
        """The pulse train of all of it at once, timed from its first sample."""
        return Reader(self.fs, upright)(self.read(0, self.length), 0)

    def blocks(self, doing: str) -> Iterator[Block]:
        size = block_size(self.fs)
        starts = range(0, max(self.length, 1), size)
        shown = with_bar(starts, doing) if isinstance(self.record, Source) else starts
        return (self.read(first, min(first + size, self.length)) for first in shown)


def sensor_of(
    value: SignalLike, fs: float | None = None, argument: str = "ppg", motion: Any = None
) -> Sensor:
    """Open a value as `as_signal` takes it. A record on disk stays there.

    Args:
        motion: In place of the record's own accelerometer: "none", "auto", names of its channels,
            Signals at any rate, or samples of shape (n_samples, n_axes).
    """
    items = list(motion) if isinstance(motion, list | tuple) else [motion]
    names = ",".join(items) if items and all(isinstance(x, str) for x in items) else None
    if holds_channels(value) and not isinstance(value, Recording):
        source = value if isinstance(value, Source) else open_record(value, fs=fs)
        if motion is None or names is not None:
            return _on_disk(source if names is None else source._moved_by(names))
        value = source.read(kinds=["ppg"])
    ppg = as_signal(value, "ppg", fs, argument)
    if names not in (None, "none") and not isinstance(value, Recording):
        raise InputError(f"motion names channels, but {argument} has none. Pass their samples.")
    recording = value if isinstance(value, Recording) else Recording(ppg=ppg, name=ppg.name)
    beside = of_recording(recording, names)
    if motion is not None and names is None:
        if not (items and all(isinstance(x, Signal) for x in items)):
            from ppg2ecg.signal.nlms import as_motion

            items = [replace(ppg, values=x) for x in as_motion(motion, len(ppg)).T]
        axes = [replace(x, name=f"axis {k + 1}") for k, x in enumerate(items)]
        beside = beside._replace(motion=axes)

    def read(first: int, stop: int) -> Block:
        part = replace(ppg, values=ppg.values[first:stop], start_s=ppg.start_s + first / ppg.fs)
        return _block(part, beside, recording)

    rate = check_fs(ppg.fs, LOWEST_FS, "PPG")
    names_of_axes, edits = [x.name for x in beside.motion], recording._corrections
    return Sensor(read, len(ppg), rate, ppg.start_s, names_of_axes, recording, edits)


def _on_disk(source: Source) -> Sensor:
    head = next(source.blocks("ppg", 1.0), None)
    if head is None:
        raise InputError("The span holds no sample of the PPG. Choose a longer one.")
    first_s, fs = head.start_s, check_fs(head.fs, LOWEST_FS, "PPG")

    def read(first: int, stop: int) -> Block:
        start_s, end_s = first_s + first / fs, first_s + stop / fs
        part = source.read(max(start_s - _MARGIN_S, 0), end_s + _MARGIN_S, kinds=["ppg"])
        return _block(part.require("ppg").crop(start_s, end_s), of_recording(part), part)

    end_s = min(source.end_s, source.origin_s + source.require("ppg").length / fs)
    axes = [channel.name for channel in source._beside.motion]
    return Sensor(
        read, sample_at(end_s - first_s, fs), fs, first_s, axes, source, source._corrections
    )


def _block(ppg: Signal, beside: Beside[Signal], recording: Recording) -> Block:
    others, motion = (
        np.array([_at_times_of(ppg, x) for x in group]).reshape(len(group), len(ppg))
        for group in (beside.pulses, beside.motion)
    )
    spoilt = np.zeros(len(ppg), np.bool_)
    if len(recording.artifacts.get("ppg", ())):
        spoilt |= within(ppg.times, recording.artifacts["ppg"])
    for usable in beside.usable:
        spoilt |= _at_times_of(ppg, usable) < 0.5
    return Block(ppg.values, others, motion, spoilt)


def _at_times_of(ppg: Signal, other: Signal) -> Floats:
    own = other.crop(ppg.start_s, ppg.end_s)
    if (own.fs, len(own)) == (ppg.fs, len(ppg)) and abs(own.start_s - ppg.start_s) < 1e-6:
        return own.values
    own = other.crop(ppg.start_s - _MARGIN_S, ppg.end_s + _MARGIN_S)
    offset = round(own.start_s * own.fs)
    smooth = standardize(own.values, own.fs, offset)
    first_s = own.start_s - offset / own.fs + smooth.start_s
    values = np.append(smooth.values, np.nan)
    return np.asarray(np.interp(ppg.times, first_s + np.arange(len(values)) / RATE, values))
