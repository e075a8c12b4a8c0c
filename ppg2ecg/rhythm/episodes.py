"""From the rules' spans to the events of a whole record."""

from dataclasses import replace

import numpy as np

from ppg2ecg._util.arrays import Floats, runs, within
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.rhythm.findings import SURE, Finding, Spans
from ppg2ecg.rhythm.rules import pauses
from ppg2ecg.rhythm.thresholds import Thresholds

_SHORTEST_NOISE_S = 2.5
"""A shorter stretch is the two intervals either side of one poor pulse."""
_BRIDGED_S = {Finding.SLOW: 3.0, Finding.FAST: 3.0, Finding.IRREGULAR: 10.0}
"""An episode of a lasting rhythm ends once this much readable signal has shown another."""
_HELD_S, _HELD_TIMES = 120.0, 6.0
"""Noise does not show that such an episode has ended. It is held for this long at most, and for no
more than this many times its length times its confidence. That time counts with confidence 0."""
_STEADY_INTERVALS = 8
"""This many clear intervals in a row can show that a held rhythm is over."""
_RETURN_S, _UNENDED_CONFIDENCE = 3.0, 0.45
"""A good pulse comes this soon after a pause, or else it keeps this share of its confidence."""
_RETURN_QUALITY = 0.7
"""The step with which a monitor centres a pulseless line can pass for a pulse of less."""
_FAILING_S = 15.0
"""Pulses that vanish this soon after a pause or a run, and for as long, may have failed."""
_SLOWING_S, _FAILING_BPM = 30.0, 35.0
"""A pulse this slow for this long may be failing: even athletes asleep seldom reach it."""
_NO_PULSE_BPM = 15.0
"""Movement makes more rises that pass for pulses than this."""
_FEWEST_INTERVALS = 6
"""Noise can make a few good pulses in a row, but seldom this many."""
_LEAST_READ_SHARE = 0.25
"""A record too short for that has shown a pulse if this share of it is good pulses."""
_FLAT_CONFIDENCE = 0.2
"""A line that is flat from the start is more often a sensor that is off than a heart."""


def episodes(
    spans: Spans, beats: Beats, span_s: tuple[float, float], thresholds: Thresholds
) -> Spans:
    """Join the spans into events, in time order, and call the time that is left noise."""
    spans = spans.merged()
    dead, gaps = (spans[spans.are(f)].times for f in (Finding.FLAT, Finding.GAP))
    spans = spans[~spans.are(Finding.FLAT, Finding.GAP)]
    good = beats.quality >= GOOD_QUALITY
    stretches = runs(good[1:] & good[:-1] & ~beats.follows_gap[1:])
    read_s = beats.time_s if beats.upstroke_s is None else beats.upstroke_s
    read = read_s[stretches]
    few = np.diff(stretches).max(initial=0) < _FEWEST_INTERVALS
    explained = spans[~spans.are(*_BRIDGED_S)]
    if few and np.diff(np.r_[read, explained.times]).sum() < _LEAST_READ_SHARE * np.ptp(span_s):
        return _never_a_pulse(_noise(np.array([span_s]), dead, gaps), thresholds)

    explained = _with_long_pauses(explained, read, gaps, span_s[1])
    plain_s = read_s[beats.quality >= _RETURN_QUALITY]
    explained = _doubting_unended_pauses(explained, plain_s, span_s[1])
    explained = explained[explained.confidence >= thresholds.least_confidence]
    unread = _outside(np.concatenate([read, explained.times]), span_s)
    long = unread[:, 1] - unread[:, 0] >= _SHORTEST_NOISE_S
    noise = _noise(unread[long | (_covered_s(unread, dead) > 0)], dead, gaps)
    steady = read[np.diff(stretches)[:, 0] >= _STEADY_INTERVALS]
    unclear, lines = noise[noise.are(Finding.UNCLEAR)], noise[~noise.are(Finding.UNCLEAR)]
    gone = np.r_[lines.times, explained[explained.are(Finding.PAUSE)].times]
    lasting = Spans.joined(
        _held(spans[spans.are(finding)], gap_s, steady, gone, unclear)
        for finding, gap_s in _BRIDGED_S.items()
    )
    brief = (
        lasting.end_s - lasting.start_s < lasting.are(Finding.IRREGULAR) * thresholds.irregular_s
    )
    lasting = lasting[~brief & (lasting.confidence >= thresholds.least_confidence)]
    unsure = lasting.are(Finding.IRREGULAR) & (lasting.confidence < SURE)
    lasting = replace(lasting, finding=np.where(unsure, Finding.UNEVEN.value, lasting.finding))
    lost = _lost_pulses(spans, read_s, noise)
    lost = lost[lost.confidence >= thresholds.least_confidence]
    spans = Spans.joined([explained, lasting, lost, noise])
    return spans[np.lexsort((spans.finding, spans.start_s))]


def _never_a_pulse(noise: Spans, thresholds: Thresholds) -> Spans:
    """A flat record cannot tell a heart from a sensor, so it is a pause of low confidence."""
    if noise.finding[0] != Finding.FLAT or thresholds.least_confidence > _FLAT_CONFIDENCE:
        return noise
    return Spans.of(Finding.NEVER_A_PULSE, noise.start_s, noise.end_s, _FLAT_CONFIDENCE)


