"""What the pulse train says of the rate in each window."""

from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, runs, totals
from ppg2ecg.signal.ppg.train import PulseTrain

_FILLED = 0.7
"""Beats give a rate where their intervals fill this share of a window."""
_FULL = 0.8
"""At a slow rate, a window with no beat missing may be filled no more than this."""
_UNEVEN = 0.2
"""The mean relative change between intervals: more than breathing causes, less than trigeminy."""
_STEPS_S = (0.3, 0.45)
"""A runner's steps come at these intervals and look like pulses, though seldom like clear ones.
Only an accelerometer tells them apart."""
_PAUSE = 0.3
"""From this probability of a pause, no rate spans it."""


class Count(NamedTuple):
    """For each window. A rate is NaN where too few beats give it.

    Attributes:
        rate_bpm, expected_bpm: The mean rate of the good beats, and that of all that are listed.
        sure: The mean probability of the beats, with 0 for time that has none.
        uneven: Whether the intervals vary so much that the spectrum need have no peak at the rate.
        broken: Whether it overlaps a pause or a span that is marked as spoilt.
        noisy: Whether its middle lies in noise, or half of it does.
    """

    rate_bpm: Floats
    expected_bpm: Floats
    sure: Floats
    uneven: Bools
    broken: Bools
    noisy: Bools

    @staticmethod
    def of_none(n: int) -> "Count":
        unknown, never = np.full(n, np.nan), np.zeros(n, np.bool_)
        return Count(unknown, unknown, np.zeros(n), never, never, never)


def count(train: PulseTrain, start_s: Floats, length_s: float) -> Count:
    interval_s = np.nan_to_num(train.interval_s)
    first, stop = np.searchsorted(train.time_s - interval_s / 2, [start_s, start_s + length_s])

    def total(values: np.ndarray) -> Floats:
        return totals(values, first, stop)

    def rate_bpm(counted: Bools) -> Floats:
        seconds = total(interval_s * counted)
        return 60 * total(counted) / np.where(seconds >= _FILLED * length_s, seconds, np.nan)

    def overlaps(spans_s: Floats) -> Bools:
        begun = np.searchsorted(spans_s[:, 0], start_s + length_s)
        return np.asarray(begun > np.searchsorted(spans_s[:, 1], start_s))

    chance = train.beats.quality
    if not len(train.motion):
        assert train.beats.clarity is not None
        like_steps = (interval_s > _STEPS_S[0]) & (interval_s < _STEPS_S[1])
        chance = np.where(like_steps, np.minimum(chance, train.beats.clarity), chance)
    steps = np.abs(np.diff(np.log(np.where(train.clear, interval_s, np.nan)), prepend=np.nan))
    uneven = total(np.nan_to_num(steps).clip(0, 2 * _UNEVEN)) > _UNEVEN * total(train.clear)
    pauses_s = train.ticks_s[runs(train.chances.pause > _PAUSE) - np.array([0, 1])]
    middle, half = (
        train.mean(train.noisy, start_s + x, start_s + length_s - x) for x in (length_s / 2, 0)
    )
    return Count(
        rate_bpm(train.clear),
        rate_bpm(interval_s > 0),
        total(interval_s * chance) / np.maximum(total(interval_s), _FULL * length_s),
        uneven,
        overlaps(pauses_s) | overlaps(train.spoilt_s),
        (middle > 0) | (half >= 0.5),
    )
