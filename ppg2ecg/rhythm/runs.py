"""Runs: the ordinary pulses give way at once to early ones, or to weak ones that keep no time."""

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.movement import JUDGED_S, stillness
from ppg2ecg.rhythm.moving import mean_of_last, ramp
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import WEAK, Train
from ppg2ecg.signal.ppg.waveform import RATE

LONGEST_S = 30.0
"""A run is followed this far, so that a stream need not look further back. `fast` goes on."""

_EARLY = 0.85
"""Under this share of the usual interval a pulse is early."""
_MOVED = 0.8
_LEAST_QUALITY = 0.25
_ON_TIME = 0.1
"""A pulse within this share of the usual interval keeps the old rhythm."""
_RUN_INTERVAL = 0.6
"""The usual share of an ordinary interval that a beat of a run takes."""
_SEEN_BEAT = 0.35
"""What each pulse that is seen in a break adds to its least length, in usual intervals. Two early
beats and the pause after them take three, and are no run."""
_SLOWED = 1.7
"""A long interval beside another of this many usual ones is a slower rhythm, and hides no run."""

# Pairs of values, at which the evidence for a run is none and full.
_GOOD_SHARE = (0.5, 0.9)
_ON_TIME_SHARE = (0.7, 0.35)
_STEP = (0.85, 0.7)
"""The first intervals of early pulses over those before. A sinus rate rises over many beats."""
_RATE_BPM = (95.0, 110.0)
_IRREGULAR_BEATS = (3.0, 6.0)
"""The length in usual intervals, amid an irregular rhythm, where a few short ones are the rule."""
_GOOD_PULSES = (3.0, 7.0)
"""The summed quality of early pulses, which movement does not make so many of."""
_LEAST_CONFIDENCE = 0.15


def runs_of_beats(train: Train, irregularity: Floats, thresholds: Thresholds) -> Spans:
    """Find each run, from the last ordinary pulse before it to the first after it."""
    first, last = _breaks(train, thresholds.run_beats)
    if len(first) == 0:
        return Spans.joined([])
    time_s, usual_s = np.append(train.time_s, train.end_s), train.usual_s[first]
    judged_s = np.minimum(time_s[last] - time_s[first], JUDGED_S)
    stop = np.minimum(last + 1, np.searchsorted(train.time_s, time_s[first] + JUDGED_S, "right"))
    own = first[:, None] + np.arange(1, max((stop - first).max(), 2))
    counted, inside = own < stop[:, None], own < np.minimum(stop, last)[:, None]
    interval_s, size, quality = (
        x.take(own, mode="clip") for x in (train.interval_s, train.size, train.quality)
    )
    share = interval_s / usual_s[:, None]
    on_time_s = np.where(counted & (np.abs(share - 1) < _ON_TIME), interval_s, 0).sum(axis=1)
    early = inside & (share < _EARLY)
    n_early = early.sum(axis=1)
    early_s = np.where(early, interval_s, 0).sum(axis=1) / np.maximum(n_early, 1)

    pairs_s = mean_of_last(train.interval_s, 2)
    step = pairs_s.take(first + 2, mode="clip") / np.fmax(pairs_s[first], usual_s * _EARLY)
    racing = np.minimum(ramp(step, *_STEP), ramp(60 / (early_s + 1e-9), *_RATE_BPM))
    racing *= n_early >= thresholds.run_beats
    full_s = np.where(inside & (size > WEAK), interval_s, 0)
    weak = ramp(np.nansum(full_s, axis=1) / judged_s, 0.7, 0.4)
    confidence = np.maximum(racing, weak) * ramp(train.good_share[first], *_GOOD_SHARE)
    confidence *= ramp(on_time_s / judged_s, *_ON_TIME_SHARE)
    length = (np.minimum(time_s[last] - time_s[first], 2 * JUDGED_S)) / usual_s
    confidence *= 1 - (irregularity[first] >= 0.5) * (1 - ramp(length, *_IRREGULAR_BEATS))

    kept = confidence >= _LEAST_CONFIDENCE
    beyond_doubt = racing * ramp((early * quality).sum(axis=1), *_GOOD_PULSES)
    confidence[kept] *= np.maximum(
        stillness(train, first[kept], judged_s[kept]), beyond_doubt[kept]
    )
    finding = np.where(racing > 0, Finding.EARLY_RUN.value, Finding.WEAK_RUN.value)
    kept = confidence >= _LEAST_CONFIDENCE
    for i in np.flatnonzero(kept & (racing > 0)):
        last[i] = _end_of_racing(train, pairs_s, first[i])
    first, last, racing = first[kept], last[kept], racing[kept]
    # A run ends where the signal does. One of weak pulses also ends where the sensor moves.
    rise = np.abs(train.around(train.rise, first, 0, LONGEST_S)) / train.usual_rise[first, None]
    ends = np.isnan(rise) | (
        (rise > _MOVED) & (racing == 0)[:, None] & (np.arange(rise.shape[1]) > JUDGED_S * RATE)
    )
    length_s = np.where(ends.any(axis=1), ends.argmax(axis=1) / RATE, LONGEST_S)
    end_s = np.minimum(time_s[last], time_s[first] + length_s)
    return Spans(time_s[first], end_s, finding[kept], confidence[kept])[length_s >= judged_s[kept]]


def _breaks(train: Train, run_beats: int) -> tuple[Ints, Ints]:
    """The ordinary pulses either side of each break that has room for a run, seen or not."""
    early = train.interval_s < _EARLY * train.usual_s
    first = np.flatnonzero((train.size > WEAK) & ~early & (train.quality >= _LEAST_QUALITY))
    last = np.append(first[1:], len(train))[: len(first)]
    usual_s, seen = train.usual_s[first], last - first - 1
    length_s = np.append(train.time_s, train.end_s)[last] - train.time_s[first]
    room = _RUN_INTERVAL * (run_beats + 1) + _SEEN_BEAT * seen
    beside_s = np.fmax(
        train.interval_s[first],
        train.interval_s.take(last + 1, mode="clip") * (last + 1 < len(train)),
    )
    slowed = (seen == 0) & (beside_s > _SLOWED * usual_s)
    wide = ((seen >= run_beats) | (length_s > room * usual_s)) & ~slowed & (usual_s > 0)
    return first[wide], last[wide]


def _end_of_racing(train: Train, pairs_s: Floats, first: int) -> int:
    """A long run becomes what is usual, so its end is sought against the rate before it."""
    stop = int(np.searchsorted(train.time_s, train.time_s[first] + LONGEST_S))
    start = min(first + 2, stop)
    slower = (pairs_s[start:stop] >= _EARLY * train.usual_s[first]) & train.clear[start:stop]
    slower &= train.rise[train.sample[start:stop]] > WEAK * train.usual_rise[first]
    return start + int(slower.argmax()) if slower.any() else stop
