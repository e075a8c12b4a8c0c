"""Premature beats, alone and in bigeminy and trigeminy."""

from collections.abc import Iterator

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import lagged
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import USUAL_S, WEAK, Train

_PULSE_S = (-0.1, 0.2)
"""The span of one pulse, round its upstroke."""
_WEAK_ALLOWANCE = 0.6
"""A weak pulse travels slowly and hides how early its beat was: this much of the limit will do."""
_REBOUND = 1.2
"""The interval after an early beat is longer by this factor or more. Breathing changes it less."""
_LEAST_PAIR = 1.3
"""In usual intervals. A rise that splits one interval in two is more often noise than a beat."""
_DOUBLED = (1.55, 2.3)
"""An interval of this many times both its neighbours has room for just one beat without a pulse.
The pause after an atrial one is less than full."""
_MISSING_CONFIDENCE = 0.6
"""The pulse cannot tell an early beat that pumped nothing from a beat that was dropped."""
_PATTERNS = {Finding.BIGEMINY: 2, Finding.TRIGEMINY: 3}
"""Every how many pulses one is early. By convention a pattern takes three early beats."""


def premature_beats(train: Train, excluded: Bools, thresholds: Thresholds) -> Spans:
    """Find early and missing pulses, but for the `excluded` ones, where all intervals vary."""
    time_s, interval_s = train.time_s, train.interval_s
    before_s, after_s = lagged(interval_s, 1), lagged(interval_s, -1)
    usual_s = np.where(train.usual_s > 0, train.usual_s, (interval_s + after_s) / 2)
    limit = 1 - thresholds.premature_share * np.where(train.size < WEAK, _WEAK_ALLOWANCE, 1)
    short = (interval_s < limit * usual_s) & ~excluded
    sudden, rebounds = short & ~(interval_s > limit * before_s), after_s > _REBOUND * interval_s
    single = sudden & rebounds & (interval_s + after_s > _LEAST_PAIR * usual_s)
    couplet = sudden & lagged(short & rebounds, -1, False) & (train.quality >= GOOD_QUALITY)
    couplet &= interval_s + after_s + lagged(after_s, -1) > (1 + _LEAST_PAIR) * usual_s
    confidence = _neighbours_quality(train, couplet)
    early = (single | couplet | lagged(couplet, 1, False)) & (confidence >= GOOD_QUALITY)
    confidence = (confidence + np.minimum(confidence, train.quality)) / 2

    missing = _missing(train, early) & ~excluded & ~lagged(short, 1, False)
    confidence = np.where(missing, _MISSING_CONFIDENCE * train.quality, confidence)
    k, m = np.flatnonzero(early), np.flatnonzero(missing)
    return Spans.joined(
        [
            Spans.of(
                Finding.EARLY, time_s[k] + _PULSE_S[0], time_s[k] + _PULSE_S[1], confidence[k]
            ),
            Spans.of(Finding.MISSING, time_s[m - 1], time_s[m], confidence[m]),
            *_patterns(time_s, early, missing, confidence),
        ]
    )


def _missing(train: Train, early: Bools) -> Bools:
    """The intervals that hide one beat: twice those either side, or twice the usual amid ectopy."""
    interval_s, low, high = train.interval_s, *_DOUBLED
    before_s, after_s = lagged(interval_s, 1), lagged(interval_s, -1)
    alone = interval_s > low * np.maximum(before_s, after_s)
    alone &= interval_s < high * np.minimum(before_s, after_s)
    alone &= lagged(train.clear, 1, False) & lagged(train.clear, -1, False)
    since_s = train.time_s - np.maximum.accumulate(np.where(early, train.time_s, -np.inf))
    amid = (interval_s > low * train.usual_s) & (interval_s < high * train.usual_s)
    return np.asarray((alone | (amid & (since_s < USUAL_S))) & train.clear)


def _patterns(time_s: Floats, early: Bools, missing: Bools, confidence: Floats) -> Iterator[Spans]:
    """From the pulse before the first of three evenly spaced early beats to the one after them."""
    k = np.flatnonzero(early | missing)
    beat = k + np.cumsum(missing[k]) - missing[k]
    for finding, every in _PATTERNS.items():
        spaced = np.diff(beat) == every
        i = np.flatnonzero(spaced[1:] & spaced[:-1])
        first, third = k[i], k[i + 2]
        yield Spans.of(finding, time_s[first - 1], time_s[third + early[third]], confidence[third])


def _neighbours_quality(train: Train, couplet: Bools) -> Floats:
    """An early pulse is unlike the others, so it is trusted for the ordinary ones either side."""
    quality = train.quality
    before = np.where(lagged(couplet, 1, False), lagged(quality, 2), lagged(quality, 1))
    after = np.where(couplet, lagged(quality, -2), lagged(quality, -1))
    return np.asarray(np.minimum(before, after) * (train.good_share > GOOD_QUALITY))
