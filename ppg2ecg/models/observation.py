"""From a stretch of PPG to its described pulses: the same steps in fitting and in use."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.models import features
from ppg2ecg.models.features import Pulses, describe
from ppg2ecg.signal.clocks import dropped_samples, repeated_samples
from ppg2ecg.signal.ppg.train import PulseTrain
from ppg2ecg.signal.runner import Reach


@dataclass(frozen=True, eq=False)
class Observation:
    train: PulseTrain
    pulses: Pulses


def reach(fs: float, follow_clock: bool) -> Reach:
    """How far from a pulse the others lie that its description depends on."""
    reaches = [Reach(features.BEHIND_S, features.AHEAD_S)]
    if follow_clock:
        reaches.append(dropped_samples.REACH)
    if repeated_samples.can_show(fs):
        reaches.append(Reach(repeated_samples.BEHIND_S, repeated_samples.AHEAD_S))
    return Reach(*np.max(reaches, axis=0).tolist())


def observe(train: PulseTrain, *, follow_clock: bool) -> Observation:
    """Describe the pulses of a train."""
    ppg, slip_s = train.block.values, np.full(len(train), np.nan)
    if follow_clock:
        slip_s = dropped_samples.clock_slip(ppg, train.fs, train.time_s, train.offset)
    stutter_s = repeated_samples.stutter_delay(ppg, train.fs, train.time_s, train.offset)
    return Observation(train, describe(train.waveform, train.shaped, slip_s, stutter_s))
