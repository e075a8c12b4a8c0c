"""The waveform under some pulses, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.signal.moving import Window, lagged
from ppg2ecg.signal.ppg.waveform import RATE, standardize, values_at
from ppg2ecg.signal.sensor import Sensor, block_size

_MARGIN_S, _SAME_WAY_S = 20.0, 8.0


@dataclass(frozen=True, eq=False)
class Part:
    """Some pulses with their waveform, as it was recorded. Those that are `own` are in no other."""

    values: Floats
    start_s: float
    beats: Beats
    own: slice

    def place(self, time_s: Floats | None) -> Floats:
        assert time_s is not None
        return (time_s - self.start_s) * RATE

    @cached_property
    def good(self) -> Bools:
        return self.beats.quality >= GOOD_QUALITY

    @cached_property
    def whole(self) -> Bools:
        """Whether a pulse and the next are good, with no gap between them."""
        return np.asarray(self.good & lagged(self.good & ~self.beats.follows_gap, -1, False))

    @cached_property
    def foot(self) -> Floats:
        return values_at(self.values, self.place(self.beats.onset_s))

    @cached_property
    def tilt(self) -> Floats:
        """The baseline's slope a sample, from each foot to the next. NaN unless it is `whole`."""
        length = np.diff(self.place(self.beats.onset_s), append=np.nan)
        return np.diff(self.foot, append=np.nan) / np.where(
            self.whole & (length > 0), length, np.nan
        )

    @cached_property
    def rise(self) -> Floats:
        """Each peak's height over that baseline. It is negative where the PPG is upside down."""
        onset, peak = self.place(self.beats.onset_s), self.place(self.beats.time_s)
        return np.asarray(values_at(self.values, peak) - self.foot - self.tilt * (peak - onset))

    @cached_property
    def sign(self) -> Floats:
        """-1 where the pulse train turned the PPG over, and otherwise 1."""
        usual = Window(self.beats.time_s, -_SAME_WAY_S, _SAME_WAY_S).median(self.rise)
        return np.where(usual < 0, -1.0, 1.0)


def parts(sensor: Sensor, beats: Beats) -> Iterator[Part]:
    fs, size, margin = sensor.fs, block_size(sensor.fs), math.ceil(_MARGIN_S * sensor.fs)
    for first in range(0, max(sensor.length, 1), size):
        low, high = max(first - margin, 0), min(first + size + margin, sensor.length)
        waveform = standardize(sensor.read(low, high).values, fs, low)
        edges = np.array([low, first, first + size, first + size + margin], np.float64)
        edges[:2] -= margin * (first == 0)
        a, b, c, d = np.searchsorted(beats.time_s, sensor.start_s + edges / fs).tolist()
        start_s = sensor.start_s + waveform.start_s
        yield Part(waveform.values, start_s, beats[a:d], slice(b - a, c - a))
