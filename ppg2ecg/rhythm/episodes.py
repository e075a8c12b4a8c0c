"""From the rules' spans to the events of a whole record."""

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.thresholds import Thresholds

_SHORTEST_NOISE_S = 2.5
"""Shorter than this is one poor pulse, which the intervals either side of it span."""
_BRIDGED_S = {Finding.SLOW: 3.0, Finding.FAST: 3.0, Finding.IRREGULAR: 10.0}
"""An episode of a lasting rhythm ends once this much readable signal has shown another."""
_HELD_S = 30.0
"""Noise does not show that a lasting rhythm has ended, so it is taken to go on for this long."""
_FEWEST_PULSES = 8
"""A record without this many good pulses in a row has shown no pulse: noise can make fewer."""
_NEVER_A_PULSE_CONFIDENCE = 0.2


def episodes(
    spans: Spans, beats: Beats, span_s: tuple[float, float], thresholds: Thresholds
) -> Spans:
    """Join the spans into events, in time order, and call the time that is left noise."""
    spans = spans.merged()
    good = beats.quality >= GOOD_QUALITY
    k = np.flatnonzero(good[1:] & good[:-1] & ~beats.follows_gap[1:])
    read = np.column_stack([beats.time_s[k], beats.time_s[k + 1]])
    explained = spans[~spans.are(*_BRIDGED_S)].times
    unread = _outside(np.concatenate([read, explained]), span_s)
    unread = unread[unread[:, 1] - unread[:, 0] >= _SHORTEST_NOISE_S]

    lasting = [_lasting(spans[spans.are(f)], gap_s, unread) for f, gap_s in _BRIDGED_S.items()]
    spans = Spans.joined([spans[~spans.are(*_BRIDGED_S)], *lasting])
    brief = spans.are(Finding.IRREGULAR) & (spans.end_s - spans.start_s < thresholds.irregular_s)
    spans = spans[~brief & (spans.confidence >= thresholds.least_confidence)]
    spans = Spans.joined([spans, Spans.of(Finding.UNCLEAR, *unread.T, 1.0)])
    return spans[np.lexsort((spans.finding, spans.start_s))]


def _lasting(spans: Spans, gap_s: float, unread: Floats) -> Spans:
    if len(spans) == 0 or len(unread) == 0:
        return spans.merged(gap_s)
    j = np.minimum(np.searchsorted(unread[:, 1], spans.end_s), len(unread) - 1)
    held = (unread[j, 0] < spans.end_s + gap_s) & (unread[j, 1] > spans.end_s)
    held_s = np.minimum(_HELD_S, spans.end_s - spans.start_s)
    end_s = np.minimum(unread[j, 1], spans.end_s + held_s)
    return Spans.joined([spans, Spans(spans.end_s, end_s, spans.finding, 0 * end_s)[held]]).merged(
        gap_s
    )


def _outside(times: Floats, span_s: tuple[float, float]) -> Floats:
    """The parts of a span that none of the given spans covers, shape (n, 2)."""
    times = times[np.argsort(times[:, 0])]
    start = np.maximum.accumulate(np.append(span_s[0], times[:, 1]))
    end = np.append(times[:, 0], span_s[1])
    return np.column_stack([start, end])[start < end]
