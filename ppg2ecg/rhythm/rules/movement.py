"""Telling a break in the pulses that the heart made from one that a knock on the sensor made.

When the heart stops or races, the PPG stays within its usual swing or sinks slowly. When the sensor
is knocked or comes off, it jumps, and the monitor turns its gain down, so that the pulses after
it look weak.
"""

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints, runs, within
from ppg2ecg.rhythm.moving import ramp
from ppg2ecg.rhythm.train import Train
from ppg2ecg.signal.ppg.waveform import RATE

JUDGED_S = 4.0
"""The cause of a break is judged from this much of it."""
BEHIND_S, _ENTRY_S = 7.0, 1.5
"""Before a break: the stretch that shows the usual swing, and its end, which may hold a knock."""

_OVERSHOOT = (0.35, 0.1)
"""Beyond the usual range, as a share of it: what is surely movement, and what a heart can do."""
_STEEPNESS = (2.2, 1.5)
"""The same for a rise or a fall, as a multiple of the steepest usual one."""
_ROUGHNESS = (2.2, 1.5)
"""The same for how sharply the waveform bends, on average. Stray light and hiss raise it."""
_OWN_RISE_S = 0.3
"""The last pulse before a break has risen by then."""

_BLOCK, _NO_PULSE_S, _REMEMBERED_S = 2 * RATE, 3.0, 60.0
_RESTLESS = 0.3
"""Without pulses, rises of this share of the last ones' are noise, and no mere absence."""
_HISS = 0.3
"""With no pulses to compare it with, a waveform is noise if it bends this much for what it rises.
White noise gives 0.45, and drift almost 0."""


def stillness(train: Train, pulses: Ints, length_s: Floats) -> Floats:
    """The evidence, from 0 to 1, that the sensor lay still in a break after each given pulse."""
    level, rise = (
        train.around(x, pulses, -BEHIND_S, JUDGED_S) for x in (train.waveform.values, train.rise)
    )
    lag_s = np.arange(level.shape[1]) / RATE - BEHIND_S
    before = lag_s < -_ENTRY_S
    # The pulse that ends a break is often large, since the heart has had time to fill.
    during = ~before & (lag_s < length_s[:, None] - 0.2)

    def extremes(rows: Floats, where: np.ndarray) -> tuple[Floats, Floats]:
        chosen = np.where(where, rows, np.nan)
        return np.fmin.reduce(chosen, axis=1), np.fmax.reduce(chosen, axis=1)

    def mean(rows: Floats, where: np.ndarray) -> Floats:
        known = where & (rows == rows)
        return np.asarray(np.where(known, rows, 0).sum(axis=1) / known.sum(axis=1))

    (bottom, top), (fall, climb) = extremes(level, before), extremes(rise, before)
    with np.errstate(all="ignore"):
        # Without pulses a raw PPG sinks, so only a dip on the way in speaks for a knock.
        dip = bottom - extremes(level, during & (lag_s < 0))[0]
        overshoot = np.maximum(extremes(level, during)[1] - top, dip) / (top - bottom)
        down, up = extremes(rise, during)
        overshoot[climb < train.usual_rise[pulses] / 2] = 0  # No pulse before shows the range.
        climb = np.maximum(climb, train.usual_rise[pulses])
        steepness = np.maximum(up / climb, -down / np.maximum(-fall, climb / 3))
        bends = np.abs(np.diff(rise, 2, prepend=np.nan, append=np.nan))
        roughness = mean(bends, during & (lag_s > _OWN_RISE_S)) / mean(bends, before)
    evidence = np.minimum(ramp(overshoot, *_OVERSHOOT), ramp(steepness, *_STEEPNESS))
    return np.minimum(evidence, 1 - ramp(roughness, *_ROUGHNESS[::-1]))


def restless_s(train: Train) -> Floats:
    """The spans in seconds, shape (n, 2), that hold no pulses because noise fills them."""
    first = np.arange(-train.waveform.first % _BLOCK, len(train.rise) - _BLOCK + 1, _BLOCK)
    middle_s = (train.waveform.first + first + _BLOCK / 2) / RATE
    k, time_s = np.searchsorted(train.time_s, middle_s), np.r_[-np.inf, train.time_s, np.inf]
    empty = time_s[k + 1] - time_s[k] > _NO_PULSE_S
    rise, k = train.rise[first[empty, None] + np.arange(_BLOCK)], k[empty]
    recent = middle_s[empty] - time_s[k] < _REMEMBERED_S
    usual = np.where(recent, np.append(np.nan, train.usual_rise)[k], np.nan)
    # `standardize` levels the square wave that a monitor sends while its sensor is off.
    levelled = within(middle_s[empty], train.flat.times) if len(k) else False
    hiss = np.abs(np.diff(rise, 2)).mean(axis=1) > _HISS * np.abs(rise).mean(axis=1)
    empty[empty] = np.where(usual > 0, rise.max(axis=1) > _RESTLESS * usual, hiss) | levelled
    return np.asarray(
        middle_s[runs(empty) - np.array([0, 1])] + np.array([-1, 1]) * _BLOCK / 2 / RATE
    )
