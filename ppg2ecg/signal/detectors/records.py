"""The beats of a whole record, found in its signal or read from a file of beats."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg2ecg import io
from ppg2ecg.beats import LONGEST_INTERVAL_S, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.progress import with_bar
from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.io.annotations import is_annotation_file
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal, sample_at
from ppg2ecg.signal.detectors.table import detect_beats
from ppg2ecg.signal.ecg.edits import corrected
from ppg2ecg.signal.runner import Block
from ppg2ecg.signal.sensor import block_size, sensor_of


def _ecg_blocks(record: Signal | Recording | io.Source) -> tuple[Iterator[Block], float, float]:
    """The blocks, their sampling rate and the time of the first sample."""
    if isinstance(record, io.Source):
        fs = record.require("ecg").fs
        seconds = block_size(fs) / fs
        count = math.ceil(record.duration_s / seconds)
        parts = with_bar(record.blocks("ecg", seconds), "Finding beats", count)
        first_s = record.origin_s + sample_at(record.start_s - record.origin_s, fs) / fs
        return (Block.plain(part.values) for part in parts), fs, first_s
    ecg = record if isinstance(record, Signal) else record.require("ecg")
    size = block_size(ecg.fs)
    blocks = (Block.plain(ecg.values[i : i + size]) for i in range(0, max(len(ecg), 1), size))
    return blocks, ecg.fs, ecg.start_s


def record_beats(record: Signal | Recording | io.Source, kind: str, detector: str | None) -> Beats:
    """Detect the beats of a "ppg" or an "ecg", refusing a signal that never changes."""
    if kind == "ppg":
        sensor = sensor_of(record)
        blocks, fs, start_s = sensor.blocks("Finding beats"), sensor.fs, sensor.start_s
    else:
        blocks, fs, start_s = _ecg_blocks(record)
    varies = False

    def watched() -> Iterator[Block]:
        nonlocal varies
        for block in blocks:
            varies = varies or bool((np.abs(np.diff(block.values)) > 0).any())
            yield block
        if not varies:
            raise InputError(
                f"No beats were found in the {kind.upper()}: it is flat, missing or too short. "
                "Check the channel and its sampling rate, or choose another span."
            )

    found = detect_beats(watched(), fs, kind, detector).shifted(start_s)
    if kind == "ecg" and not isinstance(record, Signal):
        found = corrected(found, record)
    inferred = kind == "ecg" and isinstance(record, io.Source) and record.meta.get("inferred")
    return replace(found, inferred=bool(inferred))


def beats_at(time_s: Floats) -> Beats:
    """Clean beats at these times. An interval longer than a slow heart's is taken for a gap."""
    follows_gap = np.diff(time_s, prepend=-np.inf) > LONGEST_INTERVAL_S
    return Beats(time_s, np.ones(len(time_s)), follows_gap)


def _is_annotations(path: PathLike) -> bool:
    return is_annotation_file(path) and Path(path).suffix.lower() != ".edf"


def holds_beats(path: object, fs: float | None) -> bool:
    """Whether a value names a file of annotations or of intervals. A waveform may need `fs`."""
    if not isinstance(path, str | os.PathLike):
        return False
    return _is_annotations(path) or (fs is None and io.holds_intervals(path))


def annotated_beats(
    path: PathLike, fs: float | None = None, start: float | None = None, end: float | None = None
) -> Beats:
    """Read a WFDB annotation file or a file of intervals, from `start` to `end` seconds."""
    with collecting() as doubts:
        if _is_annotations(path):
            beats = beats_at(io.read_annotated_beats(path, fs=fs))
        else:
            beats = io.read_intervals(path)
    for doubt in doubts:
        warn(doubt)
    kept = (beats.time_s >= (start or 0.0)) & (beats.time_s <= (np.inf if end is None else end))
    if not kept.any():
        raise InputError(f"{path} has no beats in the span. Choose another --start and --end.")
    return replace(
        beats[kept], inferred=beats.inferred or any(INFERRED_NOTICE in x for x in doubts)
    )
