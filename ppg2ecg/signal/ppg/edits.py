"""A person's corrections, as they change the network's answer."""

from typing import Any, NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.corrections import BEAT_ACTIONS, EVENT_ACTIONS, Corrections
from ppg2ecg.signal.ppg import landmarks
from ppg2ecg.signal.ppg.network import Chances
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

_EDGE_S = 2.0
"""A beat so near the edge of a part may only be found in the next part."""
_USUAL_RISE_S = 0.1
_DENIED = {"bigeminy": ("premature",), "pause": ("pause", "run")}
"""A silence that is no pause is not a run of beats with no pulse either."""


class Edited(NamedTuple):
    """Each beat's sample and probability, a person's label or "", and an added one's time."""

    chosen: Ints
    quality: Floats
    ruled: np.ndarray
    added_s: Floats


def beats(waveform: Waveform, chosen: Ints, quality: Floats, edits: Corrections) -> Edited:
    """Add, remove and label beats, which rows name by their peaks."""
    y, start_s = waveform.values, waveform.start_s
    found = Edited(chosen, quality, np.full(len(chosen), "", "U9"), np.full(len(chosen), np.nan))
    end_s = start_s + len(y) / RATE
    rows = [row for row in edits.of("ppg", *BEAT_ACTIONS) if start_s <= row.start_s < end_s]
    if not rows:
        return found
    marks = landmarks.measure(y, chosen)
    peak_s, rise_s = start_s + marks.peak / RATE, (marks.peak - marks.upstroke) / RATE
    rising = (peak_s, rise_s) if len(chosen) else ([0], [_USUAL_RISE_S])
    for row in rows:
        k = edits.nearest(row, peak_s, not start_s + _EDGE_S < row.start_s < end_s - _EDGE_S)
        if k is None and row.action == "add_beat":
            at = round((row.start_s - np.interp(row.start_s, *rising) - start_s) * RATE)
            if at < 0 or np.isnan(y[at]) or at in found.chosen:
                edits.unmatched(row, "the signal has no room for a pulse there")
                continue
            k = int(np.searchsorted(found.chosen, at))
            values: tuple[Any, ...] = (at, 1.0, "", row.start_s)
            new = zip(found, values, strict=True)
            found = Edited._make(np.insert(column, k, value) for column, value in new)
            peak_s = np.insert(peak_s, k, row.start_s)
        if k is not None and row.action == "remove_beat":
            found, peak_s = Edited._make(np.delete(x, k) for x in found), np.delete(peak_s, k)
        elif k is not None:
            found.ruled[k] = row.kind or "normal"
    return found


def rhythm(chances: Chances, ticks_s: Floats, edits: Corrections) -> Chances:
    """Make the network sure of what a person has accepted or added, and deny what they rejected."""
    for row in edits.of("ppg", *EVENT_ACTIONS):
        rejected = row.action == "reject_event"
        names = _DENIED.get(row.kind, (row.kind,)) if rejected else (row.kind,)
        for name in set(names) & set(Chances._fields):
            # The row of a premature beat spans its pulse, and the network speaks of its interval.
            early_s = 0.6 if name == "premature" else 0.0
            own = (ticks_s >= row.start_s - early_s) & (ticks_s <= row.end_s)
            chances = chances._replace(
                **{name: np.where(own, not rejected, getattr(chances, name))}
            )
    return chances
