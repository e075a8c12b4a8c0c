"""What a person has changed in the reading of a record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import warn

BEAT_ACTIONS = {"add_beat": "added", "remove_beat": "removed", "label_beat": "labelled"}
EVENT_ACTIONS = {"accept_event": "accepted", "reject_event": "rejected", "add_event": "added"}
ACTIONS = {"artifact": "marked", **BEAT_ACTIONS, **EVENT_ACTIONS}
LABELS = ("normal", "premature", "unsure")
KINDS = ("pause", "slow", "fast", "irregular", "premature", "bigeminy", "run", "noise")
"""The kinds of event."""
NEAREST_S = 0.15
"""A row means the nearest beat within this time."""


class Correction(NamedTuple):
    """A row of the file. A beat's `end_s` is its `start_s`."""

    action: str
    start_s: float
    end_s: float
    kind: str = ""
    signal: str = "ppg"
    note: str = ""
    line: int = 0


@dataclass(frozen=True)
class Corrections:
    """The rows of one file, in their order. A later row overrules an earlier one."""

    rows: tuple[Correction, ...] = ()
    path: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, signal: str, *actions: str) -> list[Correction]:
        return [row for row in self.rows if row.signal == signal and row.action in actions]

    def spans(self, signal: str) -> Floats:
        """The spans in which a signal must not be used, shape (n, 2)."""
        rows = self.of(signal, "artifact")
        rows += [row for row in self.of(signal, "add_event") if row.kind == "noise"]
        return np.array([(row.start_s, row.end_s) for row in rows]).reshape(-1, 2)

    def with_artifacts(self, known: Mapping[str, Floats]) -> dict[str, Floats]:
        """Add its spans to those that are known of each signal."""
        spans = {x: self.spans(x) for x in ("ppg", "ecg") if len(self.spans(x))}
        return {**known, **{k: np.r_[known.get(k, x[:0]), x] for k, x in spans.items()}}

    def shifted(self, by_s: float) -> "Corrections":
        rows = (x._replace(start_s=x.start_s + by_s, end_s=x.end_s + by_s) for x in self.rows)
        return replace(self, rows=tuple(rows))

    def nearest(self, row: Correction, time_s: Floats, quiet: bool = False) -> int | None:
        """The place of the beat that a row means. Only a beat that is added needs none."""
        apart_s = np.abs(time_s - row.start_s)
        if apart_s.min(initial=np.inf) <= NEAREST_S:
            return int(apart_s.argmin())
        if row.action != "add_beat" and not quiet:
            self.unmatched(row, f"no beat lies within {NEAREST_S} s")
        return None

    def unmatched(self, row: Correction, why: str) -> None:
        warn(f"{self.path}, line {row.line}: {row.action} changes nothing, since {why}.")

    def describe(self) -> str:
        """One sentence for results and reports, or "" if there is no row."""
        counts = Counter(row.action for row in self.rows)
        parts = [
            f"{n} {action.rpartition('_')[2]}{'s' * (n > 1)} {ACTIONS[action]}"
            for action in ACTIONS
            if (n := counts[action])
        ]
        return f"Corrected by a person: {', '.join(parts)}." if parts else ""
