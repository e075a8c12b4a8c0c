"""A long record of PPG and ECG, taken a stretch at a time so that memory stays flat."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

from ppg2ecg.errors import InputError, collecting, warn
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording

T = TypeVar("T")

_LONGEST_S, _MOST_SAMPLES = 3600.0, 1_000_000
"""A stretch is about as long as the shorter of these, in the faster signal."""
_GRID_S = 30.0
"""Stretches hold whole windows of the shifted scores."""


def stretches(record: Recording | Source, finer: int = 1) -> list[tuple[float, float]]:
    """Spans of about one length that cover a record. One of ordinary length is a single span.

    Args:
        finer: How many times as many a long record gets, for work that takes more memory.
    """
    fs = max((x.fs for x in (record.ppg, record.ecg) if x is not None), default=1.0)
    count = max(round(record.duration_s / min(_LONGEST_S, _MOST_SAMPLES / fs)), 1)
    count *= finer if count > 1 else 1
    step_s = record.duration_s / count / _GRID_S
    starts_s = [record.start_s + _GRID_S * math.floor(k * step_s) for k in range(count)]
    return list(pairwise([*dict.fromkeys(starts_s), record.end_s]))


def each_stretch(
    record: Recording | Source, work: Callable[[float, float], T], finer: int = 1
) -> list[T]:
    """Work on each stretch. One that is refused is left out with a warning, unless all are.

    A doubt that several stretches raise is given once.
    """
    spans_s = stretches(record, finer)
    if len(spans_s) == 1:
        return [work(*spans_s[0])]
    done: list[T] = []
    refusals: list[InputError] = []
    alike: dict[str, list[tuple[str, str]]] = {}
    for start_s, end_s in spans_s:
        with collecting() as doubts:
            try:
                done.append(work(start_s, end_s))
            except InputError as error:
                refusals.append(error)
                doubts.append(f"Left out. {error.message}")
        for doubt in doubts:
            kind = re.sub(r"[-+\d.]+", "", doubt)
            alike.setdefault(kind, []).append((f"{start_s:.0f}-{end_s:.0f} s", doubt))
    if not done:
        raise refusals[0]
    for (span, doubt), *others in alike.values():
        more = f", and likewise in {len(others)} more of {len(spans_s)} stretches" if others else ""
        warn(f"In {span}{more}: {doubt}")
    return done
