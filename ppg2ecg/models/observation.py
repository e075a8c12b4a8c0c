"""From a stretch of PPG to its described pulses: the same steps in fitting and in use."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.models import features
from ppg2ecg.models.features import Pulses, describe
from ppg2ecg.signal.clocks import dropped_samples, repeated_samples
from ppg2ecg.signal.ppg import pulses
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.waveform import Waveform, standardize


@dataclass(frozen=True, eq=False)
class Observation:
    """`turned_s` holds the spans, shape (n, 2), in which the PPG was upside down."""

    waveform: Waveform
    pulses: Pulses
    turned_s: Floats


def reach_s(fs: float, follow_clock: bool) -> tuple[float, float]:
    """How far behind and ahead of a pulse the samples lie that its description depends on."""
    reaches = [(pulses.BEHIND_S + features.BEHIND_S, pulses.AHEAD_S + features.AHEAD_S)]
    if follow_clock:
        reaches.append((dropped_samples.BEHIND_S, dropped_samples.AHEAD_S))
    if repeated_samples.can_show(fs):
        reaches.append((repeated_samples.BEHIND_S, repeated_samples.AHEAD_S))
    return max(behind for behind, _ in reaches), max(ahead for _, ahead in reaches)


def observe(ppg: Floats, fs: float, *, follow_clock: bool, offset: int = 0) -> Observation:
    """Find and describe the pulses of a PPG whose first sample is sample `offset` of the input."""
    waveform, turned_s = turn_upright(standardize(ppg, fs, offset))
    beats = pulses.find_pulses(waveform)
    assert beats.upstroke_s is not None
    slip_s = np.full(len(beats), np.nan)
    if follow_clock:
        slip_s = dropped_samples.clock_slip(ppg, fs, beats.upstroke_s, offset)
    stutter_s = repeated_samples.stutter_delay(ppg, fs, beats.upstroke_s, offset)
    return Observation(waveform, describe(waveform, beats, slip_s, stutter_s), turned_s)
