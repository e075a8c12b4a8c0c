"""From the rules' spans to the events of a whole record."""

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.thresholds import Thresholds

_SHORTEST_NOISE_S = 2.0


def episodes(
    spans: Spans, beats: Beats, span_s: tuple[float, float], thresholds: Thresholds
) -> Spans:
    """Join the spans into events, in time order, and call the rest of the time noise."""
    spans = spans.merged()
    brief = spans.are(Finding.IRREGULAR) & (spans.end_s - spans.start_s < thresholds.irregular_s)
    spans = spans[~brief & (spans.confidence >= thresholds.least_confidence)]
    good = beats.quality >= GOOD_QUALITY
    k = np.flatnonzero(good[1:] & good[:-1] & ~beats.follows_gap[1:])
    read = np.column_stack([beats.time_s[k], beats.time_s[k + 1]])
    unread = _outside(np.concatenate([read, spans.times]), span_s)
    unread = unread[unread[:, 1] - unread[:, 0] >= _SHORTEST_NOISE_S]
    spans = Spans.joined([spans, Spans.of(Finding.UNCLEAR, *unread.T, 1.0)])
    return spans[np.lexsort((spans.finding, spans.start_s))]


def _outside(times: Floats, span_s: tuple[float, float]) -> Floats:
    """The parts of a span that none of the given spans covers, shape (n, 2)."""
    times = times[np.argsort(times[:, 0])]
    start = np.maximum.accumulate(np.append(span_s[0], times[:, 1]))
    end = np.append(times[:, 0], span_s[1])
    return np.column_stack([start, end])[start < end]
