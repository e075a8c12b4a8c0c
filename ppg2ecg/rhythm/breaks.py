"""Breaks in the train of ordinary pulses, and the measures that tell their cause.

A run of early beats, a pause and a knock on the sensor all break the train. After a knock the pulses
are small for a while, because the monitor turns its gain down, but they keep their time, and the
break opens with a swing that no heart makes. Every measure is a time or a ratio.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg.rhythm.train import Train
from ppg2ecg.signal.ppg.waveform import RATE

LONGEST_S = 40.0
"""A break is followed for this long at most, so that a stream need not look further back."""
JUDGED_S = 5.0
"""Its cause is judged from this much of it."""

_WEAK = 0.65
"""Under this share of the usual rise a pulse is weak. Breathing alone seldom takes a third."""
_EARLY = 0.85
"""Under this share of the usual interval a pulse is early, beyond most sinus arrhythmia."""
_LEAST_QUALITY = 0.25
_ON_TIME = 0.1
"""A pulse within this share of the usual interval keeps the old rhythm."""
_BEFORE_S, _ENTRY_S = 6.0, 1.5
"""Before a break: the stretch that shows the usual swing, and the end of it that may hold a knock."""
_MOST_INSIDE = 16


@dataclass(frozen=True, eq=False)
class Breaks:
    """Each break lies between two ordinary pulses, `first` and `last`. `last` may be past the end."""

    first: Ints
    last: Ints
    start_s: Floats
    end_s: Floats

    def __len__(self) -> int:
        return len(self.first)


def find_breaks(train: Train, run_beats: int) -> Breaks:
    """The breaks that have room for a run of beats, seen or not."""
    early = train.interval_s < _EARLY * train.usual_s
    ordinary = np.flatnonzero((train.size > _WEAK) & ~early & (train.quality >= _LEAST_QUALITY))
    last = np.append(ordinary[1:], len(train))[: len(ordinary)]
    start_s, end_s = train.time_s[ordinary], np.append(train.time_s, train.end_s)[last]
    # Early beats take about 0.6 of the usual interval each, and the pause after them about 0.6 more.
    room_s = np.minimum(0.6 * (run_beats + 1) * train.usual_s[ordinary], JUDGED_S)
    wide = (last - ordinary > run_beats) | (end_s - start_s > room_s)
    wide &= np.isfinite(train.usual_s[ordinary])
    return Breaks(ordinary[wide], last[wide], start_s[wide], np.minimum(end_s, start_s + LONGEST_S)[wide])


def around(train: Train, values: Floats, pulse: Ints, from_s: float, to_s: float) -> Floats:
    """Samples from `from_s` to `to_s` after each of the given pulses, a row each."""
    offsets = np.arange(round(from_s * RATE), round(to_s * RATE))
    return np.asarray(values.take(train.sample[pulse, None] + offsets, mode="clip"))


def measures(train: Train, breaks: Breaks) -> dict[str, Floats]:
    k, y = breaks.first, train.waveform.values
    usual_s, usual_rise = train.usual_s[k], train.usual_rise[k]
    judged_s = np.minimum(breaks.end_s - breaks.start_s, JUDGED_S)
    lag_s = np.arange(round(JUDGED_S * RATE)) / RATE
    inside = (lag_s > 0.3) & (lag_s < judged_s[:, None] - 0.15)
    fmax, fmin = np.fmax.reduce, np.fmin.reduce

    level_before, rise_before = (around(train, x, k, -_BEFORE_S, -_ENTRY_S) for x in (y, train.rise))
    level_entry, rise_entry = (around(train, x, k, -_ENTRY_S, 0.5) for x in (y, train.rise))
    level, rise = (np.where(inside, around(train, x, k, 0, JUDGED_S), np.nan) for x in (y, train.rise))
    top, bottom = fmax(level_before, axis=1), fmin(level_before, axis=1)
    swing, fall = top - bottom, -fmin(rise_before, axis=1)

    j = np.minimum(k[:, None] + np.arange(1, _MOST_INSIDE + 1), len(train) - 1)
    own = (k[:, None] + np.arange(1, _MOST_INSIDE + 1) <= np.minimum(breaks.last, len(train) - 1)[:, None]) & (train.time_s[j] - breaks.start_s[:, None] <= JUDGED_S)
    within = own & (j < breaks.last[:, None])
    share = np.where(own, train.interval_s[j], np.nan) / usual_s[:, None]
    n = within.sum(axis=1)
    prior = np.maximum(k[:, None] - np.arange(4), 0)
    def lg(x): return np.log(np.clip(x, 0.05, 20))
    with np.errstate(all="ignore"):
      return {
        "clear": train.clear_share[k],
        "entry_q": train.quality[prior[:, :2]].min(axis=1),
        "entry_size": lg(train.size[k]),
        "entry_off": np.minimum(np.abs(np.log(train.interval_s[prior[:, :3]] / usual_s[:, None])).max(axis=1), 0.5),
        "scatter": lg(10*train.scatter[k]),
        "entry_top": np.clip((fmax(level_entry, axis=1) - top) / swing, 0, 1),
        "entry_bottom": np.clip((bottom - fmin(level_entry, axis=1)) / swing, 0, 1),
        "entry_rise": np.maximum(lg(fmax(rise_entry, axis=1) / usual_rise), 0),
        "entry_fall": np.maximum(lg(-fmin(rise_entry, axis=1) / fall), 0),
        "before_swing": lg(swing / usual_rise / 3),
        "top": np.clip((fmax(level, axis=1) - top) / swing, -1, 1),
        "bottom": np.clip((bottom - fmin(level, axis=1)) / swing, -1, 1),
        "rise": np.maximum(lg(fmax(rise, axis=1) / usual_rise), 0),
        "fall": np.maximum(lg(-fmin(rise, axis=1) / fall), 0),
        "level": np.clip((np.nansum(level, axis=1) / np.isfinite(level).sum(axis=1) - (top + bottom) / 2) / swing, -1, 1),
        "on_time": np.where(np.abs(share - 1) < _ON_TIME, share, 0).sum(axis=1) * usual_s / judged_s,
        "early": np.minimum((within & (share < _EARLY)).sum(axis=1), 6),
        "early_good": np.minimum(np.where(within & (share < _EARLY), train.quality[j], 0).sum(axis=1), 5),
        "first_on_time": np.abs(share[:, 0] - 1) < _ON_TIME,
        "quality": (np.where(within, train.quality[j], 0).sum(axis=1) + 0.5) / (n + 1),
        "size": (np.where(within, np.nan_to_num(train.size[j]).clip(0, 1.5), 0).sum(axis=1) + 0.2) / (n + 1),
        "beats": lg(judged_s / usual_s),
        "length": lg(judged_s),
        "rate": lg(60 * (n + 1) / judged_s / 100),
      }
