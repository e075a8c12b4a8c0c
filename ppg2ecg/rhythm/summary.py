"""What a Holter summary says of a record: its rate over time, and its events by hour and rank."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints, within
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.rhythm.events import Events
from ppg2ecg.rhythm.findings import SURE

AVERAGED = 8
"""Intervals over which the lowest and the highest rate are taken, so that no one beat sets them."""


class Extreme(NamedTuple):
    rate_bpm: float
    time_s: float


class Binned(NamedTuple):
    """For each bin: its intervals, their mean rate, and the extremes of the averaged rate."""

    intervals: Floats
    mean_bpm: Floats
    low_bpm: Floats
    high_bpm: Floats


@dataclass(frozen=True, eq=False)
class PulseRate:
    """The intervals that lie outside noise.

    Attributes:
        time_s: Where each ends.
        averaged_bpm: The rate over the `AVERAGED` intervals round it; NaN unless all are known.
    """

    time_s: Floats
    interval_s: Floats
    averaged_bpm: Floats

    @property
    def mean_bpm(self) -> float:
        return 60 / float(self.interval_s.mean()) if len(self.interval_s) else np.nan

    @property
    def extremes(self) -> dict[str, Extreme]:
        """The "Lowest" and the "Highest" averaged rate, if there is any."""
        if np.isnan(self.averaged_bpm).all():
            return {}
        places = np.nanargmin(self.averaged_bpm), np.nanargmax(self.averaged_bpm)
        return {
            name: Extreme(float(self.averaged_bpm[i]), float(self.time_s[i]))
            for name, i in zip(("Lowest", "Highest"), places, strict=True)
        }

    def binned(self, edges_s: Floats) -> Binned:
        n = len(edges_s) - 1
        index = bin_of(self.time_s, edges_s)
        count, seconds = np.bincount(index, minlength=n), np.bincount(index, self.interval_s, n)
        low, high = np.full((2, n), np.nan)
        np.fmin.at(low, index, self.averaged_bpm)
        np.fmax.at(high, index, self.averaged_bpm)
        return Binned(
            count.astype(np.float64), 60 * count / np.where(count > 0, seconds, np.nan), low, high
        )


def bin_of(time_s: Floats, edges_s: Floats) -> Ints:
    return (np.searchsorted(edges_s, time_s, side="right") - 1).clip(0, len(edges_s) - 2)


def pulse_rate(events: Events) -> PulseRate:
    beats = events.beats
    time_s = beats.time_s if beats.upstroke_s is None else beats.upstroke_s
    good, clear = beats.quality >= GOOD_QUALITY, ~within(time_s, events.spans("noise"))
    # A weak early pulse is unlike its neighbours, so one good end is enough.
    known = ~beats.follows_gap & (good | np.roll(good, 1)) & clear & np.roll(clear, 1)
    interval_s = np.where(known, np.diff(time_s, prepend=np.nan), np.nan)
    padded = np.pad(interval_s, AVERAGED // 2, constant_values=np.nan)
    averaged_s = np.lib.stride_tricks.sliding_window_view(padded, AVERAGED).mean(axis=1)[:-1]
    known = np.isfinite(interval_s)
    return PulseRate(time_s[known], interval_s[known], 60 / averaged_s[known])


def seconds_in(events: Events, kind: str, edges_s: Floats) -> Floats:
    """How long the events of one kind last within each bin. Overlaps count once."""
    start, end = events.spans(kind).T
    reached = np.maximum.accumulate(np.append(-np.inf, end))
    start, end = np.maximum(start, reached[:-1]), reached[1:]
    return np.diff([np.clip(edge - start, 0, end - start).sum() for edge in edges_s])


def believed(events: Events) -> Bools:
    """The sure events, less those that the record's own ECG contradicts."""
    return np.asarray((events.confidence >= SURE) & ~events._contradicted)


def worst_first(events: Events, kind: str) -> Ints:
    """The places of one kind's events: the sure ones first, and among them the most severe."""
    own = np.flatnonzero(events.kind == kind)
    rate_bpm = events.rate_bpm[own]
    severity = {
        "slow": -rate_bpm,
        "fast": rate_bpm,
        "premature": events.confidence[own],
    }.get(kind, (events.end_s - events.start_s)[own])
    return own[np.lexsort((-np.nan_to_num(severity, nan=-np.inf), ~believed(events)[own]))]
