"""Slow and fast rates."""

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import mean_of_last, ramp
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train

_SLOW_INTERVALS, _FAST_INTERVALS = 4, 8
"""A rate is the mean over this many intervals: about 5 s at either threshold."""
_SLOW_QUALITY, _FAST_QUALITY = (0.45, 0.9), (0.05, 0.8)
"""The mean quality of the pulses at which a rate means nothing, and is sure. Noise hides
pulses more often than it makes a steady train of them, so a slow rate needs the better signal."""
_NEAR = 0.9
"""An interval within this factor of the limit does not interrupt an episode."""
_LEAST_CONFIDENCE = 0.1


def slow_rates(train: Train, thresholds: Thresholds) -> Spans:
    """Most of the intervals must be long, so that one pause or one lost pulse is no slow rate."""
    count, limit_s = _SLOW_INTERVALS, 60 / thresholds.slow_bpm
    long = mean_of_last((train.interval_s > limit_s).astype(np.float64), count)
    slow = (mean_of_last(train.interval_s, count) > limit_s) & (long >= 0.5)
    confidence = ramp(mean_of_last(train.quality, count + 1), *_SLOW_QUALITY)
    return _spans(train, Finding.SLOW, count, slow * confidence, train.interval_s > _NEAR * limit_s)


def fast_rates(train: Train, thresholds: Thresholds) -> Spans:
    """Most of the intervals must be short, so that a few early beats are no fast rate."""
    count, limit_s = _FAST_INTERVALS, 60 / thresholds.fast_bpm
    short = mean_of_last((train.interval_s < limit_s).astype(np.float64), count)
    fast = (mean_of_last(train.interval_s, count) < limit_s) & (short > 0.5)
    confidence = ramp(mean_of_last(train.quality, count + 1), *_FAST_QUALITY)
    return _spans(train, Finding.FAST, count, fast * confidence, train.interval_s < limit_s / _NEAR)


def _spans(train: Train, finding: Finding, count: int, confidence: Floats, beyond: Bools) -> Spans:
    """Each interval that lies in a window beyond the limit, and is itself near it or beyond."""
    best = confidence.copy()
    for lag in range(1, count):
        np.maximum(best[:-lag], confidence[lag:], out=best[:-lag])
    return train.spans(finding, (best >= _LEAST_CONFIDENCE) & beyond, best)
