"""A person's corrections, as they change the R peaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import within
from ppg2ecg.corrections import BEAT_ACTIONS
from ppg2ecg.io.source import Source
from ppg2ecg.recording import Recording


def corrected(r_peaks: Beats, record: Recording | Source) -> Beats:
    """Add, remove and label beats, and give quality 0 to those in an artifact."""
    edits, clocks = record._corrections, getattr(record, "clocks", None)
    columns: list[Any] = [r_peaks.time_s, r_peaks.quality.copy(), r_peaks.follows_gap.copy()]
    label = np.full(len(r_peaks), "", "U9")
    span = record if isinstance(record, Source) else record.require("ecg")
    for row in edits.of("ecg", *BEAT_ACTIONS):
        if clocks is not None:
            row = row._replace(start_s=float(clocks.to_ppg_time(row.start_s)))
        if not span.start_s <= row.start_s < span.end_s:
            continue
        k = edits.nearest(row, columns[0])
        if k is None and row.action == "add_beat":
            k = int(np.searchsorted(columns[0], row.start_s))
            values: tuple[Any, ...] = (row.start_s, 1.0, k == 0, "")
            new = zip([*columns, label], values, strict=True)
            *columns, label = (np.insert(x, k, value) for x, value in new)
        if k is not None and row.action == "remove_beat":
            columns[2][k + 1 : k + 2] |= columns[2][k]
            *columns, label = (np.delete(x, k) for x in (*columns, label))
        elif k is not None:
            label[k] = row.kind or "normal"
            columns[1][k] = float(label[k] != "unsure")
    time_s, quality, follows_gap = columns
    artifacts = record._artifacts if isinstance(record, Source) else record.artifacts
    quality[within(time_s, artifacts.get("ecg", np.empty((0, 2))))] = 0.0
    beats = replace(r_peaks, time_s=time_s, quality=quality, follows_gap=follows_gap)
    return replace(beats, label=label) if (label != "").any() else beats
