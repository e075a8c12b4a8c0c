"""The findings that can be made, and spans of time that carry one."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.corrections import KINDS as KINDS

SURE = 0.5
"""The confidence from which an event is taken as seen, and not only as possible."""
_BY_A_PERSON = "added by a person"


class Finding(IntEnum):
    """A kind of event, and the `detail` that says what the pulse did."""

    kind: str
    detail: str

    def __new__(cls, kind: str, detail: str) -> "Finding":
        member = int.__new__(cls, len(cls.__members__))
        member._value_, member.kind, member.detail = len(cls.__members__), kind, detail
        return member

    PAUSE = "pause", "no pulse"
    LOST = "pause", "the pulse failed and was not seen again; the sensor may be off"
    SLOW = "slow", "slow pulse"
    FAST = "fast", "fast pulse"
    IRREGULAR = "irregular", "irregular pulse, as in atrial fibrillation"
    UNEVEN = "irregular", "irregular pulse, as in atrial fibrillation or marked sinus arrhythmia"
    EARLY = "premature", "early pulse"
    MISSING = "premature", "one pulse missing"
    BIGEMINY = "bigeminy", "bigeminy"
    TRIGEMINY = "bigeminy", "trigeminy"
    EARLY_RUN = "run", "early pulses"
    WEAK_RUN = "run", "weak or missing pulses"
    UNCLEAR = "noise", "no clear pulses"
    FLAT = "noise", "flat line, as when the sensor is off"
    GAP = "noise", "signal missing"
    MARKED = "noise", "marked as an artifact"
    ADDED_PAUSE = "pause", _BY_A_PERSON
    ADDED_SLOW = "slow", _BY_A_PERSON
    ADDED_FAST = "fast", _BY_A_PERSON
    ADDED_IRREGULAR = "irregular", _BY_A_PERSON
    ADDED_PREMATURE = "premature", _BY_A_PERSON
    ADDED_BIGEMINY = "bigeminy", _BY_A_PERSON
    ADDED_RUN = "run", _BY_A_PERSON


ADDED = {x.kind: x for x in Finding if x.detail == _BY_A_PERSON}
KIND_OF = np.array([finding.kind for finding in Finding])
DETAIL_OF = np.array([finding.detail for finding in Finding], dtype=object)

_TOUCHING_S = 1e-6


@dataclass(frozen=True, eq=False)
class Spans:
    """Spans of time in seconds, each with a `Finding` and a confidence from 0 to 1."""

    start_s: Floats
    end_s: Floats
    finding: Ints
    confidence: Floats

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, which: Bools | Ints) -> "Spans":
        return Spans(*(column[which] for column in vars(self).values()))

    @staticmethod
    def of(
        finding: Finding, start_s: ArrayLike, end_s: ArrayLike, confidence: ArrayLike
    ) -> "Spans":
        start, end = np.asarray(start_s, np.float64), np.asarray(end_s, np.float64)
        sure = np.zeros(len(start)) + np.asarray(confidence)
        return Spans(start, end, np.full(len(start), finding.value), sure)

    @staticmethod
    def over(finding: Finding, times: Floats) -> "Spans":
        """Spans of which there is no doubt, from starts and ends of shape (n, 2)."""
        return Spans.of(finding, times[:, 0], times[:, 1], 1.0)

    @staticmethod
    def joined(parts: Iterable["Spans"]) -> "Spans":
        columns = [vars(part).values() for part in (Spans.of(Finding.PAUSE, [], [], 0), *parts)]
        return Spans(*map(np.concatenate, zip(*columns, strict=True)))

    @property
    def times(self) -> Floats:
        """Starts and ends, shape (n, 2)."""
        return np.column_stack([self.start_s, self.end_s])

    def are(self, *findings: Finding) -> Bools:
        wanted = np.zeros(len(Finding), np.bool_)
        wanted[list(findings)] = True
        return np.asarray(wanted[self.finding])

    def in_order(self) -> "Spans":
        return self[np.lexsort((self.finding, self.start_s))]

    def clipped(self, start_s: float, end_s: float) -> "Spans":
        start, end = np.maximum(self.start_s, start_s), np.minimum(self.end_s, end_s)
        return Spans(start, end, self.finding, self.confidence)[start < end]

    def merged(self, gap_s: float = _TOUCHING_S) -> "Spans":
        """Join spans of one finding that lie within `gap_s`. Confidence is weighted by time."""
        parts = []
        for finding in np.unique(self.finding):
            own = self[self.finding == finding]
            own = own[np.argsort(own.start_s, kind="stable")]
            reached = np.maximum.accumulate(own.end_s)
            first = np.flatnonzero(own.start_s > np.append(-np.inf, reached[:-1]) + gap_s)
            weight = own.end_s - own.start_s
            sure = np.add.reduceat(weight * own.confidence, first) / np.add.reduceat(weight, first)
            end = np.maximum.reduceat(own.end_s, first)
            parts.append(Spans(own.start_s[first], end, own.finding[first], sure))
        return Spans.joined(parts)
