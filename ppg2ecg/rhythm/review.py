"""Accepting, rejecting and adding events, as a person's corrections say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import Bools
from ppg2ecg.corrections import EVENT_ACTIONS, Correction, Corrections
from ppg2ecg.rhythm.findings import ADDED, KIND_OF, Spans

TOUCHING_S = 2e-3
"""Tables round times, so an event that only touches a row's span is another one."""


def _meant(spans: Spans, row: Correction) -> Bools:
    margin_s = min(TOUCHING_S, (row.end_s - row.start_s) / 2)
    overlaps = (spans.start_s <= row.end_s - margin_s) & (spans.end_s >= row.start_s + margin_s)
    return np.asarray(overlaps & (KIND_OF[spans.finding] == row.kind))


def widened(events: Spans, edits: Corrections, span_s: tuple[float, float]) -> Corrections:
    """Give each row that accepts or rejects the span of the events that it means."""
    rows = []
    for row in edits.rows:
        if row.kind == "noise" and row.action == "reject_event":
            edits.unmatched(row, "noise cannot be rejected: add or label its beats instead")
        elif row.action in EVENT_ACTIONS and row.end_s >= span_s[0] and row.start_s <= span_s[1]:
            meant = events[_meant(events, row)]
            if row.action == "add_event":
                events = reviewed(events, [row])
            elif len(meant):
                row = row._replace(start_s=meant.start_s.min(), end_s=meant.end_s.max())
            else:
                edits.unmatched(row, f"no {row.kind} event overlaps it")
                continue
        rows.append(row)
    return replace(edits, rows=tuple(rows))


def reviewed(spans: Spans, rows: Sequence[Correction]) -> Spans:
    """An event that is added takes the place of those of its kind that it overlaps."""
    for row in rows:
        if row.kind == "noise":  # The pulse train takes added noise for an artifact.
            continue
        meant = _meant(spans, row)
        if row.action == "accept_event":
            spans = replace(spans, confidence=np.where(meant, 1.0, spans.confidence))
        elif row.action == "reject_event":
            spans = spans[~meant]
        else:
            added = Spans.of(ADDED[row.kind], [row.start_s], [row.end_s], 1.0)
            spans = Spans.joined([spans[~meant], added])
    return spans
