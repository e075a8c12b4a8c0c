"""Finding the events of a record of any length, a block at a time."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ppg2ecg._util.arrays import Floats, check_fs, runs
from ppg2ecg._util.progress import with_bar
from ppg2ecg.beats import Beats
from ppg2ecg.errors import InputError, about, choose
from ppg2ecg.io.formats import open_record
from ppg2ecg.io.inputs import SignalLike, as_recording, as_signal, holds_channels
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording
from ppg2ecg.rhythm.episodes import episodes
from ppg2ecg.rhythm.events import Events, events_of
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.rules import combined
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import measure
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ppg import pulses
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, standardize

_BLOCK_S, _MOST_SAMPLES = 3600.0, 500_000
_SHORTEST_S = 4.0
"""Less than this holds too few pulses to speak of a rhythm."""


def detect_events(
    ppg: SignalLike,
    fs: float | None = None,
    *,
    thresholds: Thresholds | None = None,
    **limits: float,
) -> Events:
    """Find what the pulse did, from a PPG alone. For research, not for diagnosis.

    Args:
        ppg: A recording, a path, an open record, a Signal, a DataFrame, a wfdb Record, an MNE Raw,
            or samples in any units with NaN for gaps. A WFDB or EDF file is read in blocks.
        fs: The sampling rate in Hz, for samples or for a file that does not state one.
        thresholds: The limits that define each kind of event. By default the usual ones for adults.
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
    record = _record(ppg, fs)
    with about(record.path if isinstance(record, Source) else record.source):
        rate = check_fs(record.require("ppg").fs, LOWEST_FS, "PPG")
        beats, spans, span_s = _scan(_blocks(record, rate), thresholds)
    return events_of(episodes(spans, beats, span_s, thresholds), beats, span_s, thresholds, record)


def _thresholds(given: Thresholds | None, limits: dict[str, Any]) -> Thresholds:
    if not isinstance(given, Thresholds | None):
        raise InputError(
            f"thresholds is a {type(given).__name__}, but must be a ppg2ecg.rhythm.Thresholds. "
            "A single limit can also be given by name, as in fast_bpm=120."
        )
    for name in limits:
        choose({field.name: field for field in fields(Thresholds)}, name, "A threshold's name")
    return replace(given or Thresholds(), **limits)


def _record(ppg: SignalLike, fs: float | None) -> Recording | Source:
    if isinstance(ppg, str | os.PathLike):
        return open_record(ppg, fs=fs)
    if isinstance(ppg, Source):
        return ppg
    if holds_channels(ppg):
        recording = as_recording(ppg, "ppg", fs)
        as_signal(recording, "ppg", fs)  # Refuses an `fs` that contradicts it.
        return recording
    return Recording(ppg=as_signal(ppg, "ppg", fs))


def _blocks(record: Recording | Source, fs: float) -> Iterator[Signal]:
    """Cut files and arrays alike, so that both give the same answer."""
    size = round(min(_BLOCK_S * fs, _MOST_SAMPLES))
    if isinstance(record, Source):
        count = math.ceil(record.duration_s * fs / size)
        return with_bar(record.blocks("ppg", size / fs), "Finding events", count)
    ppg = record.require("ppg")
    return (
        Signal(ppg.values[i : i + size], fs, start_s=ppg.start_s + i / fs)
        for i in range(0, len(ppg), size)
    )


def _scan(
    blocks: Iterable[Signal], thresholds: Thresholds
) -> tuple[Beats, Spans, tuple[float, float]]:
    """Apply the rules to each block, with the signal either side that they depend on."""
    held, offset, done_s = np.empty(0), 0, 0.0
    start_s, fs = 0.0, 0.0
    found: list[tuple[Beats, Spans]] = []
    for block in blocks:
        start_s, fs = start_s if fs else block.start_s, block.fs
        settled_s = (offset + len(held)) / fs - pulses.AHEAD_S - combined.AHEAD_S
        if settled_s > done_s:
            found.append(_examine(held, fs, offset, done_s, settled_s, thresholds))
            keep = max(int((settled_s - pulses.BEHIND_S - combined.BEHIND_S) * fs), offset)
            held, offset, done_s = held[keep - offset :], keep, settled_s
        held = np.concatenate([held, block.values]) if len(held) else block.values
    duration_s = (offset + len(held)) / fs if fs else 0.0
    if duration_s < _SHORTEST_S:
        raise InputError(
            f"{duration_s:.3g} s of PPG is too short to show a rhythm. Give at least "
            f"{_SHORTEST_S:g} s, and check the sampling rate."
        )
    found.append(_examine(held, fs, offset, done_s, duration_s, thresholds))
    beats, spans = Beats.joined([b for b, _ in found]), Spans.joined(s for _, s in found)
    found.clear()
    beats = beats.shifted(start_s)
    spans = replace(spans, start_s=spans.start_s + start_s, end_s=spans.end_s + start_s)
    return beats, spans, (start_s, start_s + duration_s)


def _examine(
    ppg: Floats, fs: float, offset: int, start_s: float, end_s: float, thresholds: Thresholds
) -> tuple[Beats, Spans]:
    """The pulses and findings of a span, from samples that begin at sample `offset`."""
    waveform = turn_upright(standardize(ppg, fs, offset))[0]
    beats = pulses.find_pulses(waveform)
    train = measure(waveform, beats)
    gaps = Spans.over(Finding.GAP, (offset + runs(np.isnan(ppg))) / fs)
    spans = Spans.joined([combined.apply_rules(train, thresholds), train.flat, gaps])
    own = (beats.time_s >= start_s) & (beats.time_s < end_s)
    kept = replace(beats[own], follows_gap=beats.follows_gap[own])
    return kept, spans.clipped(start_s, end_s).merged()
