"""An irregular rhythm, told from premature beats and from breathing by having no pattern.

Premature beats and sinus arrhythmia change the intervals as much as atrial fibrillation does, but
the same few sequences come back. Intervals are compared as logarithms, so each limit is a share.
"""

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.rhythm.moving import Window, lagged, mean_of_last, ramp
from ppg2ecg.rhythm.train import Train

IRREGULAR = 0.5
"""The evidence from which a pulse lies in an irregular rhythm."""
REACH_S = 15.0
"""Each pulse is judged from this much either side: 30 s in all, the convention for an episode."""

_FEWEST_INTERVALS = 10
_LEAST_CLEAR_SHARE = 0.55
"""With fewer clear intervals than this, noise may be what makes them irregular."""
_LAGS = 12
"""How many earlier sequences each one is compared with."""

_RESTING_S = 0.75
"""Sinus arrhythmia grows with the interval, so beyond this one the mismatch must grow too."""
_SLOW_DOUBT = (0.85, 0.95), (1.0, 0.45)
"""Mean intervals in seconds, and the share of the confidence that each leaves."""

# Pairs of values, at which the evidence is none and full.
_STEP = (0.04, 0.1)
"""From one interval to the next."""
_MISMATCH = (0.05, 0.1)
"""From three successive intervals to the most alike three before them."""
_TURNING = (0.42, 0.58)
"""The share of intervals at which the rate turns: 2/3 at random, and less in waves of breathing."""
_UNCOMPENSATED = (0.08, 0.22)
"""From the mean of two intervals to the usual one, over the step. The pause after a premature beat
makes up for it, which gives 0. Intervals at random give 0.5."""


def irregularity(train: Train) -> Floats:
    """For each pulse, the evidence from 0 to 1 that the rhythm round it is irregular."""
    interval_s = np.where(train.clear, train.interval_s, np.nan)
    x, around = np.log(interval_s), Window(train.time_s, -REACH_S, REACH_S)
    change = x - lagged(x, 1)
    step = around.quantile(np.abs(change), fewest=_FEWEST_INTERVALS)
    evidence = ramp(step, *_STEP) * (around.total(train.clear) > _LEAST_CLEAR_SHARE * around.count)
    evidence[evidence < IRREGULAR] = 0
    if not evidence.any():
        return evidence
    mismatch = around.quantile(_mismatch(x, train.time_s), fewest=_FEWEST_INTERVALS)
    pairs = around.quantile(np.abs(np.log(mean_of_last(interval_s, 2) / train.usual_s)))
    uncompensated = ramp(pairs / np.maximum(step, _STEP[0]), *_UNCOMPENSATED)
    slowness = np.fmax(around.mean(interval_s) / _RESTING_S, 1)
    turns = change * lagged(change, 1)
    turning = around.mean(np.where(turns == turns, turns < 0, np.nan))
    return np.asarray(
        np.minimum.reduce(
            [
                evidence,
                ramp(mismatch / slowness, *_MISMATCH),
                uncompensated,
                ramp(turning, *_TURNING),
            ]
        )
    )


def irregular_confidence(train: Train, evidence: Floats) -> Floats:
    """At a slow rate, a young heart's sinus arrhythmia can be as patternless as fibrillation."""
    if not evidence.any():
        return evidence
    mean_s = Window(train.time_s, -REACH_S, REACH_S).mean(train.interval_s)
    return evidence * np.interp(np.nan_to_num(mean_s), *_SLOW_DOUBT)


def _mismatch(x: Floats, time_s: Floats) -> Floats:
    nearest = np.full(len(x), np.nan)
    for lag in range(1, min(_LAGS, len(x) - 3) + 1):
        apart = np.abs(x[lag:] - x[:-lag])
        apart[time_s[lag:] - time_s[:-lag] > REACH_S] = np.nan
        three = np.maximum(np.maximum(apart[2:], apart[1:-1]), apart[:-2])
        np.fmin(nearest[lag + 2 :], three, out=nearest[lag + 2 :])
    return nearest
