"""Pauses: the pulses stop, while the sensor lies still and its signal goes on."""

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.movement import stillness
from ppg2ecg.rhythm.moving import ramp
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.rhythm.train import Train
from ppg2ecg.signal.ppg.waveform import RATE

LONGEST_S = 30.0
"""A pause is followed this far, so that a stream need not look further back. `episodes` goes on."""

_PULSE_SIZE = 0.3
"""A rise of this share of the usual pulse's ends a pause, whether or not it is a pulse."""
_FAINT_SIZE = 0.1
"""So does a pulse of this size, if it is of good quality."""
_OWN_WAVES_S = 0.75
"""The last pulse's reflected wave, and a filter's recovery from it, are over by then."""
_LIVE_INTERVALS = 1.5
"""A signal that goes flat or missing sooner than this many intervals has lost no beat by then."""
_CLEAR_SHARE = (0.3, 0.8)
"""The share of clear intervals before it: at which a pause means nothing, and is sure."""
_LEAST_CONFIDENCE = 0.1


def pauses(train: Train, thresholds: Thresholds) -> Spans:
    """Find each pause, from the last pulse before it to the first after it."""
    good = train.quality >= GOOD_QUALITY
    seen = np.flatnonzero(good & ~(train.size < _FAINT_SIZE))
    until_s = np.append(train.time_s[seen[1:]], train.end_s)[: len(seen)]
    room_s = np.minimum(until_s - train.time_s[seen], LONGEST_S)
    wide = (room_s >= thresholds.pause_s) & (train.clear_share[seen] > _CLEAR_SHARE[0])
    k, room_s = seen[wide], room_s[wide]
    if len(k) == 0:
        return Spans.joined([])

    rise = train.around(train.rise, k, _OWN_WAVES_S, LONGEST_S) / train.usual_rise[k, None]

    def first_s(happens: np.ndarray) -> np.ndarray:
        lag_s = np.where(happens.any(axis=1), _OWN_WAVES_S + happens.argmax(axis=1) / RATE, np.inf)
        return np.minimum(lag_s, room_s)

    length_s, live_s = first_s(rise > _PULSE_SIZE), first_s(np.isnan(rise))
    length_s = np.where(room_s - length_s < 0.25, room_s, length_s)  # The next pulse's own foot.
    confidence = stillness(train, k, length_s) * ramp(train.clear_share[k], *_CLEAR_SHARE)
    confidence *= live_s > np.minimum(_LIVE_INTERVALS * train.usual_s[k], thresholds.pause_s - 0.1)
    confidence *= np.where(live_s < thresholds.pause_s, 0.4, 1.0)
    found = Spans.of(Finding.PAUSE, train.time_s[k], train.time_s[k] + length_s, confidence)
    return found[(length_s >= thresholds.pause_s) & (confidence >= _LEAST_CONFIDENCE)]
