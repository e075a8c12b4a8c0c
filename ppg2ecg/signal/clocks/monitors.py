"""What a bedside monitor's own clocks add to each pulse's delay, read from the PPG alone."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.signal.clocks import dropped_samples, repeated_samples
from ppg2ecg.signal.ppg.train import PulseTrain
from ppg2ecg.signal.runner import Reach

_LEAST_SLIP_S = 0.002
"""A slip with a smaller standard deviation is not worth correcting."""
_MOST_STRAY_S = 0.04
"""The sawtooth's whole height. A larger change of the delay has another cause."""
_PRIOR_SLIP_S, _PRIOR_BEATS = 0.008, 30
"""The belief that the delay follows the slip weighs as much as this many beats of this slip."""
_LEAST_SLOPE = 0.3
"""Of the delay on the slip: 1 if the ECG has a clock of its own, and 0 if it shares the PPG's."""
_UNREAD_SDS = 1.6
"""90 % of a sawtooth lies within this many of its standard deviations."""


@dataclass(frozen=True, eq=False)
class MonitorDelays:
    """How late each pulse is, in seconds about the mean delay. NaN where that is unknown.

    Attributes:
        slip_s: From a monitor that drops samples.
        stutter_s: From one that repeats them.
    """

    slip_s: Floats
    stutter_s: Floats

    def __getitem__(self, which: Ints | Bools) -> "MonitorDelays":
        return MonitorDelays(self.slip_s[which], self.stutter_s[which])

    def late_s(self, usual_stutter_s: float = 0.0) -> Floats:
        """Both together, as far as they are known."""
        stutter_s = np.nan_to_num(self.stutter_s - usual_stutter_s)
        return np.asarray(np.nan_to_num(self.slip_s) + stutter_s)

    def unread_s(self, sd_s: float) -> Floats:
        """The 90 % half-width of a slip with this standard deviation, where it cannot be read."""
        return np.where(np.isnan(self.slip_s), _UNREAD_SDS * sd_s, 0.0)

    def taken_from(self, delay_s: Floats, at_end_s: float) -> tuple[Floats, Floats | None]:
        """A calibration's delays as they would be at its end, and the slip if they follow it."""
        delay_s = delay_s - np.nan_to_num(self.stutter_s - at_end_s)
        slip_s = np.nan_to_num(self.slip_s)
        return (delay_s - slip_s, slip_s) if _explains(slip_s, delay_s) else (delay_s, None)

    def at_end_s(self) -> float:
        """The stutter of the last pulse, or the likeliest one."""
        return float(np.nan_to_num(self.stutter_s[-1], nan=repeated_samples.BEFORE_STUTTER_S))


def monitor_delays(train: PulseTrain, follow_clock: bool) -> MonitorDelays:
    """As a stream can know them. `follow_clock` says whether to look for dropped samples."""
    where = train.block.values, train.fs, train.time_s, train.offset
    slip_s = dropped_samples.clock_slip(*where) if follow_clock else np.full(len(train), np.nan)
    return MonitorDelays(slip_s, repeated_samples.stutter_delay(*where))


def in_hindsight(delays: MonitorDelays, train: PulseTrain) -> MonitorDelays:
    """In a whole record, a stutter also shows the delay of the minutes before it."""
    where, period_s = (train.block.values, train.fs, train.time_s), repeated_samples.PERIOD_S
    return MonitorDelays(delays.slip_s, repeated_samples.stutter_delay(*where, ahead_s=period_s))


def reaches(fs: float, follow_clock: bool) -> list[Reach]:
    """How far from a pulse `monitor_delays` looks."""
    stutter = Reach(repeated_samples.BEHIND_S, repeated_samples.AHEAD_S)
    return [dropped_samples.REACH] * follow_clock + [stutter] * repeated_samples.can_show(fs)


def _explains(slip_s: Floats, delay_s: Floats) -> bool:
    """Whether the delay follows the slip. It does not if the ECG shares the PPG's clock."""
    power = float(np.sum((slip_s - slip_s.mean()) ** 2))
    if power < len(slip_s) * _LEAST_SLIP_S**2:
        return False
    stray = np.clip(delay_s - np.median(delay_s), -_MOST_STRAY_S, _MOST_STRAY_S)
    prior_power = _PRIOR_SLIP_S**2 * _PRIOR_BEATS
    return bool(
        (stray @ (slip_s - slip_s.mean()) + prior_power) / (power + prior_power) > _LEAST_SLOPE
    )
