"""From the findings of its parts to the events of a whole record."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats, covered_s, runs, within
from ppg2ecg.rhythm.findings import SURE, Finding, Spans
from ppg2ecg.rhythm.reading import LONGEST_S
from ppg2ecg.rhythm.thresholds import Thresholds

_UNREAD = (Finding.UNCLEAR, Finding.FLAT, Finding.GAP, Finding.MARKED)
SHORTEST_NOISE_S, _SHORTEST_LOST_S, _MARGIN_S = 2.2, 0.05, 1e-3
"""A shorter stretch of noise is the two intervals either side of one poor pulse."""
_BRIDGED_S = {Finding.SLOW: 3.0, Finding.FAST: 3.0, Finding.IRREGULAR: 10.0}
"""An episode of a lasting rhythm ends once this much readable signal has shown another."""
_HELD_S, _HELD_TIMES = 120.0, 6.0
"""Noise does not show that such an episode has ended. It is held for this long at most, and for no
more than this many times its length times its confidence. That time counts with confidence 0."""
_STEADY_INTERVALS = 8
"""This many clear intervals in a row can show that a held rhythm is over."""
_LONGEST_PAUSE_S = 120.0
"""A silence longer than this is far more often a sensor that is off than a heart."""
_FAILING_S = 15.0
"""Pulses that vanish this soon after a pause or a run, and for as long, may have failed."""
_SLOWING_S, _FAILING_BPM = 30.0, 35.0
"""A pulse this slow for this long may be failing: even athletes asleep seldom reach it."""
_NO_PULSE_BPM = 15.0
"""Movement makes more rises that pass for pulses than this."""
_LOST_CONFIDENCE = 0.2
"""Pulses that do not come back are more often a sensor that is off than a heart."""
_LEAST_LASTING = 0.35
"""A rate or a rhythm that is less probable than this, over its whole span, is left out."""
_RARER = 3.0
"""The network met fibrillation in hospital, where it is commoner than marked sinus arrhythmia.
Among all who wear a sensor it is not, so an episode's odds are divided by this."""


def episodes(
    spans: Spans, beats: Beats, span_s: tuple[float, float], thresholds: Thresholds
) -> Spans:
    """Join the spans into events, and call the time that is left noise."""
    spans = spans.merged()
    causes = {f: spans[spans.are(f)].times for f in _UNREAD}
    spans = spans[~spans.are(*_UNREAD)]
    good = beats.quality >= GOOD_QUALITY
    if not good.any():
        return _noise(np.array([span_s]), causes)
    assert beats.upstroke_s is not None and beats.onset_s is not None
    read_s, stretches = beats.upstroke_s, runs(good[1:] & good[:-1] & ~beats.follows_gap[1:])
    read = read_s[stretches]
    explained = _with_long_pauses(spans[~spans.are(*_BRIDGED_S)], read_s[good], causes, span_s[1])
    explained = explained[explained.confidence >= thresholds.least_confidence]
    pulses = np.column_stack([beats.onset_s - _MARGIN_S, beats.time_s + _MARGIN_S])[good]
    seen = (explained.confidence >= SURE) & ~explained.are(Finding.WEAK_RUN)
    unread = _outside(np.r_[read, pulses, explained[seen].times], span_s)
    long = unread[:, 1] - unread[:, 0] >= SHORTEST_NOISE_S
    lost_s = sum(covered_s(unread, causes[f]) for f in _UNREAD[1:])
    noise = _noise(unread[long | (lost_s > _SHORTEST_LOST_S)], causes)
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
    lasting = lasting[~brief & (lasting.confidence >= _LEAST_LASTING)]
    chance, rarer = lasting.confidence, np.where(lasting.are(Finding.IRREGULAR), _RARER, 1)
    lasting = replace(lasting, confidence=chance / (chance + rarer * (1 - chance)))
    lasting = lasting[lasting.confidence >= thresholds.least_confidence]
    unsure = lasting.are(Finding.IRREGULAR) & (lasting.confidence < SURE)
    lasting = replace(lasting, finding=np.where(unsure, Finding.UNEVEN.value, lasting.finding))
    lost = _lost_pulses(spans, read_s[good], noise)
    lost = lost[lost.confidence >= thresholds.least_confidence]
    return Spans.joined([explained, lasting, lost, noise])


def _with_long_pauses(
    spans: Spans, good_s: Floats, causes: dict[Finding, Floats], end_s: float
) -> Spans:
    """A pause that outlasts `LONGEST_S` goes on until pulses return, if they do so in time."""
    long = spans.are(Finding.PAUSE) & (spans.end_s - spans.start_s > LONGEST_S - _MARGIN_S)
    stops = np.sort(np.r_[good_s, causes[Finding.GAP][:, 0], causes[Finding.MARKED][:, 0], end_s])
    following = stops.take(np.searchsorted(stops, spans.end_s), mode="clip")
    lost = long & (following - spans.start_s > _LONGEST_PAUSE_S)
    return Spans(
        spans.start_s,
        np.where(long & ~lost, following, spans.end_s),
        np.where(lost, Finding.LOST.value, spans.finding),
        np.where(lost, _LOST_CONFIDENCE, spans.confidence),
    )


def _noise(times: Floats, causes: dict[Finding, Floats]) -> Spans:
    """Name each unreadable span after what fills much of it. The flat spans hold the gaps."""
    start_s, end_s = times.T
    flat_s, gap_s, marked_s = (covered_s(times, causes[f]) for f in _UNREAD[1:])
    lost = np.where(gap_s > flat_s / 2, Finding.GAP.value, Finding.FLAT.value)
    finding = np.where(flat_s > (end_s - start_s) / 3, lost, Finding.UNCLEAR.value)
    finding = np.where(marked_s > (end_s - start_s) / 3, Finding.MARKED.value, finding)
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
    lost = noise[after & empty & long & ~noise.are(Finding.GAP, Finding.MARKED)]
    return Spans.of(Finding.LOST, lost.start_s, lost.end_s, _LOST_CONFIDENCE)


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


def _outside(times: Floats, span_s: tuple[float, float]) -> Floats:
    """The parts of a span that none of the given spans covers, shape (n, 2)."""
    times = times[np.argsort(times[:, 0])]
    start = np.maximum.accumulate(np.append(span_s[0], times[:, 1]))
    end = np.append(times[:, 0], span_s[1])
    return np.asarray(np.column_stack([start, end])[start < end])
