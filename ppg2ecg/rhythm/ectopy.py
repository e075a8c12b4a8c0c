"""Premature beats, alone and in bigeminy and trigeminy."""

import numpy as np

from ppg2ecg._util.arrays import Bools
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import lagged
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train


def premature_beats(train: Train, irregular: Bools, thresholds: Thresholds) -> Spans:
    time_s, interval = train.time_s, train.interval_s
    before, after = lagged(interval, 1), lagged(interval, -1)
    limit = 1 - thresholds.premature_share
    sure = np.minimum(lagged(train.quality, 1), lagged(train.quality, -1))
    early = (interval < limit * before) & (interval < limit * after) & (sure > 0.5) & ~irregular
    early &= (interval < limit * train.usual_s) | (interval < 0.7 * after)
    k = np.flatnonzero(early)
    parts = [Spans.of(Finding.EARLY, time_s[k] - 0.1, time_s[k] + 0.2, sure[k])]
    for finding, every in ((Finding.BIGEMINY, 2), (Finding.TRIGEMINY, 3)):
        k = np.flatnonzero(early & lagged(early, every, False) & lagged(early, 2 * every, False))
        parts.append(Spans.of(finding, time_s[k - 2 * every - 1], time_s[k + 1], sure[k]))
    return Spans.joined(parts)
