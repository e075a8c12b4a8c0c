"""A PPG as a camera samples it."""

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.inputs import SignalLike, as_signal
from rppg.frames.source import check_fps


def at_frames(ppg: SignalLike, fps: float) -> tuple[Floats, Floats]:
    """The frames' times from 0 s, and the pulse at them with zero mean and unit deviation."""
    signal = as_signal(ppg, "ppg", None)
    times = np.arange(round(signal.duration_s * check_fps(fps))) / fps
    known = np.isfinite(signal.values)
    if len(times) < 2 or not known.any():
        raise InputError("The pulse to paint is empty. Give one that lasts some seconds.")
    pulse = np.interp(times, signal.times[known] - signal.start_s, signal.values[known])
    return times, (pulse - pulse.mean()) / (pulse.std() or 1.0)
