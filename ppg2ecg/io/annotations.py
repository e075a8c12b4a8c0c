"""Beats and events as annotation files that WFDB and EDF viewers show."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.common.files import PathLike, atomic, existing
from ppg2ecg.common.start_time import Start, moved
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.edf.writer import write_edf_annotations
from ppg2ecg.io.spool import Annotation, Annotations
from ppg2ecg.io.wfdb.annotations import BEAT_SYMBOLS, read_wfdb_beats, write_wfdb_annotations
from ppg2ecg.notices import INFERRED_NOTICE

Events = Iterable[tuple[float, float, str]]
"""The start and the end of each event in seconds, and its kind."""

_ANNOTATORS = ".atr .ann .qrs .qrsc .gqrs .sqrs .wqrs .xqrs .ecg .ari .wabp .ple .ppg .evt"


def is_annotation_file(path: PathLike) -> bool:
    """Whether a name ends as annotation files do: in .atr, another usual annotator, or .edf."""
    return Path(path).suffix.lower() in (*_ANNOTATORS.split(), ".edf")


def annotate(
    to: Annotations,
    beats_s: ArrayLike,
    symbols: Sequence[str] | str,
    events: Events,
    origin_s: float,
) -> None:
    """Check beats and events, and add them with their times counted from `origin_s`."""
    times = as_samples(beats_s, "beats_s") - origin_s
    codes = [symbols] * len(times) if isinstance(symbols, str) else list(map(str, symbols))
    if len(codes) != len(times) or not BEAT_SYMBOLS.issuperset(codes):
        allowed = " ".join(sorted(BEAT_SYMBOLS))
        raise InputError(f"symbols must be one code, or one for each beat, out of: {allowed}.")
    spans = [(low - origin_s, high - origin_s, str(kind)) for low, high, kind in events]
    if not np.isfinite(times).all() or not all(low <= high < np.inf for low, high, _ in spans):
        raise InputError("Times must be finite, and no event may end before it starts.")
    # An event may have begun before the file does, and a beat may be timed just before it.
    to.add_beats(times[times >= 0], np.array(codes, "U1")[times >= 0])
    to.marks += [Annotation(max(low, 0.0), high, kind) for low, high, kind in spans if high >= 0]


def write_annotations(
    path: PathLike,
    *,
    fs: float,
    beats_s: ArrayLike = (),
    symbols: Sequence[str] | str = "N",
    events: Events = (),
    note: str = "",
    origin_s: float = 0.0,
    start_time: Start = None,
) -> None:
    """Write beats and events as an annotation file, whole or not at all.

    In WFDB an event is two comments, "(pause" at its start and "pause)" at its end, so events
    may overlap. In EDF+ it is one annotation with a duration.

    Args:
        path: Ends in .edf for an EDF+ file of annotations alone. Otherwise it is a WFDB
            annotation file, which viewers find by the record's name: NAME.atr for NAME.hea.
        fs: The sampling rate in Hz at which a WFDB file counts.
        beats_s: Beat times in seconds.
        symbols: WFDB's code for all beats or for each, such as "N" (normal) or "Q" (unclassified).
        events: The start and the end of each event in seconds, and its kind.
        note: Words to show at the start, such as the notice that the beats are inferred.
        origin_s: The time of the record's first sample, on the scale of the other times.
        start_time: The clock time at 0 s on that scale, for the header of an EDF+ file.

    Examples:
        >>> ppg2ecg.io.write_annotations("r.atr", fs=125, beats_s=[1, 4], events=[(1, 4, "pause")])
        >>> ppg2ecg.io.read_annotated_beats("r.atr")
        array([1., 4.])
    """
    annotations = Annotations(Annotation(0.0, None, note)) if note else Annotations()
    annotate(annotations, beats_s, symbols, events, origin_s)
    with atomic(path) as staged:
        if staged.suffix.lower() == ".edf":
            write_edf_annotations(staged, annotations, moved(start_time, origin_s))
        else:
            write_wfdb_annotations(staged, annotations, check_fs(fs))


def read_annotated_beats(path: PathLike, *, fs: float | None = None) -> Floats:
    """Read the beats of a WFDB annotation file. Rhythm changes and comments are left out.

    Args:
        path: The file, such as "100.atr".
        fs: Sampling rate in Hz, if the file states none and its record's header is not beside it.

    Returns:
        The beats' times in seconds from the record's first sample, in order.

    Examples:
        >>> ppg2ecg.io.write_annotations("r.atr", fs=250, beats_s=[0.5, 1.3], symbols=["N", "V"])
        >>> ppg2ecg.io.read_annotated_beats("r.atr")
        array([0.5, 1.3])
    """
    file = existing(path, "the annotation file")
    with about(path):
        times, _, comments = read_wfdb_beats(file, None if fs is None else check_fs(fs))
        if not len(times):
            raise InputError("It marks no beats. Choose the annotation file that holds them.")
    if any(INFERRED_NOTICE in comment for comment in comments):
        warn(f"The beats in {path} are used as if they were recorded. {INFERRED_NOTICE}")
    return np.unique(times)
