"""Slow and fast rates."""

import numpy as np

from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import mean_of_last
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train

_SLOW_INTERVALS, _FAST_INTERVALS = 4, 8
_LEAST_QUALITY = 0.4


def slow_and_fast(train: Train, thresholds: Thresholds) -> Spans:
    parts = []
    for finding, count in ((Finding.SLOW, _SLOW_INTERVALS), (Finding.FAST, _FAST_INTERVALS)):
        rate = 60 / mean_of_last(train.interval_s, count)
        quality = mean_of_last(train.quality, count + 1)
        beyond = rate < thresholds.slow_bpm if count == 4 else rate > thresholds.fast_bpm
        last = np.flatnonzero(beyond & (quality > _LEAST_QUALITY))
        parts.append(
            Spans.of(finding, train.time_s[last - count], train.time_s[last], quality[last])
        )
    return Spans.joined(parts)
