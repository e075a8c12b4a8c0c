"""Runs: the ordinary pulses give way at once to early ones, or to weak ones that keep no time."""

from typing import NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import mean_of_last, ramp
from ppg2ecg.rhythm.rules.movement import JUDGED_S, stillness
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import WEAK, Train
from ppg2ecg.signal.ppg.waveform import RATE

LONGEST_S = 30.0
"""A run is followed this far, so that a stream need not look further back. `fast` goes on."""

_EARLY = 0.85
"""Under this share of the usual interval a pulse is early."""
_LEAST_QUALITY = 0.25
"""A pulse of lower quality does not show that the rhythm is back."""
_ON_TIME = 0.14
"""A pulse within this share of the usual interval keeps the old rhythm."""
_RUN_INTERVAL = 0.6
"""The usual share of an ordinary interval that a beat of a run takes."""
_SEEN_BEAT = 0.35
"""What each pulse that is seen in a break adds to its least length, in usual intervals. Two early
beats and the pause after them take three, and are no run."""
_SLOWED = 1.7
"""A long interval beside another of this many usual ones is a slower rhythm, and hides no run."""
_MOVED = 0.8
"""A rise or fall of this share of the usual pulse's ends a long run of weak pulses."""
_SINUS_S, _SINUS_SIZE = 0.56, 0.35
"""A deep breath speeds a healthy heart up and shrinks its pulses, but seldom beyond these."""
_SINUS_SHARE = (0.6, 0.85)
"""The shares of a break that such pulses fill, at which it may be a breath and surely is one."""
_SINUS_DOUBT = 0.7
"""Amid an irregular rhythm such a break may still be a run, and loses only this much confidence."""
_STEADY = 0.04
"""Intervals that keep this close to the usual one show no breathing that could explain a break."""
_LEAST_CONFIDENCE = 0.1

# Pairs of values, at which the evidence for a run is none and full.
_GOOD_SHARE = (0.5, 0.9)
"""The share of good pulses before it."""
_ON_TIME_SHARE = (0.7, 0.35)
"""The share of it that keeps the old rhythm, as pulses do when only the gain has fallen."""
_FULL_SHARE = (0.7, 0.4)
"""For a run of weak pulses: the share of it that pulses of full size fill."""
_STEP = (0.85, 0.7)
"""For a run of early pulses: its first intervals over those before. A sinus rate rises slowly."""
_RATE_BPM = (70.0, 105.0)
"""Its rate. By convention that is over 100, but some of its beats may give no pulse."""
_GOOD_PULSES = (3.0, 7.0)
"""Its pulses' summed quality. Movement does not make so many good ones, whatever the swing."""
_ENTRY_QUALITY = (0.45, 0.8)
"""The mean quality of the last three pulses before it. Movement spoils them on its way in."""
_IRREGULAR_BEATS = (2.7, 4.0, 12.0), (0.0, 0.3, 1.0)
"""Lengths in usual intervals, and the confidence that each leaves amid an irregular rhythm, where a
few short intervals and weak pulses in a row are the rule."""


class _Contents(NamedTuple):
    """What the first `JUDGED_S` of each break holds."""

    on_time_share: Floats
    full_share: Floats
    sinus_share: Floats
    early_count: Ints
    early_bpm: Floats
    early_quality: Floats


def runs_of_beats(train: Train, irregular: Bools, thresholds: Thresholds) -> Spans:
    """Find each run, from the last ordinary pulse before it to the first after it."""
    first, last, length_s = _breaks(train, thresholds.run_beats)
    if len(first) == 0:
        return Spans.joined([])
    usual_s, judged_s = train.usual_s[first], np.minimum(length_s, JUDGED_S)
    held = _contents(train, first, last, judged_s)
    pairs_s = mean_of_last(train.interval_s, 2)
    step = pairs_s.take(first + 2, mode="clip") / np.fmax(pairs_s[first], _EARLY * usual_s)
    racing = np.minimum(ramp(step, *_STEP), ramp(held.early_bpm, *_RATE_BPM))
    racing *= held.early_count >= thresholds.run_beats

    confidence = np.maximum(racing, ramp(held.full_share, *_FULL_SHARE))
    confidence *= ramp(train.good_share[first], *_GOOD_SHARE)
    confidence *= ramp(held.on_time_share, *_ON_TIME_SHARE)
    confidence *= np.where(irregular[first], np.interp(length_s / usual_s, *_IRREGULAR_BEATS), 1)
    confidence *= ramp(mean_of_last(train.quality, 3)[first], *_ENTRY_QUALITY)
    steady = mean_of_last(np.abs(train.interval_s / train.usual_s - 1), 6)[first] < _STEADY
    sinus = ramp(held.sinus_share, *_SINUS_SHARE) * ~steady
    confidence = np.minimum(confidence, 1 - sinus * np.where(irregular[first], _SINUS_DOUBT, 1))
    kept = confidence >= _LEAST_CONFIDENCE
    plain = racing * ramp(held.early_quality, *_GOOD_PULSES)
    confidence[kept] *= np.maximum(stillness(train, first[kept], judged_s[kept]), plain[kept])

    kept = confidence >= _LEAST_CONFIDENCE
    if not kept.any():
        return Spans.joined([])
    first, length_s, early = first[kept], length_s[kept], racing[kept] > 0
    length_s[early] = [_racing_s(train, k) for k in first[early]]
    length_s[~early] = np.minimum(length_s[~early], _still_s(train, first[~early]))
    live_s, start_s = train.live_s(first), train.time_s[first]
    end_s = start_s + np.minimum(np.minimum(length_s, live_s), LONGEST_S)
    finding = np.where(early, Finding.EARLY_RUN.value, Finding.WEAK_RUN.value)
    return Spans(start_s, end_s, finding, confidence[kept])[live_s >= judged_s[kept]]


