"""Turning what a user has at hand into the beats whose variability is measured."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg import io
from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.channels import best_named
from ppg2ecg.io.inputs import as_signal, holds_channels
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors.records import annotated_beats, beats_at, holds_beats, record_beats
from ppg2ecg.signal.detectors.table import detector_name
from ppg2ecg.signal.prv.intervals import POSSIBLE_S
from ppg2ecg.signal.prv.result import Basis

_PEAK_KEYS = {"ECG_R_Peaks": "ecg", "PPG_Peaks": "ppg"}


def as_basis(
    value: Any, argument: str, fs: float | None, signal: str | None, detector: str | None
) -> Basis:
    """Take or find the beats of a value, or raise an error that names its `argument`."""
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], Mapping):
        value = value[1]
    if isinstance(value, Beats):
        return given(value, "beats" if value.upstroke_s is None else "ppg")
    if isinstance(value, Reconstruction):
        beats = Beats(value.r_peaks, value.r_quality, np.isnan(value.rr_intervals_s), inferred=True)
        return replace(
            given(beats, "ecg"), span_s=(value.start_s, value.start_s + len(value.ecg) / value.fs)
        )
    if isinstance(value, Mapping) or _PEAK_KEYS.keys() & set(getattr(value, "columns", ())):
        return _from_neurokit(value, argument, fs, signal)
    if holds_beats(value, fs):
        return replace(
            as_basis(annotated_beats(value, fs), argument, fs, signal, None), name=Path(value).stem
        )
    if isinstance(value, Signal) or holds_channels(value):
        return _detected(value, argument, fs, signal, detector)
    return given(_from_times(value, argument, fs))


def given(beats: Beats, signal: str = "beats") -> Basis:
    ends = beats.time_s[[0, -1]] if len(beats) else np.zeros(2)
    return Basis(beats=beats, signal=signal, span_s=(float(ends[0]), float(ends[1])))


def from_intervals(intervals_ms: Any) -> Beats:
    """Beats from 0 s with these intervals. NaN is an interval of unknown length."""
    intervals_s = as_samples(intervals_ms, "intervals_ms") / 1000
    known = intervals_s[np.isfinite(intervals_s)]
    usual_s = float(np.median(known)) if len(known) else 1.0
    if (known <= 0).any() or not POSSIBLE_S[0] <= usual_s <= POSSIBLE_S[1]:
        raise InputError(
            f"intervals_ms has a median of {1000 * usual_s:g}, but must hold positive intervals "
            "between heartbeats in milliseconds. Multiply seconds by 1000."
        )
    time_s = np.r_[0.0, np.cumsum(np.nan_to_num(intervals_s, nan=usual_s))]
    return Beats(time_s, np.ones(len(time_s)), np.r_[True, np.isnan(intervals_s)])


def _from_times(value: Any, argument: str, fs: float | None) -> Beats:
    if np.isscalar(value) or not hasattr(value, "__len__"):
        raise InputError(
            f"{argument} is a {type(value).__name__}, but must be Beats, beat times in seconds, a "
            "Reconstruction, NeuroKit2's peaks, a Signal or a record."
        )
    times = as_samples(value, argument)
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError(
            f"{argument} must be beat times, each later than the last. Pass intervals as "
            "intervals_ms, and give a waveform to detect_pulses or detect_r_peaks first."
        )
    time_s = times if fs is None else times / check_fs(fs)
    usual_s = np.median(np.diff(time_s)) if len(time_s) > 1 else 1.0
    if not POSSIBLE_S[0] <= usual_s <= POSSIBLE_S[1]:
        raise InputError(
            f"The times in {argument} lie {usual_s:g} s apart, which heartbeats do not. Give "
            "seconds without fs, or sample numbers with fs (1000 for milliseconds)."
        )
    return beats_at(time_s)


def _from_neurokit(peaks: Any, argument: str, fs: float | None, signal: str | None) -> Basis:
    """From the info, which lists the peaks' samples, or the signals, which mark them with 1."""
    keys = [key for key, kind in _PEAK_KEYS.items() if key in peaks and signal in (None, kind)]
    if not keys:
        raise InputError(f"{argument} holds no {' or '.join(_PEAK_KEYS)} of that signal.")
    is_info = isinstance(peaks, Mapping)
    stated = peaks.get("sampling_rate") if is_info else None
    if fs is None and stated is None:
        raise InputError(f"NeuroKit2's peaks in {argument} state no sampling rate. Pass fs, in Hz.")
    if fs is not None and stated is not None and fs != stated:
        raise InputError(f"fs is {fs!r}, but {argument} is at {stated:g} Hz. Leave fs out.")
    samples = peaks[keys[0]] if is_info else np.flatnonzero(peaks[keys[0]] == 1)
    beats = _from_times(samples, argument, fs or stated)
    if is_info and "RRI" in peaks and "RRI_Time" in peaks:
        beats = _ending_at(as_samples(peaks["RRI_Time"]), as_samples(peaks["RRI"]) / 1000)
    if not is_info and "ECG_Inferred" in peaks:
        declined = np.cumsum(peaks["ECG_Inferred"].to_numpy() == 0)[samples]
        beats = replace(beats, follows_gap=beats.follows_gap | (np.diff(declined, prepend=0) > 0))
    inferred = "notice" in peaks or "ECG_Inferred" in peaks
    return given(replace(beats, inferred=inferred), _PEAK_KEYS[keys[0]])


def _ending_at(end_s: Floats, intervals_s: Floats) -> Beats:
    """The beats of intervals that end at these times, and need not join up."""
    start_s = end_s - intervals_s
    first_s = start_s[start_s > np.r_[-np.inf, end_s[:-1]] + 1e-6]
    time_s = np.sort(np.r_[first_s, end_s])
    return Beats(time_s, np.ones(len(time_s)), np.isin(time_s, first_s))


def _detected(
    value: Any, argument: str, fs: float | None, signal: str | None, detector: str | None
) -> Basis:
    if not isinstance(value, Signal | Recording | io.Source):
        value = io.open_record(value, fs=fs)
    if signal is None and isinstance(value, Signal):
        signal = (
            "ecg" if best_named([io.Channel(value.name, value.fs, value.units)], "ecg") else "ppg"
        )
    kind = signal or ("ecg" if value.ppg is None and value.ecg is not None else "ppg")
    detector = detector_name(kind, detector)
    if kind == "ecg" and getattr(value, "ecg_clock", None) and value.ppg is not None:
        from ppg2ecg.signal.clocks.alignment import align

        value = align(value)
    record = value if isinstance(value, io.Source) else as_signal(value, kind, fs, argument)
    with about(getattr(value, "path", "")):
        beats = record_beats(value, kind, detector)
    inferred = kind == "ecg" and bool(getattr(value, "meta", {}).get("inferred"))
    return Basis(
        beats=replace(beats, inferred=inferred),
        signal=kind,
        span_s=(record.start_s, record.end_s),
        name=value.name,
        detector=detector,
        corrections="" if isinstance(value, Signal) else value._corrections.describe(),
        record=Recording(**{kind: value}) if isinstance(value, Signal) else value,  # type: ignore[arg-type]
    )
