"""Telling a break in the pulses that the heart made from one that a knock on the sensor made.

When the heart stops or races, the PPG stays within its usual swing or sinks slowly. When the sensor
is knocked or comes off, it jumps, and the monitor turns its gain down, so that the pulses after
it look weak.
"""

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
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
    with np.errstate(divide="ignore", invalid="ignore"):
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
    return np.minimum(evidence, ramp(np.nan_to_num(roughness), *_ROUGHNESS))
