"""The pulse train: each pulse's interval and size, beside what was usual just before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints, runs
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.rhythm.findings import Finding, Spans
from ppg2ecg.rhythm.moving import Window, lagged, mean_of_last
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

USUAL_S = 12.0
"""What is usual is taken from this long before a pulse: less than a monitor takes to rescale."""
WEAK = 0.65
"""Under this share of the usual rise a pulse is weak. Breathing alone seldom takes a third."""
_FEWEST_USUAL = 3
_USUAL_RANK = 0.6
"""Just over the median, so that in bigeminy the usual pulse is a strong one."""
_ROUNDING = 1e-12
"""A change under this share of the waveform's level is an error of rounding."""
_SHORTEST_FLAT_S = 0.7
"""A clipped pulse rests on the sensor's limit for less than this."""
_RISE = 3
"""Half the samples over which a rise is measured: 94 ms in all, the steep part of an upstroke."""


@dataclass(frozen=True, eq=False)
class Train:
    """Pulses as the rules see them. An interval belongs to the pulse that ends it.

    Attributes:
        waveform: The upright PPG.
        rise: At each of its samples, how far it rises within 94 ms.
        sample: Where in it each upstroke lies.
        time_s: The time of each upstroke.
        interval_s: NaN after a gap.
        quality: The detector's.
        size: Each pulse's rise, as a share of `usual_rise`.
        usual_rise, usual_s: The median rise and interval of the good pulses before each one.
        clear: Whether an interval lies between two pulses that can be trusted.
        good_share: The share of good pulses before each one.
    """

    waveform: Waveform
    rise: Floats
    sample: Ints
    time_s: Floats
    interval_s: Floats
    quality: Floats
    size: Floats
    usual_rise: Floats
    usual_s: Floats
    clear: Bools
    good_share: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def end_s(self) -> float:
        return (self.waveform.first + len(self.rise)) / RATE

    @cached_property
    def flat(self) -> Spans:
        """Where the waveform is missing, or does not change at all."""
        dead = runs(~(np.abs(self.rise) > _ROUNDING * np.abs(self.waveform.values)))
        dead = dead[dead[:, 1] - dead[:, 0] >= _SHORTEST_FLAT_S * RATE]
        return Spans.over(Finding.FLAT, (self.waveform.first + dead) / RATE)

    def live_s(self, pulses: Ints) -> Floats:
        """How long after each of the given pulses the signal goes flat or missing."""
        flat_s, time_s = np.append(self.flat.start_s, np.inf), self.time_s[pulses]
        return np.asarray(flat_s[np.searchsorted(flat_s, time_s)] - time_s)

    def spans(self, finding: Finding, intervals: Bools, confidence: Floats) -> Spans:
        """A span for each stretch of the marked intervals, with their mean confidence."""
        first, stop = runs(intervals & (self.interval_s > 0)).T
        sums = np.append(0.0, np.cumsum(confidence))
        mean = (sums[stop] - sums[first]) / (stop - first)
        return Spans.of(finding, self.time_s[first - 1], self.time_s[stop - 1], mean)

    def around(self, values: Floats, pulses: Ints, from_s: float, to_s: float) -> Floats:
        """The samples from `from_s` to `to_s` after each of the given pulses, a row each."""
        offsets = np.arange(round(from_s * RATE), round(to_s * RATE))
        return np.asarray(values.take(self.sample[pulses, None] + offsets, mode="clip"))


def measure(waveform: Waveform, beats: Beats) -> Train:
    """Measure the pulses that were found in a waveform."""
    assert beats.upstroke_s is not None
    y, time_s = waveform.values, beats.upstroke_s
    rise = np.zeros(len(y))
    np.subtract(y[2 * _RISE :], y[: -2 * _RISE], out=rise[_RISE:-_RISE])
    sample = np.rint(time_s * RATE - waveform.first).astype(np.int64).clip(0, len(y) - 1)
    interval_s = np.where(beats.follows_gap, np.nan, time_s - lagged(time_s, 1))
    good = beats.quality >= GOOD_QUALITY
    clear = good & lagged(good, 1, False) & ~beats.follows_gap
    before = Window(time_s, -USUAL_S, 0.0)
    own_rise = np.where(rise[sample] > 0, rise[sample], np.nan)
    usual_rise = before.quantile(np.where(good, own_rise, np.nan), _USUAL_RANK)
    # In bigeminy the median of single intervals would hop between the short one and the long one.
    pairs_s = mean_of_last(np.where(clear, interval_s, np.nan), 2)
    usual_s = before.quantile(pairs_s, 0.5, _FEWEST_USUAL)
    return Train(
        waveform=waveform,
        rise=rise,
        sample=sample,
        time_s=time_s,
        interval_s=interval_s,
        quality=beats.quality,
        size=own_rise / usual_rise,
        usual_rise=usual_rise,
        usual_s=usual_s,
        clear=clear,
        good_share=before.total(good) / np.maximum(before.count, _FEWEST_USUAL),
    )
