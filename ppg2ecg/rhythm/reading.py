"""What the heart did, read from the pulse train.

The user's thresholds say which beats would make an event, and the network says how probable it is.
Where it cannot see, it guesses what is common in hospital, so every event must begin among good
beats.
"""

from collections.abc import Iterator

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, runs, totals, within
from ppg2ecg.corrections import EVENT_ACTIONS
from ppg2ecg.rhythm.findings import SURE, Finding, Spans
from ppg2ecg.rhythm.review import reviewed
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.moving import Window, lagged, mean_of_last
from ppg2ecg.signal.ppg.train import FAST_S, PAUSE_S, SLOW_S, USUAL_S, PulseTrain
from ppg2ecg.signal.ppg.waveform import RATE, slope
from ppg2ecg.signal.runner import Reach

LONGEST_S = 30.0
"""A pause or a run is followed this far, so that a stream need not look further back."""
REACH = Reach(LONGEST_S + 2 * USUAL_S, 20.0)

_POSSIBLE, _GRAVE = 0.2, 0.05
"""The probability from which an event is listed, and that for a pause or a run."""
_OWN_WAVES_S = 1.0
"""A pulse's reflected wave, and a filter's recovery from it, are over by then."""
_REMEMBERED_S, _STILL = 8.0, 0.3
"""The network forgets the pulses in a long silence. After this time a pause goes on until the
signal rises by this share of the last pulse's slope."""
_SLOW_INTERVALS, _FAST_INTERVALS = 4, 8
"""A rate is the mean over this many intervals: about 5 s at either threshold."""
_NEAR = 0.9
"""An interval within this factor of the limit does not interrupt an episode."""
_PULSE_S = (-0.1, 0.2)
"""The span of one pulse, round its upstroke."""
_WEAK, _WEAK_ALLOWANCE = 0.65, 0.6
"""A pulse under this share of the usual size travels slowly and hides how early its beat was, so
this much of the limit will do."""
_DOUBLED = (1.55, 2.3)
"""An interval of this many usual ones has room for just one beat without a pulse."""
_RUN_INTERVAL = 0.6
"""The share of an ordinary interval that a beat of a run takes, where its pulses are not seen."""
_PATTERNS = {Finding.BIGEMINY: 2, Finding.TRIGEMINY: 3}
"""Every how many pulses one is early. By convention a pattern takes three early beats."""


def findings(train: PulseTrain, thresholds: Thresholds) -> Spans:
    """Find what the pulse did. Spans may overlap, and short episodes are kept."""
    irregular = train.irregular
    still, racing = (Spans.joined(find(train, thresholds)) for find in (_pauses, _runs))
    # A silence is a pause or a run of beats that pump nothing, whichever is more probable.
    overlap = (racing.start_s[:, None] < still.end_s) & (racing.end_s[:, None] > still.start_s)
    outdone = (overlap & (racing.confidence[:, None] < still.confidence)).any(axis=1)
    racing = racing[~(outdone & racing.are(Finding.WEAK_RUN))]
    plain = (racing.confidence >= SURE) | racing.are(Finding.EARLY_RUN)
    busy = (irregular >= SURE) | within(train.time_s, racing[plain].times)
    found = Spans.joined(
        [
            still,
            racing,
            _rate(train, Finding.SLOW, 60 / thresholds.slow_bpm),
            _rate(train, Finding.FAST, 60 / thresholds.fast_bpm),
            _stretches(train, Finding.IRREGULAR, irregular >= _POSSIBLE, irregular),
            *_premature(train, busy, thresholds),
        ]
    )
    return reviewed(found, train.block.edits.of("ppg", *EVENT_ACTIONS))


def _stretches(train: PulseTrain, finding: Finding, intervals: Bools, chance: Floats) -> Spans:
    """A span for each stretch of the marked intervals, with their mean probability."""
    first, stop = runs(intervals & (train.interval_s > 0)).T
    mean = totals(chance, first, stop) / (stop - first)
    return Spans.of(finding, train.time_s[first - 1], train.time_s[stop - 1], mean)


