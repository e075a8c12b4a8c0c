"""From a stretch of PPG to its described pulses: the same steps in fitting and in use."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.models import features
from ppg2ecg.models.features import Pulses, describe
from ppg2ecg.signal.clocks import monitors
from ppg2ecg.signal.ppg.train import PulseTrain
from ppg2ecg.signal.runner import Reach


@dataclass(frozen=True, eq=False)
class Observation:
    train: PulseTrain
    pulses: Pulses


def reach(fs: float, follow_clock: bool) -> Reach:
    """How far from a pulse the others lie that its description depends on."""
    reaches = [Reach(features.BEHIND_S, features.AHEAD_S), *monitors.reaches(fs, follow_clock)]
    return Reach(*np.max(reaches, axis=0).tolist())


def observe(train: PulseTrain, *, follow_clock: bool) -> Observation:
    """Describe the pulses of a train."""
    delays = monitors.monitor_delays(train, follow_clock)
    return Observation(train, describe(train.waveform, train.shaped, delays))
