"""What a Holter summary says of a record: its rate over time, and its events by hour and rank."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, LONGEST_INTERVAL_S, Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints, covered_s
from ppg2ecg.rhythm.events import Events
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.rhythm.review import TOUCHING_S

AVERAGED = 4
"""Every lowest or highest rate is a mean over this many intervals, so that no one beat sets it.
Over more, a slow episode could be slower than the record's lowest rate."""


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
    """The intervals between two good beats, outside noise and pauses.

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


def rate_of(beats: Beats, unread: Floats) -> PulseRate:
    time_s = beats._timed_s
    good, interval_s = beats.quality >= GOOD_QUALITY, np.diff(time_s, prepend=np.nan)
    known = ~beats.follows_gap & good & np.roll(good, 1) & (interval_s <= LONGEST_INTERVAL_S)
    begun = np.searchsorted(np.sort(unread[:, 0]), time_s - TOUCHING_S)
    known &= begun == np.searchsorted(np.sort(unread[:, 1]), time_s - interval_s + TOUCHING_S)
    padded = np.pad(np.where(known, interval_s, np.nan), AVERAGED // 2, constant_values=np.nan)
    averaged_s = np.lib.stride_tricks.sliding_window_view(padded, AVERAGED).mean(axis=1)[1:]
    return PulseRate(time_s[known], interval_s[known], 60 / averaged_s[known])


def pulse_rate(events: Events) -> PulseRate:
    unread = np.isin(events.kind, ["noise", "pause"]) & believed(events)
    return rate_of(events.beats, np.c_[events.start_s, events.end_s][unread])


def episode_extremes(events: Events, rate: PulseRate) -> tuple[Floats, Floats]:
    """The lowest rate of each slow episode and the highest of each fast one, and their times.

    NaN for other kinds, and where too little of an episode was read to show it past its limit.
    """
    bpm, time_s = np.full((2, len(events)), np.nan)
    limits = ("slow", -1, events.thresholds.slow_bpm), ("fast", 1, events.thresholds.fast_bpm)
    for kind, sign, limit_bpm in limits:
        excess = np.nan_to_num(sign * (rate.averaged_bpm - limit_bpm))
        places = np.searchsorted(rate.time_s, events.spans(kind) + TOUCHING_S * np.array([-1, 1]))
        for i, (first, stop) in zip(np.flatnonzero(events.kind == kind), places, strict=True):
            if excess[first:stop].max(initial=0) > 0:
                k = first + excess[first:stop].argmax()
                bpm[i], time_s[i] = rate.averaged_bpm[k], rate.time_s[k]
    return bpm, time_s


def seconds_in(events: Events, kind: str, edges_s: Floats) -> Floats:
    """The noise in each bin, or the readable time that another kind's believed events cover."""
    noise, bins_s = events.spans("noise"), np.column_stack([edges_s[:-1], edges_s[1:]])
    if kind == "noise":
        return covered_s(bins_s, noise)
    own = events.spans(kind)[believed(events)[events.kind == kind]]
    return covered_s(bins_s, np.r_[own, noise]) - covered_s(bins_s, noise)


def vouched(events: Events) -> Bools:
    """The events that a person has accepted or added."""
    meant = np.zeros(len(events), np.bool_)
    for row in events.record._corrections.of("ppg", "accept_event", "add_event"):
        overlaps = (events.start_s <= row.end_s) & (events.end_s >= row.start_s)
        meant |= overlaps & (events.kind == row.kind)
    return np.asarray(meant & (events.confidence == 1))


def believed(events: Events) -> Bools:
    """The sure events, less those that the record's ECG contradicts and no person vouches for."""
    return np.asarray(((events.confidence >= SURE) & ~events._contradicted) | vouched(events))


def worst_first(events: Events, kind: str) -> Ints:
    """The places of one kind's events: the sure ones first, and among them the most severe."""
    own = np.flatnonzero(events.kind == kind)
    rate_bpm = episode_extremes(events, pulse_rate(events))[0][own]
    severity = {
        "slow": -rate_bpm,
        "fast": rate_bpm,
        "premature": events.confidence[own],
    }.get(kind, (events.end_s - events.start_s)[own])
    return own[np.lexsort((-np.nan_to_num(severity, nan=-np.inf), ~believed(events)[own]))]
