"""Pauses, and runs of early or weak pulses."""

import numpy as np

from ppg2ecg._util.arrays import Bools
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train
from ppg2ecg.signal.ppg.waveform import RATE

LONGEST_S = 20.0


def pauses_and_runs(train: Train, irregular: Bools, thresholds: Thresholds) -> Spans:
    full = np.flatnonzero((train.size > 0.6) & (train.quality > 0.3))
    start = train.time_s[full]
    end = np.minimum(np.append(start[1:], train.end_s)[: len(start)], start + LONGEST_S)
    long = (end - start > np.minimum(2.5 * train.usual_s[full], 3)) & (
        train.clear_share[full] > 0.6
    )
    parts = []
    for k, start_s, end_s in zip(full[long], start[long], end[long], strict=True):
        low = train.sample[k]
        inside = train.rise[low + RATE // 3 : low + int((end_s - start_s - 0.25) * RATE)]
        inside = inside / train.usual_rise[k]
        if len(inside) and np.abs(inside).max() < 1.5:
            still = inside.max() < 0.3 and end_s - start_s >= thresholds.pause_s
            finding = Finding.PAUSE if still else Finding.WEAK_RUN
            parts.append(Spans.of(finding, [start_s], [end_s], train.clear_share[k]))
    return Spans.joined(parts)
