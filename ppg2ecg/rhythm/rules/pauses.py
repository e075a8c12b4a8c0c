"""Pauses: the pulses stop, while the sensor lies still and its signal goes on."""

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import ramp
from ppg2ecg.rhythm.rules.movement import stillness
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
_FOOT_S = 0.2
"""A rise this close before an upstroke is that pulse's own."""
_LIVE_INTERVALS, _LIVE_S = 1.5, 2.0
"""A signal that goes flat or missing sooner than both of these has lost no beat by then."""
_GOOD_SHARE = (0.4, 0.85)
"""The share of good pulses before it: at which a pause means nothing, and is sure."""
_FLAT_CONFIDENCE = 0.4
"""A pause that ends in a flat line may still be a sensor that came off gently."""
_LAST_SIZE = (0.5, 0.8), (0.4, 1.0)
"""Sizes of the last pulse, and the confidence that each leaves. Under a cuff that inflates the
pulses fade, while a heart that stops ends on a full one."""
_LEAST_CONFIDENCE = 0.1


def pauses(train: Train, thresholds: Thresholds) -> Spans:
    """Find each pause, from the last pulse before it to the first after it."""
    good = train.quality >= GOOD_QUALITY
    seen = np.flatnonzero(good & ~(train.size < _FAINT_SIZE))
    until_s = np.append(train.time_s[seen[1:]], train.end_s)[: len(seen)]
    wide = until_s - train.time_s[seen] >= thresholds.pause_s
    k = seen[wide & (train.good_share[seen] > _GOOD_SHARE[0])]
    if len(k) == 0:
        return Spans.joined([])

    is_pulse = np.zeros(len(train.rise))
    is_pulse[train.sample[good]] = 1
    room_s = np.minimum(train.end_s - train.time_s[k], LONGEST_S)
    rise = train.around(train.rise, k, _OWN_WAVES_S, LONGEST_S) / train.usual_rise[k, None]

    def first_s(happens: Bools) -> Floats:
        lag_s = np.where(happens.any(axis=1), _OWN_WAVES_S + happens.argmax(axis=1) / RATE, np.inf)
        return np.minimum(lag_s, room_s)

    pulse_s = first_s(rise * train.around(is_pulse, k, _OWN_WAVES_S, LONGEST_S) > _FAINT_SIZE)
    live_s = train.live_s(k)
    risen_s = first_s(rise > _PULSE_SIZE)
    length_s = np.where(pulse_s < risen_s + _FOOT_S, pulse_s, risen_s)
    confidence = stillness(train, k, length_s) * ramp(train.good_share[k], *_GOOD_SHARE)
    confidence *= live_s > np.fmin(_LIVE_INTERVALS * train.usual_s[k], _LIVE_S)
    confidence *= np.where(live_s < np.minimum(length_s, thresholds.pause_s), _FLAT_CONFIDENCE, 1.0)
    confidence *= np.interp(train.size[k], *_LAST_SIZE)
    found = Spans.of(Finding.PAUSE, train.time_s[k], train.time_s[k] + length_s, confidence)
    return found[(length_s >= thresholds.pause_s) & (confidence >= _LEAST_CONFIDENCE)]
