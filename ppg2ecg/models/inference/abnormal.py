"""What the rhythm's events mean for the beats that are drawn."""

import numpy as np

from ppg2ecg._util.arrays import within
from ppg2ecg.models.observation import Observation
from ppg2ecg.rhythm import rules
from ppg2ecg.rhythm.findings import KIND_OF, KINDS
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import measure

BEHIND_S, AHEAD_S = rules.BEHIND_S, rules.AHEAD_S
"""What is drawn at a moment depends on no pulse further from it than these."""


def rhythms_shown(seen: Observation) -> tuple[tuple[str, ...], tuple[float, float] | None]:
    """The kinds of event that a calibration showed, and its range of rates in beats a minute."""
    train = measure(seen.waveform, seen.pulses.beats)
    spans = rules.apply_rules(train, Thresholds())
    kinds = KIND_OF[spans.finding]
    shown = [k for k in KINDS if within(train.time_s, spans.times[kinds == k]).sum() >= 10]
    rates = 60 / seen.pulses.period_s[train.clear]
    if len(rates) == 0:
        return (), None
    low, high = np.quantile(rates, [0.02, 0.98]).tolist()
    return tuple(shown), (low, high)
