"""An ECG that another program inferred: reading it, and placing it in the recording's time."""

import os
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import as_samples, runs
from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.io.formats import open_record
from ppg2ecg.io.inputs import SignalLike, as_recording, holds_channels
from ppg2ecg.reconstruction import Declined, Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.filters import reference_ecg

NOT_GIVEN = "the model gave no ECG"

_SAME_LENGTH_S = 1.0
"""Spans whose lengths differ by less are taken for the same one, as after resampling."""
_CLOCK_TIME_S = 1e8
"""A first time stamp past this, three years, is a date and not a time within the recording."""


def read_prediction(value: SignalLike, fs: float | None) -> tuple[Signal, bool]:
    """Return the predicted ECG, and whether it is ours and so limited to the scored band already.

    It starts at 0 s unless it has times of its own.
    """
    if isinstance(value, Reconstruction):
        return Signal(value.ecg, value.fs, value.lead, value.units, value.start_s), True
    if isinstance(value, Signal):
        return value, False
    if not holds_channels(value):
        samples = as_samples(value, "predicted")
        if fs is None:
            raise InputError("The predicted ECG has no sampling rate. Give --predicted-fs, in Hz.")
        return Signal(samples, fs, "ECG"), False
    with collecting() as doubts:
        recording = _read(value, fs)
    ours = bool(recording.meta.get("inferred"))
    # The reader's one doubt about our own files, that they are not recorded, is no doubt here.
    for doubt in () if ours else doubts:
        warn(doubt)
    ecg, origin_s = recording.require("ecg"), recording.meta.get("time_origin_s", 0.0)
    if not isinstance(value, Recording) and abs(origin_s) < _CLOCK_TIME_S:
        ecg = replace(ecg, start_s=ecg.start_s + origin_s)
    return ecg, ours


def _read(value: SignalLike, fs: float | None) -> Recording:
    """A file's lone channel is the prediction, whatever its name."""
    try:
        if not isinstance(value, str | os.PathLike):
            return as_recording(value, "predicted", fs)
        source = open_record(value, fs=fs)
        if source.ecg is None and len(source.channels) == 1:
            source = open_record(value, fs=fs, ecg=source.channels[0].name)
        if source.ecg is None:
            names = ", ".join(channel.name for channel in source.channels)
            raise InputError(f"{value} has the channels {names}. Name the predicted one ecg.")
        return source.read(kinds=["ecg"])
    except InputError as error:
        raise InputError(error.message.replace("--fs", "--predicted-fs")) from None


def prediction_for(
    value: SignalLike, fs: float | None, recording: Recording, split_s: float
) -> tuple[Signal, bool]:
    """Read a prediction and place it in a recording whose scored part begins at `split_s`.

    One that starts at 0 s, and is just as long as the recording or as that part, is that span.
    If it matches one of them sample for sample, it needs no rate of its own.
    """

    def placed(prediction: Signal) -> Signal | None:
        for start_s in (recording.start_s, split_s) if prediction.start_s == 0 else ():
            if abs(start_s + prediction.duration_s - recording.end_s) < _SAME_LENGTH_S:
                return replace(prediction, start_s=start_s)
        return None

    try:
        prediction, band_limited = read_prediction(value, fs)
    except InputError:
        with suppress(InputError):
            prediction, band_limited = read_prediction(value, fs or recording.require("ecg").fs)
            if (matching := placed(prediction)) is not None:
                return matching, band_limited
        raise
    return placed(prediction) or prediction, band_limited


def check_covers(prediction: Signal, scored: Recording) -> None:
    """What a prediction leaves out counts as zero, so say if that looks like a mistake."""
    shared_s = min(prediction.end_s, scored.end_s) - max(prediction.start_s, scored.start_s)
    spans = (
        f"The predicted ECG spans {prediction.start_s:g}-{prediction.end_s:g} s, and the scored "
        f"part {scored.start_s:g}-{scored.end_s:g} s."
    )
    remedy = "Give it a column time_s in the recording's seconds, or choose the part with --split."
    if shared_s <= 0:
        raise InputError(f"{spans} {remedy}")
    if shared_s < scored.duration_s - 2 * _SAME_LENGTH_S:
        warn(f"{spans} What it lacks counts as zero. {remedy}")


def as_reconstruction(prediction: Signal, reference: Signal, band_limited: bool) -> Reconstruction:
    """Put a prediction through the reference's filter and onto its grid. It has no band."""
    values = prediction.values if band_limited else reference_ecg(prediction.values, prediction.fs)
    ecg = np.interp(reference.times, prediction.times, values, left=np.nan, right=np.nan)
    fs, start_s = reference.fs, reference.start_s
    r_peaks = detect_r_peaks(ecg, fs, one_polarity=True).time_s + start_s
    empty_s = start_s + runs(np.isnan(ecg)) / fs
    return Reconstruction(
        ecg=ecg,
        fs=fs,
        start_s=start_s,
        quality=1.0 - np.isnan(ecg),
        half_band=np.full(len(ecg), np.nan),
        r_peaks=r_peaks,
        r_error_s=np.full(len(r_peaks), np.nan),
        r_quality=np.ones(len(r_peaks)),
        premature=np.zeros(len(r_peaks), np.bool_),
        unfamiliar=np.zeros(len(r_peaks), np.bool_),
        declined=tuple(Declined(low, high, NOT_GIVEN) for low, high in empty_s.tolist()),
        lead=reference.name,
        units=prediction.units or reference.units,
    )