def _anchors(train: PulseTrain) -> Bools:
    """The good pulses among others, from which a break in the rhythm can be seen to begin."""
    before = Window(train.time_s, -USUAL_S, 0)
    return np.asarray(train.good & (before.total(train.good) >= np.maximum(before.count / 2, 2)))


def _unread_from_s(train: PulseTrain, time_s: Floats) -> Floats:
    """When the signal next goes flat, goes missing or is marked as spoilt."""
    starts_s = np.sort(np.r_[train.flat_s[:, 0], train.spoilt_s[:, 0], train.end_s])
    return np.asarray(starts_s.take(np.searchsorted(starts_s, time_s), mode="clip"))


def _pauses(train: PulseTrain, thresholds: Thresholds) -> Iterator[Spans]:
    """From the last pulse before each to the first after it, or to where it cannot be followed."""
    good_s, limit_s = train.time_s[train.good], thresholds.pause_s
    next_s = np.append(good_s, train.end_s)[np.searchsorted(good_s, train.time_s, "right")]
    live_s = _unread_from_s(train, train.time_s)
    wide = (next_s - train.time_s >= limit_s) & (live_s - train.time_s > min(limit_s, PAUSE_S))
    for k in np.flatnonzero(wide & _anchors(train)).tolist():
        start_s = train.time_s[k]
        end_s = min(next_s[k], start_s + LONGEST_S)
        of_all = train.chances.pause if end_s - start_s > PAUSE_S / _NEAR else train.chances.slow
        seen = slice(*np.searchsorted(train.ticks_s, [start_s + _OWN_WAVES_S, end_s - 0.3]))
        ticks_s, chance = train.ticks_s[seen], of_all[seen]
        confidence = chance[ticks_s < min(start_s + limit_s, live_s[k])].mean()
        if confidence < _GRAVE:
            continue
        ahead = train.mean(of_all, ticks_s, ticks_s + _OWN_WAVES_S)
        over_s = np.append(ticks_s[np.maximum(chance, ahead) < confidence / 3], end_s)[0]
        if over_s > start_s + _REMEMBERED_S:
            over_s = max(over_s, _risen_s(train, start_s, end_s))
        end_s = end_s if over_s > end_s - _OWN_WAVES_S else over_s
        if end_s - start_s >= limit_s:
            yield Spans.of(Finding.PAUSE, [start_s], [end_s], confidence)


