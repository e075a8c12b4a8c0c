"""All the rules, on one stretch of pulses. Each looks only a bounded time either way."""

import numpy as np

from ppg2ecg.rhythm.ectopy import premature_beats
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.irregularity import irregularity
from ppg2ecg.rhythm.rates import slow_and_fast
from ppg2ecg.rhythm.runs import pauses_and_runs
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train

BEHIND_S, AHEAD_S = 60.0, 25.0
"""Whether a moment lies in a span depends on no pulse further from it than these."""


def apply_rules(train: Train, thresholds: Thresholds) -> Spans:
    """Find what the pulse did. Spans may overlap, and short episodes are kept."""
    evidence = irregularity(train)
    irregular = (evidence >= 0.5) & (train.interval_s > 0)
    k = np.flatnonzero(irregular)
    return Spans.joined(
        [
            Spans.of(Finding.IRREGULAR, train.time_s[k - 1], train.time_s[k], evidence[k]),
            slow_and_fast(train, thresholds),
            premature_beats(train, irregular, thresholds),
            pauses_and_runs(train, irregular, thresholds),
        ]
    )
