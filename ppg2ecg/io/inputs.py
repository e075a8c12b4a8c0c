"""Turning what a user has at hand into a `Recording` or a `Signal`."""

import copy
import os
from dataclasses import replace
from typing import Any

from ppg2ecg.common.arrays import as_samples
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError
from ppg2ecg.io.corrections import read_corrections
from ppg2ecg.io.formats import open_record, read
from ppg2ecg.io.objects import is_record_object
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal

RecordingLike = Any
"""A `Recording`, an open record, a path, a DataFrame, a wfdb Record or an MNE Raw."""
SignalLike = Any
"""Any `RecordingLike`, a `Signal`, or samples that come with their rate."""


def holds_channels(value: object) -> bool:
    """Whether a value is `RecordingLike`."""
    return isinstance(value, Recording | Source | str | os.PathLike) or is_record_object(value)


def as_recording(value: RecordingLike, argument: str, fs: float | None = None) -> Recording:
    """Read a value, or raise an error that names the `argument` that it was given as."""
    if not holds_channels(value):
        raise InputError(
            f"{argument} is a {type(value).__name__}, but must be a Recording, a path, a "
            "DataFrame, a wfdb Record or an MNE Raw. Wrap arrays with Recording.from_arrays."
        )
    if isinstance(value, Recording):
        return value
    return value.read() if isinstance(value, Source) else read(value, fs=fs)


def as_record(value: RecordingLike, argument: str) -> Recording | Source:
    """As `as_recording`, but a record on disk stays there."""
    if isinstance(value, Source | str | os.PathLike):
        return value if isinstance(value, Source) else open_record(value)
    return as_recording(value, argument)


def corrected(value: SignalLike, corrections: PathLike | None, fs: float | None = None) -> Any:
    """Give a record, a Signal or samples a file of corrections, in place of any that it has."""
    if corrections is None:
        return value
    if isinstance(value, Source):
        value = copy.copy(value)
        value._correct(corrections)
        return value
    if holds_channels(value) and not isinstance(value, Recording):
        return open_record(value, fs=fs, corrections=corrections)
    recording = value if isinstance(value, Recording) else Recording(as_signal(value, "ppg", fs))
    edits = read_corrections(corrections)
    return replace(
        recording, artifacts=edits.with_artifacts(recording.artifacts), _corrections=edits
    )


def as_signal(value: SignalLike, kind: str, fs: float | None, argument: str = "") -> Signal:
    """Take the "ppg" or the "ecg" of a value. Plain samples start at 0 s and need `fs`."""
    argument = argument or kind
    if holds_channels(value):
        value = as_recording(value, argument, fs).require(kind)
    if isinstance(value, Signal):
        if fs is not None and fs != value.fs:
            raise InputError(f"fs is {fs!r}, but {argument} is at {value.fs:g} Hz. Leave fs out.")
        return value
    samples = as_samples(value, argument)
    if fs is None:
        raise InputError(
            f"The sampling rate is never guessed. Pass fs, in Hz, when {argument} is an array."
        )
    return Signal(samples, fs, kind.upper())