def _with_long_pauses(spans: Spans, read: Floats, gaps: Floats, end_s: float) -> Spans:
    """A pause that outlasts the rule's reach goes on until pulses return, or the signal ends."""
    long = spans.are(Finding.PAUSE) & (spans.end_s - spans.start_s > pauses.LONGEST_S - 1e-3)
    stops = np.sort(np.r_[read[:, 0], gaps[:, 0], end_s])
    following = stops.take(np.searchsorted(stops, spans.end_s), mode="clip")
    return replace(spans, end_s=np.where(long, following, spans.end_s))


def _doubting_unended_pauses(spans: Spans, good_s: Floats, end_s: float) -> Spans:
    """A pause that ends in noise, and not in a good pulse, is often a sensor that was squeezed."""
    good_s = np.append(good_s, end_s)
    next_s = good_s.take(np.searchsorted(good_s, spans.end_s - 1e-3), mode="clip")
    unended = spans.are(Finding.PAUSE) & (next_s > spans.end_s + _RETURN_S)
    return replace(spans, confidence=spans.confidence * np.where(unended, _UNENDED_CONFIDENCE, 1))


def _noise(times: Floats, dead: Floats, gaps: Floats) -> Spans:
    """Name each unreadable span after what fills most of it. The dead spans hold the gaps."""
    start_s, end_s = times.T
    dead_s, gap_s = _covered_s(times, dead), _covered_s(times, gaps)
    lost = np.where(gap_s > dead_s / 2, Finding.GAP.value, Finding.FLAT.value)
    finding = np.where(dead_s > (end_s - start_s) / 3, lost, Finding.UNCLEAR.value)
    return Spans(start_s, end_s, finding, np.ones(len(times)))


def _lost_pulses(spans: Spans, time_s: Floats, noise: Spans) -> Spans:
    """A monitor shows no pulses both when its sensor is off and when the heart gives none.

    After ordinary pulses that is the sensor. After a pause, a run or a very slow pulse, it may be
    the heart.
    """

    def rate_bpm(start_s: Floats, end_s: Floats) -> Floats:
        count = np.searchsorted(time_s, end_s) - np.searchsorted(time_s, start_s)
        return np.asarray(60 * count / (end_s - start_s))

    broken = spans.are(Finding.PAUSE, Finding.EARLY_RUN, Finding.WEAK_RUN)
    broken &= spans.confidence >= SURE
    after = within(noise.start_s, spans[broken].times + np.array([0, _FAILING_S]))
    slow = within(noise.start_s, spans[spans.are(Finding.SLOW)].times + np.array([0, _SLOWING_S]))
    after |= slow & (rate_bpm(noise.start_s - _SLOWING_S, noise.start_s) < _FAILING_BPM)
    empty = rate_bpm(noise.start_s, noise.end_s) < _NO_PULSE_BPM
    long = noise.end_s - noise.start_s > _FAILING_S
    lost = noise[after & empty & long & ~noise.are(Finding.GAP)]
    return Spans.of(Finding.LOST, lost.start_s, lost.end_s, _FLAT_CONFIDENCE)


def _held(spans: Spans, gap_s: float, steady: Floats, gone: Floats, unclear: Spans) -> Spans:
    """Join the spans of one lasting rhythm across short breaks, and hold them through noise."""
    spans = spans.merged(gap_s)
    if len(spans) == 0 or len(unclear) == 0:
        return spans
    # It is over once steady pulses have shown another rhythm, or the pulse or the signal is gone.
    stops = np.r_[steady[steady[:, 1] - steady[:, 0] > gap_s], gone]
    stops = np.r_[stops[np.argsort(stops[:, 0])], [[np.inf, np.inf]]]
    over_s = stops[np.searchsorted(np.maximum.accumulate(stops[:, 1]), spans.end_s + gap_s), 0]
    seen_s = (spans.end_s - spans.start_s) * spans.confidence
    over_s = np.minimum(over_s, spans.end_s + np.minimum(_HELD_S, _HELD_TIMES * seen_s))
    last = np.searchsorted(unclear.start_s, over_s) - 1
    end_s = np.minimum(unclear.end_s[last], over_s)
    more = Spans(spans.end_s, end_s, spans.finding, np.zeros(len(spans)))
    return Spans.joined([spans, more[(last >= 0) & (end_s > spans.end_s)]]).merged(gap_s)


def _covered_s(times: Floats, cover: Floats) -> Floats:
    """How much of each span lies within the spans of `cover`, which are in order and apart."""
    if len(cover) == 0:
        return np.zeros(len(times))
    lengths = np.column_stack([np.zeros(len(cover)), cover[:, 1] - cover[:, 0]])
    return np.diff(np.interp(times, cover.ravel(), lengths.cumsum()))[:, 0]


def _outside(times: Floats, span_s: tuple[float, float]) -> Floats:
    """The parts of a span that none of the given spans covers, shape (n, 2)."""
    times = times[np.argsort(times[:, 0])]
    start = np.maximum.accumulate(np.append(span_s[0], times[:, 1]))
    end = np.append(times[:, 0], span_s[1])
    return np.asarray(np.column_stack([start, end])[start < end])
