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
    thresholds = checked(thresholds, limits)
    sensor = sensor_of(corrected(ppg, corrections, fs), fs)
    record, span_s = sensor.record, sensor.span_s
    edits = record._corrections
    with about(record.path if isinstance(record, Source) else record.source):
        if edits.of("ppg", *EVENT_ACTIONS):
            # A row means whole events, as they were before any was accepted or rejected.
            others = tuple(row for row in edits.rows if row.action not in EVENT_ACTIONS)
            with collecting():
                _, before = _found(sensor, replace(edits, rows=others), thresholds)
            edits = review.widened(before, edits, span_s)
        beats, spans = _found(sensor, edits, thresholds)
    return events_of(spans, beats, span_s, thresholds, record)


def _found(sensor: Sensor, edits: Corrections, thresholds: Thresholds) -> tuple[Beats, Spans]:
    if sensor.duration_s < _SHORTEST_S:
        raise InputError(
            f"{sensor.duration_s:.3g} s of PPG is too short to show a rhythm. Give at least "
            f"{_SHORTEST_S:g} s, and check the sampling rate."
        )
    scan = Scan(replace(sensor, edits=edits), thresholds)
    for part in runner(sensor.fs, reading.REACH).parts(scan.sensor.blocks("Finding events")):
        scan.add(*part)
    return scan.found()


class Scan:
    """Gathers the findings of a record's parts, from any runner that reaches as far as they do.

    Args:
        lean: Whether to keep no more of each beat than events rest on.
    """

    def __init__(self, sensor: Sensor, thresholds: Thresholds, lean: bool = False) -> None:
        self.sensor, self._thresholds, self._lean = sensor, thresholds, lean
        self._beats: list[Beats] = []
        self._parts: list[Spans] = []

    def add(self, train: PulseTrain, start_s: float, end_s: float) -> None:
        beats = train.beats._during(start_s, end_s).shifted(self.sensor.start_s)
        self._beats.append(replace(beats, label=None, clarity=None) if self._lean else beats)
        settled_s = np.clip([start_s, end_s], 0, self.sensor.duration_s)
        self._parts.append(findings_in(train, self._thresholds).clipped(*settled_s).merged())

    def found(self) -> tuple[Beats, Spans]:
        """The beats and the events, timed from the start of the input."""
        sensor, spans = self.sensor, Spans.joined(self._parts)
        self._beats = [Beats.joined(self._beats)]
        span_s, (start_s, end_s) = sensor.span_s, spans.times.T + sensor.start_s
        spans = replace(spans, start_s=start_s, end_s=end_s)
        spans = episodes(spans, self._beats[0], span_s, self._thresholds)
        spans = review.reviewed(spans, sensor.edits.of("ppg", *EVENT_ACTIONS))
        return self._beats[0], spans.clipped(*span_s).in_order()


def checked(given: Thresholds | None, limits: dict[str, Any]) -> Thresholds:
    if not isinstance(given, Thresholds | None):
        raise InputError(
            f"thresholds is a {type(given).__name__}, but must be a ppg2ecg.rhythm.Thresholds. "
            "A single limit can also be given by name, as in fast_bpm=120."
        )
    for name in limits:
        choose({field.name: field for field in fields(Thresholds)}, name, "A threshold's name")
    return replace(given or Thresholds(), **limits)


def findings_in(train: PulseTrain, thresholds: Thresholds) -> Spans:
    """What the pulse did, and why it could not be read where it could not."""
    gaps_s = (train.offset + runs(np.isnan(train.block.values))) / train.fs
    causes = {
        Finding.UNCLEAR: train.noise_s,
        Finding.FLAT: train.flat_s,
        Finding.GAP: gaps_s,
        Finding.MARKED: train.spoilt_s,
    }
    unread = (Spans.over(finding, times) for finding, times in causes.items())
    return Spans.joined([reading.findings(train, thresholds), *unread])