def _risen_s(train: PulseTrain, start_s: float, end_s: float) -> float:
    first, last = (round(t * RATE) - train.waveform.first for t in (start_s, end_s))
    rise = slope(train.waveform.values[first:last], 0.05)
    later = round(_REMEMBERED_S * RATE)
    risen = np.flatnonzero(rise[later:] > _STILL * np.nanmax(rise[: RATE // 4]))
    return float(start_s + (later + risen[0]) / RATE) if len(risen) else end_s


def _runs(train: PulseTrain, thresholds: Thresholds) -> Iterator[Spans]:
    """From the last ordinary pulse before each to the first after it."""
    chance, time_s = train.chances.run, train.time_s
    if thresholds.run_beats == 2:  # To the network a couplet is two premature beats.
        chance = np.minimum(chance + train.chances.premature, 1)
    chance = train.mean(chance, train.ticks_s - 0.5, train.ticks_s + 0.5)
    anchors = np.flatnonzero(_anchors(train) & (train.usual_s > 0))
    for first, stop in runs(chance >= _GRAVE).tolist():
        own, ticks_s = chance[first:stop], train.ticks_s[first:stop]
        confidence = own[ticks_s < ticks_s[0] + _REMEMBERED_S].max()
        ticks_s = ticks_s[own >= confidence / 3]
        apart_s = np.abs(time_s[anchors] - ticks_s[0])
        if not len(anchors) or apart_s.min() > 2 * _OWN_WAVES_S:
            continue
        k = anchors[apart_s.argmin()]
        end_s = min(ticks_s[-1], time_s[k] + LONGEST_S, _unread_from_s(train, time_s[k : k + 1])[0])
        inside = slice(k + 1, np.searchsorted(time_s, end_s + _PULSE_S[1]))
        early = train.good[inside] & (train.interval_s[inside] < _NEAR * train.usual_s[k])
        seen = np.count_nonzero(early) >= thresholds.run_beats
        room = (end_s - time_s[k]) / (_RUN_INTERVAL * train.usual_s[k])
        if seen or room > thresholds.run_beats:
            end_s = np.append(time_s, end_s)[inside.stop] if seen else end_s
            end_s = min(end_s, ticks_s[-1] + 2 * _OWN_WAVES_S)
            finding = Finding.EARLY_RUN if seen else Finding.WEAK_RUN
            yield Spans.of(finding, [time_s[k]], [end_s], confidence)


def _rate(train: PulseTrain, finding: Finding, limit_s: float) -> Spans:
    """Most of the intervals must be past the limit, so that a pause or an early beat is no rate."""
    interval_s, slow = train.interval_s, finding is Finding.SLOW
    count = _SLOW_INTERVALS if slow else _FAST_INTERVALS
    chance = np.minimum(train.beats.quality, lagged(train.beats.quality, 1, 0))
    if slow:  # Noise hides pulses more often than it makes a steady train of them.
        excess, judged = interval_s / limit_s, interval_s > SLOW_S / _NEAR
        mean = mean_of_last(excess, count)
        chance *= np.where(judged, train.of_intervals(train.chances.slow), 1) * train.clear
    else:
        excess, judged = limit_s / interval_s, interval_s < FAST_S * _NEAR
        mean = 1 / mean_of_last(1 / excess, count)
        chance = np.where(judged & train.clear, train.of_intervals(train.chances.fast), chance)
    beyond = (mean > 1) & (
        mean_of_last((excess > 1).astype(np.float64), count) >= 0.5 + (not slow) / count
    )
    chance = np.where(beyond, mean_of_last(chance, count), 0)
    best = np.max([lagged(chance, -lag, 0) for lag in range(count)], axis=0)
    return _stretches(train, finding, (best >= _POSSIBLE) & (excess > _NEAR), best)


def _premature(train: PulseTrain, busy: Bools, thresholds: Thresholds) -> Iterator[Spans]:
    """Early and missing pulses, but for the `busy` ones, among which all intervals vary."""
    time_s, ratio = train.time_s, train.interval_s / train.usual_s
    limit = thresholds.premature_share * np.where(train.size < _WEAK, _WEAK_ALLOWANCE, 1)
    framed = ~busy & lagged(train.good, -1, False)
    early = framed & (train.early > limit) & (train.premature >= _POSSIBLE)
    early |= train.ruled == "premature"
    # A beat that pumps nothing is early in the first part of a long interval.
    length_s = np.nan_to_num(train.interval_s)
    hidden = train.mean(train.chances.premature, time_s - 0.92 * length_s, time_s - 0.72 * length_s)
    missing = framed & train.clear & ~early & (ratio > _DOUBLED[0]) & (ratio < _DOUBLED[1])
    alone = np.abs(np.log([ratio / 2, lagged(ratio, 1), lagged(ratio, -1)])).max(axis=0) < 1 - _NEAR
    missing &= (hidden >= _POSSIBLE) | alone
    chance, k, m = (
        np.where(missing, hidden, train.premature),
        *map(np.flatnonzero, (early, missing)),
    )
    yield Spans.of(Finding.EARLY, time_s[k] + _PULSE_S[0], time_s[k] + _PULSE_S[1], chance[k])
    yield Spans.of(Finding.MISSING, time_s[m - 1], time_s[m], chance[m])

    k = np.flatnonzero(early | missing)
    beat = k + np.cumsum(missing[k]) - missing[k]
    for finding, every in _PATTERNS.items():
        spaced = np.diff(beat) == every
        i = np.flatnonzero(spaced[1:] & spaced[:-1])
        first, third = k[i], k[i + 2]
        mean = (chance[first] + chance[k[i + 1]] + chance[third]) / 3
        yield Spans.of(
            finding,
            time_s[np.maximum(first - 1, 0)],
            time_s.take(third + early[third], mode="clip"),
            mean,
        )
