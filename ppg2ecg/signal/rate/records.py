"""The pulse and the motion of whatever a user has at hand, to be read a part at a time."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io import Channel, Source, open_record
from ppg2ecg.io.channels import accelerometer, find, listed
from ppg2ecg.io.inputs import SignalLike, as_signal, holds_channels
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal, sample_at
from ppg2ecg.signal.nlms import as_motion
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, standardize

ReadSamples = Callable[[int, int], tuple[Floats, Floats | None]]
"""Gives the samples `[first, stop)` of the pulse, and of the motion if there is any."""

_ANY_ACCELEROMETER = ("auto", "acc")


class Samples(NamedTuple):
    """A pulse of `length` samples from `start_s`, and the names of the motion's axes."""

    read: ReadSamples
    length: int
    fs: float
    start_s: float
    name: str
    axes: list[str]


def samples_of(pulse: SignalLike, fs: float | None, motion: Any) -> Samples:
    """Take the arguments of `track_rate`. A record on disk stays there."""
    items = list(motion) if isinstance(motion, list | tuple) else [motion]
    named = bool(items) and all(isinstance(item, str) for item in items)
    if holds_channels(pulse) and not isinstance(pulse, Recording) and (named or motion is None):
        source = pulse if isinstance(pulse, Source) else open_record(pulse, fs=fs)
        axes = _motion_channels(source.channels, source.ppg, items) if named else []
        return _on_disk(source, axes)
    ppg = as_signal(pulse, "ppg", fs, "pulse")
    if named:
        if not isinstance(pulse, Recording):
            raise InputError("motion names channels, but pulse has no others. Pass their samples.")
        channels = [Channel(name, x.fs, x.units) for name, x in pulse.others.items()]
        items = [pulse.others[name] for name in _motion_channels(channels, None, items)]
    if items and all(isinstance(item, Signal) for item in items):
        motion = np.column_stack([_at_times_of(ppg, axis) for axis in items])
    moves = None if motion is None else as_motion(motion, len(ppg))

    def read(first: int, stop: int) -> tuple[Floats, Floats | None]:
        return ppg.values[first:stop], None if moves is None else moves[first:stop]

    axes = [] if moves is None else [f"axis {k + 1}" for k in range(moves.shape[1])]
    return Samples(read, len(ppg), ppg.fs, ppg.start_s, getattr(pulse, "name", ""), axes)


def _motion_channels(
    channels: Sequence[Channel], ppg: Channel | None, given: list[str]
) -> list[str]:
    names = [name for text in given for name in text.split(",") if name.strip()] or given
    wanted = ",".join(names).casefold()
    if wanted in _ANY_ACCELEROMETER and wanted not in (c.name.casefold() for c in channels):
        chosen = accelerometer(channels)
        if not chosen:
            raise InputError(
                "It has no channel named as an accelerometer. "
                f"Give --motion some of: {listed(channels)}."
            )
    else:
        chosen = list(dict.fromkeys(find(channels, name) for name in names))
    for channel in chosen:
        if channel == ppg:
            raise InputError(f"--motion names the PPG, {channel.name!r}. Name the accelerometer.")
        if channel.fs < LOWEST_FS:
            raise InputError(
                f"The motion channel {channel.name!r} is sampled at {channel.fs:g} Hz, and must "
                f"have {LOWEST_FS:g} Hz to show what disturbs a pulse. Leave it out."
            )
    return [channel.name for channel in chosen]


def _on_disk(source: Source, axes: list[str]) -> Samples:
    head = next(source.blocks("ppg", 1.0), None)
    if head is None:
        raise InputError("The span holds no sample of the PPG. Choose a longer one.")
    first_s, fs = head.start_s, head.fs

    def read(first: int, stop: int) -> tuple[Floats, Floats | None]:
        part = source.read(first_s + first / fs, first_s + stop / fs, kinds=["ppg"], channels=axes)
        ppg = part.require("ppg")
        moves = [_at_times_of(ppg, part.others[name]) for name in axes]
        return ppg.values, np.column_stack(moves) if moves else None

    return Samples(read, sample_at(source.end_s - first_s, fs), fs, first_s, source.name, axes)


def _at_times_of(ppg: Signal, axis: Signal) -> Floats:
    if (axis.fs, len(axis), axis.start_s) == (ppg.fs, len(ppg), ppg.start_s):
        return axis.values
    smooth = np.append(standardize(axis.values, axis.fs).values, np.nan)
    return np.asarray(np.interp(ppg.times, axis.start_s + np.arange(len(smooth)) / RATE, smooth))
