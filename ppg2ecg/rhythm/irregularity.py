"""An irregular rhythm, told from premature beats by having no pattern that repeats."""

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.rhythm.moving import Window, lagged, ramp
from ppg2ecg.rhythm.train import Train

BEHIND_S, AHEAD_S = 15.0, 15.0
_LAGS = 12
IRREGULAR = 0.5


def irregularity(train: Train) -> Floats:
    """For each pulse, the evidence from 0 to 1 that the rhythm round it is irregular."""
    x = np.log(np.where(train.clear, train.interval_s, np.nan))
    nearest = np.full(len(x), np.nan)
    for lag in range(1, min(_LAGS, len(x) - 2) + 1):
        apart = np.abs(x[lag:] - x[:-lag])
        apart[train.time_s[lag:] - train.time_s[:-lag] > BEHIND_S] = np.nan
        np.fmin(nearest[lag + 1 :], np.maximum(apart[1:], apart[:-1]), out=nearest[lag + 1 :])
    around = Window(train.time_s, -BEHIND_S, AHEAD_S)
    step = around.quantile(np.abs(x - lagged(x, 1)), 0.5, 10)
    new = around.quantile(nearest, 0.5, 10)
    clear = around.mean(train.clear.astype(np.float64))
    return np.minimum(ramp(step, 0.03, 0.11), ramp(new, 0.02, 0.07)) * (clear > 0.6)
