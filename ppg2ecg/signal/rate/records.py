"""The pulse rate of a record on disk, read a part at a time."""

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io import Source
from ppg2ecg.io.channels import find
from ppg2ecg.recording import Signal, sample_at
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, standardize
from ppg2ecg.signal.rate.tracker import RateTrack, ReadSamples, track_in_parts


def track_record(
    source: Source,
    axes: list[str],
    *,
    window_s: float,
    step_s: float,
    estimator: str,
    scheme: str,
    still: float | None,
) -> RateTrack:
    """`track_rate` on an open record, with `axes` naming its motion channels."""
    head = next(source.blocks("ppg", 1.0), None)
    if head is None:
        raise InputError("The span holds no sample of the PPG. Choose a longer one.")
    track = track_in_parts(
        _reader(source, head, axes),
        sample_at(source.end_s - head.start_s, head.fs),
        head.fs,
        window_s=window_s,
        step_s=step_s,
        estimator=estimator,
        scheme=scheme,
        still=still,
    ).shifted(head.start_s)
    found = track.rate_bpm[np.isfinite(track.rate_bpm)]
    if not len(found):
        raise InputError(
            "No pulse was found in the PPG: it is flat, missing or only noise. "
            "Check the channel and its sampling rate, or choose another span."
        )
    if len(found) < len(track.time_s) / 2:
        warn("Most windows hold gaps or noise, and have no rate.")
    return track


def motion_channels(source: Source, motion: str | None) -> list[str]:
    if motion is None:
        return []
    names = [name for name in motion.split(",") if name.strip()] or [motion]
    channels = list(dict.fromkeys(find(source.channels, name) for name in names))
    for channel in channels:
        if channel == source.ppg:
            raise InputError(f"--motion names the PPG, {channel.name!r}. Name the accelerometer.")
        if channel.fs < LOWEST_FS:
            raise InputError(
                f"The motion channel {channel.name!r} is sampled at {channel.fs:g} Hz, and must "
                f"have {LOWEST_FS:g} Hz to show what disturbs a pulse. Leave it out."
            )
    return [channel.name for channel in channels]


def _reader(source: Source, head: Signal, axes: list[str]) -> ReadSamples:
    """Read samples by their number from the first of `head`, with the motion at their times."""

    def read(first: int, stop: int) -> tuple[Floats, Floats | None]:
        start_s, end_s = (head.start_s + sample / head.fs for sample in (first, stop))
        part = source.read(start_s, end_s, kinds=["ppg"], channels=axes)
        ppg = part.require("ppg")
        moves = [_at_times_of(ppg, part.others[name]) for name in axes]
        return ppg.values, np.column_stack(moves) if moves else None

    return read


def _at_times_of(ppg: Signal, axis: Signal) -> Floats:
    if axis.fs == ppg.fs and len(axis) == len(ppg):
        return axis.values
    smooth = np.append(standardize(axis.values, axis.fs).values, np.nan)
    return np.asarray(np.interp(ppg.times, axis.start_s + np.arange(len(smooth)) / RATE, smooth))
