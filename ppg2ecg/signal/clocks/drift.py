"""The drift between two clocks, told apart from the slow changes of the pulse's own delay.

Blood pressure moves the delay from R peak to pulse by tens of milliseconds in minutes, as a drift
of 100 ppm does. But it changes the pulse's shape and the heart rate too, and a clock does not. So
the lag is regressed on time together with those, and only the slope on time is the clocks'.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

_SHAPE_S = (-0.12, -0.08, -0.04, 0.0, 0.04, 0.08, 0.12, 0.16, 0.22, 0.3, 0.4)
"""Where a pulse's height is read, from its steepest upstroke."""
_AVERAGED = 8
"""In beats. Means over about two breaths leave the slow changes, which are what matter here."""
_RIDGE, _RIDGE_BEATS = 0.01, 16
"""The penalty on the pulse's standardised measures: a share of the beats, and a few more."""
_LARGEST = 3.0
"""In standard deviations: a measure or an error beyond it is an outlier, and is cut back."""
_PARTS = 6
"""The errors of this many parts of the span are taken as independent."""
_UNSEEN_S = 0.008
"""The standard deviation of the delay's change over a span that the pulse does not explain."""
_CRYSTAL, _ANY_CLOCK = 30e-6, 700e-6
"""Standard deviations of the drift between two crystals, and where a rate is only nominal."""


@dataclass(frozen=True, eq=False)
class Drift:
    """The lag's slope on time, and its standard deviation. Both are ratios, not ppm."""

    slope: float
    sd: float

    def shrunk(self) -> float:
        """The posterior mean, if the two kinds of clock are equally likely.

        A short span then gives next to no drift rather than a wild one.
        """
        prior = np.array([_CRYSTAL, _ANY_CLOCK]) ** 2
        total = prior + self.sd**2
        log_odds = -0.5 * (self.slope**2 / total + np.log(total))
        odds = np.exp(log_odds - log_odds.max())
        return float(self.slope * (odds @ (prior / total)) / odds.sum())


def pulse_measures(waveform: Waveform, pulses: Beats) -> Floats:
    """A row for each pulse: the interval before it, its size, its timing and its shape."""
    assert pulses.onset_s is not None
    assert pulses.upstroke_s is not None

    def height(time_s: Floats) -> Floats:
        places = np.arange(len(waveform.values))
        return np.interp(time_s * RATE - waveform.first, places, waveform.values)

    foot = height(pulses.onset_s)
    size = height(pulses.time_s) - foot
    size[~(size > 0)] = np.nan
    shape = (height(pulses.upstroke_s[:, None] + _SHAPE_S) - foot[:, None]) / size[:, None]
    rise_s = [pulses.upstroke_s - pulses.onset_s, pulses.time_s - pulses.upstroke_s]
    return np.column_stack([pulses.intervals_s, np.log(size), *rise_s, shape])


def _within(columns: Floats, stretch: Ints) -> Floats:
    """Take out the mean of each stretch between jumps."""
    means = [np.bincount(stretch, column) / np.bincount(stretch) for column in columns.T]
    return np.asarray(columns - np.transpose(means)[stretch])


def _standardised(columns: Floats) -> Floats:
    columns = columns[:, np.isfinite(columns).any(axis=0)]
    centred = np.nan_to_num(columns - np.nanmedian(columns, axis=0))
    spread = np.quantile(np.abs(centred), 0.8, axis=0) / 1.28
    return np.asarray(np.clip(centred / np.where(spread > 0, spread, np.inf), -_LARGEST, _LARGEST))


def estimate_drift(time_s: Floats, lag_s: Floats, stretch: Ints, measures: Floats) -> Drift:
    """Regress the lag on time and the pulses' measures, with a level for each stretch."""
    rows = _within(np.column_stack([lag_s, time_s, _standardised(measures)]), stretch)
    lag_s, time_s = rows[:, 0], rows[:, 1]
    trend = time_s * (time_s @ lag_s) / (time_s @ time_s)
    limit_s = 2 * _LARGEST * np.median(np.abs(lag_s - trend))
    rows[:, 0] = trend + np.clip(lag_s - trend, -limit_s, limit_s)
    width = min(_AVERAGED, max(len(rows) // (2 * _PARTS), 1))
    total = np.cumsum(np.vstack([np.zeros(rows.shape[1]), rows]), axis=0)
    rows = (total[width:] - total[:-width]) / width
    y, x = rows[:, 0] - rows[:, 0].mean(), rows[:, 1:] - rows[:, 1:].mean(axis=0)
    penalty = np.diag([0.0] + [_RIDGE * len(x) + _RIDGE_BEATS / width] * (x.shape[1] - 1))
    solver = np.linalg.solve(x.T @ x + penalty, x.T)
    errors = y - x @ (solver @ y)
    pulls = [part.sum() for part in np.array_split(solver[0] * errors, _PARTS)]
    sampling = np.sum(np.square(pulls)) * _PARTS / (_PARTS - 2)
    unseen = _UNSEEN_S / (math.sqrt(12) * float(np.std(time_s)))
    return Drift(float(solver[0] @ y), math.sqrt(sampling + unseen**2))