def _breaks(train: Train, run_beats: int) -> tuple[Ints, Ints, Floats]:
    """The ordinary pulses either side of each break that has room for a run, and its length."""
    early = train.interval_s < _EARLY * train.usual_s
    first = np.flatnonzero((train.size > WEAK) & ~early & (train.quality >= _LEAST_QUALITY))
    last = np.append(first[1:], len(train))[: len(first)]
    usual_s = np.fmax(train.usual_s[first], train.usual_s.take(first + 1, mode="clip"))
    seen, length_s = last - first - 1, np.diff(train.time_s[first], append=train.end_s)
    room = _RUN_INTERVAL * (run_beats + 1) + _SEEN_BEAT * seen
    interval_s = np.append(train.interval_s, [np.nan, np.nan])
    slowed = (seen == 0) & (np.fmax(interval_s[first], interval_s[last + 1]) > _SLOWED * usual_s)
    wide = ((seen >= run_beats) | (length_s > room * usual_s)) & ~slowed
    wide &= train.usual_s[first] > 0
    return first[wide], last[wide], length_s[wide]


def _contents(train: Train, first: Ints, last: Ints, judged_s: Floats) -> _Contents:
    stop = np.searchsorted(train.time_s, train.time_s[first] + JUDGED_S, "right")
    stop = np.minimum(stop, last + 1)
    own = first[:, None] + np.arange(1, (stop - first).max())
    counted, inside = own < stop[:, None], own < np.minimum(stop, last)[:, None]
    interval_s, size, quality = (
        x.take(own, mode="clip") for x in (train.interval_s, train.size, train.quality)
    )
    usual_s = train.usual_s[first]
    share = interval_s / usual_s[:, None]
    sinus = counted & (interval_s > _SINUS_S) & (share < _SLOWED) & (size > _SINUS_SIZE)
    early = inside & (share < _EARLY)

    def seconds(which: Bools) -> Floats:
        return np.asarray(np.nansum(np.where(which, interval_s, 0), axis=1))

    return _Contents(
        on_time_share=seconds(counted & (np.abs(share - 1) < _ON_TIME)) / judged_s,
        full_share=seconds(inside & (size > WEAK)) / judged_s,
        sinus_share=seconds(sinus) / np.maximum(seconds(counted), judged_s - usual_s),
        early_count=early.sum(axis=1),
        early_bpm=60 * early.sum(axis=1) / (seconds(early) + 1e-9),
        early_quality=(early * quality).sum(axis=1),
    )


def _racing_s(train: Train, first: int) -> float:
    """A long run becomes what is usual, so its end is sought against the pulses before it."""
    own = slice(first, np.searchsorted(train.time_s, train.time_s[first] + LONGEST_S + JUDGED_S))
    full = train.rise[train.sample[own]] > WEAK * train.usual_rise[first]
    lag_s = train.time_s[own][full & (train.quality[own] >= _LEAST_QUALITY)] - train.time_s[first]
    end_s = train.end_s - train.time_s[first]
    spaced = np.diff(lag_s, append=end_s) >= _EARLY * train.usual_s[first]
    return float(np.append(lag_s[1:][spaced[1:] & spaced[:-1]], end_s)[0])


def _still_s(train: Train, first: Ints) -> Floats:
    """How long after each pulse the signal stays small, once its first seconds are over."""
    rise = np.abs(train.around(train.rise, first, JUDGED_S, LONGEST_S))
    moved = rise > _MOVED * train.usual_rise[first, None]
    return np.where(moved.any(axis=1), JUDGED_S + moved.argmax(axis=1) / RATE, LONGEST_S)
