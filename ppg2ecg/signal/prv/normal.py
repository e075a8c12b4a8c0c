"""Which beats are normal. The pulse train says so of pulses, and their timing of any others."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.signal.moving import Window, lagged

_NEAR, _WIDE = 7, 40
"""What is usual is taken from this many beats either way, and how much it varies from this many."""
_LEAST_EARLY, _SCATTERS = 0.13, 3.5
"""A premature beat shortens its interval by this share, and by this many median steps of the
rhythm. Breathing shortens intervals gradually, however much."""
_PLAINLY_EARLY = 0.3
"""An interval that is this much shorter than both its neighbours needs no comparison with steps,
which bigeminy makes large."""
_LAGS, _CHAOS = 7, 0.075
"""In fibrillation an interval differs by this share from each of those before it, in the median.
In bigeminy, trigeminy or with breathing, one of them is like it."""
_STRAY = (1.35, 1.55)
"""No normal interval is these many times as long as both its neighbours, and as the usual one."""
_FEWEST = 4


def _irregular(log_s: Floats, wide: Window) -> Bools:
    steps = [wide.median(np.abs(log_s - lagged(log_s, k + 1)), _WIDE // 2) for k in range(_LAGS)]
    return np.asarray(np.min(steps, axis=0) > _CHAOS)


def _premature(log_s: Floats, wide: Window) -> Bools:
    near = Window(np.arange(len(log_s), dtype=np.float64), -_NEAR, _NEAR)
    before, after = lagged(log_s, 1), lagged(log_s, -1)
    limit = np.fmax(_SCATTERS * wide.median(np.abs(log_s - before), _FEWEST), _LEAST_EARLY)
    short = near.median(log_s, _FEWEST) - log_s > limit
    # A run begins with a sudden drop, and ends with a sudden rise.
    begins, ends = short & ~(before - log_s < limit), short & ~(after - log_s < _LEAST_EARLY)
    run = np.cumsum(short & ~lagged(short, 1, False)) * short
    sudden = np.isin(run, np.intersect1d(run[begins], run[ends]))
    return np.asarray(sudden | (np.minimum(before, after) - log_s > _PLAINLY_EARLY))


def strays(intervals_s: Floats) -> Bools:
    """The intervals that span a lost or a blocked beat, unless the rhythm is irregular."""
    longer = np.fmax(lagged(intervals_s, 1), lagged(intervals_s, -1))
    usual = Window(np.arange(len(longer), dtype=np.float64), -_NEAR, _NEAR).median(intervals_s)
    return np.asarray(intervals_s > np.fmax(_STRAY[0] * longer, _STRAY[1] * usual))


def labelled(beats: Beats, intervals_s: Floats) -> Beats:
    """Give beats the `label` and `irregular` that they lack, by the intervals that can be used."""
    if beats.irregular is not None and beats.label is not None:
        return beats
    log_s, wide = np.log(intervals_s), Window(np.arange(len(beats), dtype=float), -_WIDE, _WIDE)
    irregular = _irregular(log_s, wide)
    label = np.where(_premature(log_s, wide) & ~irregular, "premature", "normal")
    if beats.label is not None:
        label = np.where(beats.label == "", label, beats.label)
    return replace(beats, label=label, irregular=irregular)
