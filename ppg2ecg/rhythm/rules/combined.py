"""All the rules, on one stretch of pulses. Each looks only a bounded time either way."""

import numpy as np

from ppg2ecg._util.arrays import within
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.rules.ectopy import premature_beats
from ppg2ecg.rhythm.rules.irregularity import IRREGULAR, irregular_confidence, irregularity
from ppg2ecg.rhythm.rules.pauses import pauses
from ppg2ecg.rhythm.rules.rates import fast_rates, slow_rates
from ppg2ecg.rhythm.rules.runs import runs_of_beats
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train

BEHIND_S, AHEAD_S = 75.0, 20.0
"""Whether a moment lies in a span depends on no pulse further from it than these."""

_FADING_S = 1.5
"""A weak pulse or two, this soon before a pause, are part of the pause and no run."""


def apply_rules(train: Train, thresholds: Thresholds) -> Spans:
    """Find what the pulse did. Spans may overlap, and short episodes are kept."""
    evidence = irregularity(train)
    irregular = evidence >= IRREGULAR
    still, runs = pauses(train, thresholds), runs_of_beats(train, irregular, thresholds)
    fading = within(runs.start_s, np.add.outer(still.start_s, [-_FADING_S, 0]))
    runs = runs[~(fading & runs.are(Finding.WEAK_RUN))]
    return Spans.joined(
        [
            still,
            runs,
            slow_rates(train, thresholds),
            fast_rates(train, thresholds),
            train.spans(Finding.IRREGULAR, irregular, irregular_confidence(train, evidence)),
            premature_beats(train, irregular | within(train.time_s, runs.times), thresholds),
        ]
    )
