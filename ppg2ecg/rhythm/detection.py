"""Finding the events of a record of any length, a block at a time."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import runs
from ppg2ecg.common.files import PathLike
from ppg2ecg.corrections import EVENT_ACTIONS, Corrections
from ppg2ecg.errors import InputError, about, choose, collecting
from ppg2ecg.io.inputs import SignalLike, corrected
from ppg2ecg.io.source import Source
from ppg2ecg.rhythm import reading, review
from ppg2ecg.rhythm.episodes import episodes
from ppg2ecg.rhythm.events import Events, events_of
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.ppg.train import PulseTrain, runner
from ppg2ecg.signal.sensor import Sensor, sensor_of

_SHORTEST_S = 4.0
"""Less than this holds too few pulses to speak of a rhythm."""


def detect_events(
    ppg: SignalLike,
    fs: float | None = None,
    *,
    thresholds: Thresholds | None = None,
    corrections: PathLike | None = None,
    **limits: float,
) -> Events:
    """Find what the pulse did, from a PPG alone. For research, not for diagnosis.

    Args:
        ppg: A recording, a path, an open record, a Signal, a DataFrame, a wfdb Record, an MNE Raw,
            or samples in any units with NaN for gaps. A WFDB or EDF file is read in blocks.
        fs: The sampling rate in Hz, for samples or for a file that does not state one.
        thresholds: The limits that define each kind of event. By default the usual ones for adults.
        corrections: A file of corrections, as for `read`.
        **limits: Single fields of `Thresholds`, such as `fast_bpm=120`.

    Returns:
        The pauses, slow and fast rates, irregular rhythm, premature beats, bigeminy, runs and
        noise, timed in seconds from the start of the input.

    Examples:
        >>> events = ppg2ecg.detect_events(ppg2ecg.simulate(60, rate_bpm=42, ectopic=0))
        >>> events.kind.tolist(), bool(40 < events.rate_bpm[0] < 45)
        (['slow'], True)
    """
    thresholds = _thresholds(thresholds, limits)
    sensor = sensor_of(corrected(ppg, corrections, fs), fs)
    record, span_s = sensor.record, (sensor.start_s, sensor.start_s + sensor.duration_s)
    edits = record._corrections
    with about(record.path if isinstance(record, Source) else record.source):
        if edits.of("ppg", *EVENT_ACTIONS):
            # A row means whole events, as they were before any was accepted or rejected.
            others = tuple(row for row in edits.rows if row.action not in EVENT_ACTIONS)
            with collecting():
                _, before = _found(sensor, replace(edits, rows=others), span_s, thresholds)
            edits = review.widened(before, edits, span_s)
        beats, spans = _found(sensor, edits, span_s, thresholds)
    return events_of(spans, beats, span_s, thresholds, record)


def _found(
    sensor: Sensor, edits: Corrections, span_s: tuple[float, float], thresholds: Thresholds
) -> tuple[Beats, Spans]:
    beats, spans = _scan(replace(sensor, edits=edits), thresholds)
    spans = episodes(spans, beats, span_s, thresholds)
    spans = review.reviewed(spans, edits.of("ppg", *EVENT_ACTIONS)).clipped(*span_s)
    return beats, spans[np.lexsort((spans.finding, spans.start_s))]


def _thresholds(given: Thresholds | None, limits: dict[str, Any]) -> Thresholds:
    if not isinstance(given, Thresholds | None):
        raise InputError(
            f"thresholds is a {type(given).__name__}, but must be a ppg2ecg.rhythm.Thresholds. "
            "A single limit can also be given by name, as in fast_bpm=120."
        )
    for name in limits:
        choose({field.name: field for field in fields(Thresholds)}, name, "A threshold's name")
    return replace(given or Thresholds(), **limits)


def _scan(sensor: Sensor, thresholds: Thresholds) -> tuple[Beats, Spans]:
    if sensor.duration_s < _SHORTEST_S:
        raise InputError(
            f"{sensor.duration_s:.3g} s of PPG is too short to show a rhythm. Give at least "
            f"{_SHORTEST_S:g} s, and check the sampling rate."
        )
    beats, parts = [], []
    for train, *settled_s in runner(sensor.fs, reading.REACH).parts(
        sensor.blocks("Finding events")
    ):
        start_s, end_s = np.clip(settled_s, 0, sensor.duration_s)
        beats.append(train.beats._during(*settled_s))
        found = Spans.joined([reading.findings(train, thresholds), _unread(train)])
        parts.append(found.clipped(start_s, end_s).merged())
    spans = Spans.joined(parts)
    start_s, end_s = spans.times.T + sensor.start_s
    return Beats.joined(beats).shifted(sensor.start_s), replace(spans, start_s=start_s, end_s=end_s)


def _unread(train: PulseTrain) -> Spans:
    gaps_s = (train.offset + runs(np.isnan(train.block.values))) / train.fs
    causes = {
        Finding.UNCLEAR: train.noise_s,
        Finding.FLAT: train.flat_s,
        Finding.GAP: gaps_s,
        Finding.MARKED: train.spoilt_s,
    }
    return Spans.joined(Spans.over(finding, times) for finding, times in causes.items())
