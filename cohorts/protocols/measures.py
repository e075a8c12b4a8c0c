"""The rate, variability and events of one record of a batch, as rows."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cohorts.datasets.entries import Entry
from cohorts.datasets.loose import is_video
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.corrections import KINDS
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io import open_record
from ppg2ecg.rhythm import Events, detect_events
from ppg2ecg.rhythm.summary import believed, seconds_in
from ppg2ecg.signal.detectors.records import annotated_beats, holds_beats
from ppg2ecg.signal.prv.measures import Prv, measure_prv
from ppg2ecg.signal.rate.tracker import RateTrack, track_rate
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.wave.breathing import Breathing, breathing_of
from ppg2ecg.signal.wave.points import POINTS
from ppg2ecg.signal.wave.shape import PulseWaves, waves_of

Row = dict[str, Any]


class Settings(NamedTuple):
    window_s: float
    intervals: str
    nonlinear: bool


class Rows(NamedTuple):
    record: Row
    windows: list[Row]
    events: list[Row]


class _Found(NamedTuple):
    prv: Prv
    reference: Prv | None = None
    track: RateTrack | None = None
    events: Events | None = None
    more: tuple[tuple[str, Any], ...] = ()
    breathing: Breathing | None = None
    waves: PulseWaves | None = None


def _prv(beats: Any, settings: Settings, signal: str | None = None) -> Prv:
    options = {"intervals": settings.intervals, "nonlinear": settings.nonlinear}
    return measure_prv(beats, signal=signal, **options)  # type: ignore[arg-type]


def _reference(entry: Entry, record: Any, settings: Settings) -> Prv | None:
    """One that cannot be measured costs only its own columns."""
    try:
        if entry.reference and holds_beats(entry.reference, None):
            return _prv(annotated_beats(entry.reference, None, entry.start, entry.end), settings)
        if entry.reference:
            record = open_record(entry.reference, start=entry.start, end=entry.end)
        elif getattr(record, "ecg", None) is None:
            return None
        return _prv(record, settings, "ecg")
    except InputError as error:
        warn(f"The reference was not measured. {error.message}")
        return None


def _of_video(entry: Entry, settings: Settings) -> _Found:
    import rppg

    if entry.corrections:
        raise InputError("A video takes no corrections. List its pulse.csv as the record.")
    pulse = rppg.extract(entry.path, fps=entry.fs, start_s=entry.start, end_s=entry.end)
    prv = pulse.prv._anew(normal=settings.intervals == "normal", nonlinear=settings.nonlinear)
    more: Row = {"signal": "video", "verdict": pulse.verdict, "share_read": pulse.coverage}
    other, reference = entry.reference or entry.ecg_from, None
    try:
        if other:
            score = rppg.score(pulse, other)
            reference = _prv(score.truth.beats, settings)
            more |= {x: score.metrics[x] for x in ("waveform_correlation", "rate_error_bpm")}
    except InputError as error:
        warn(f"The reference was not measured. {error.message}")
    if not pulse.reliable:
        return _Found(prv, reference, more=tuple(more.items()))
    more["rate_bpm"] = pulse.rate_bpm
    return _Found(prv, reference, pulse.rate, detect_events(pulse), tuple(more.items()))


def _found(entry: Entry, settings: Settings) -> _Found:
    if is_video(Path(entry.path)) and not entry.ppg:
        return _of_video(entry, settings)
    if not (entry.ppg or entry.ecg) and holds_beats(entry.path, entry.fs):
        if entry.corrections:
            raise InputError("It holds beats, and corrections need a signal. Edit the list.")
        beats = annotated_beats(entry.path, entry.fs, entry.start, entry.end)
        return _Found(_prv(beats, settings), _reference(entry, None, settings))
    record = entry.read() if entry.ecg_from else entry.open()
    prv = _prv(record, settings)
    if record.ppg is None:
        return _Found(prv, _reference(entry, None, settings) or prv)
    reference = _reference(entry, record, settings)
    events, sensor = detect_events(record), sensor_of(record)
    breathing, waves = breathing_of(sensor, events.beats), waves_of(sensor, events.beats)
    return _Found(prv, reference, track_rate(record), events, (), breathing, waves)


def _flat(prv: Prv) -> Row:
    """What `prv --json` prints, as cells."""
    row = {name: x for name, x in prv.summary().items() if name != "nonlinear"}
    return row | prv._values() | {"reasons": "; ".join(prv._why())}


def _of_span(found: _Found, prv: Row, start_s: float, end_s: float) -> Row:
    """The rate, the share read, and each kind's count and share of the time that was read."""
    row = {"rate_bpm": prv["mean_rate_bpm"], "share_read": prv["share_used"]}
    if (track := found.track) is not None:
        good = (track.time_s >= start_s) & (track.time_s < end_s) & (track.quality >= GOOD_QUALITY)
        if len(rates := track.rate_bpm[good & np.isfinite(track.rate_bpm)]):
            row["rate_bpm"] = rates.mean()
    if (events := found.events) is not None:
        begun = believed(events) & (events.start_s >= start_s) & (events.start_s < end_s)
        seconds = {x: seconds_in(events, x, np.array([start_s, end_s]))[0] for x in KINDS}
        read_s = end_s - start_s - seconds["noise"]
        row["share_read"] = read_s / (end_s - start_s)
        for kind in KINDS:
            whole_s = end_s - start_s if kind == "noise" else read_s
            row[f"{kind}_count"] = np.count_nonzero(begun & (events.kind == kind))
            row[f"{kind}_burden"] = seconds[kind] / whole_s if whole_s > 1e-6 else None
    if found.breathing is not None and found.waves is not None:
        row["breathing_per_min"] = found.breathing._median(start_s, end_s)
        medians = found.waves._medians(start_s, end_s)
        row |= {name: x for name, x in medians.items() if name not in POINTS}
    return row


def measure(entry: Entry, settings: Settings) -> Rows:
    found = _found(entry, settings)
    prv, span_s = replace(found.prv, hrv=found.reference), found.prv._basis.span_s
    own = _flat(found.prv)
    record = dict(zip(("start_s", "end_s"), span_s, strict=True))
    record |= _of_span(found, own, *span_s) | own | dict(found.more)
    if found.reference:
        record |= {f"hrv_{name}": x for name, x in _flat(found.reference).items()}
    windows = [
        {"start_s": row["start_s"], "end_s": row["end_s"], "signal": record["signal"]}
        | _of_span(found, row, row["start_s"], row["end_s"])
        | row
        for row in prv.to_dataframe(settings.window_s).to_dict("records")
    ]
    events = found.events.to_dataframe().to_dict("records") if found.events is not None else []
    return Rows(record, windows, events)
