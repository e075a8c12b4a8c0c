"""Pulses that may be those of wide beats, although no event holds them.

Amid an irregular rhythm, or at a modest rate, a run of ventricular beats is no event by its timing
alone. But its pulses are unlike the calibration's, come early, and end in a pause.
"""

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.rhythm.moving import Window, lagged
from ppg2ecg.rhythm.train import USUAL_S, Train

SUSPECT, ECTOPIC = 0.5, 0.95
"""The scores from which a beat's quality falls, and from which it is marked. In intensive care
a few in a hundred ordinary beats pass the first, and one or two the second."""

_TIMING_WEIGHT = 0.9
"""Beside the shape's weight of 1, rounded from a logistic fit to wide beats in intensive care."""
_MOST_TIMING = 0.7
"""An interval counts as no less than half the usual one, and no more than twice."""
_ON_TIME = 0.1


def ectopy_score(train: Train, distance: Floats, premature: Bools) -> Floats:
    """About 0 for an ordinary pulse. `distance` is each one's `beat_distance`.

    It adds logarithms: of that distance, over the usual one if all the pulses have changed; of how
    early the pulse and the one before it are; and of how early or late the next one is.
    """
    shape = np.log(distance + 1e-9)
    shape -= np.fmax(Window(train.time_s, -USUAL_S, 0).quantile(shape), 0)
    late = np.nan_to_num(np.log(train.interval_s / train.usual_s)).clip(-_MOST_TIMING, _MOST_TIMING)
    early = np.maximum(-late, 0)
    timing = lagged(early, 1, 0) + early + np.abs(lagged(late, -1, 0))
    # A premature beat explains the pulses beside it, and a gap cuts off the shape of those.
    beside = lagged(premature, 1, False) | lagged(premature, -1, False)
    explained = premature | (beside & (early < _ON_TIME))
    explained |= np.isnan(train.interval_s + lagged(train.interval_s, -1))
    return np.where(explained, 0.0, shape + _TIMING_WEIGHT * timing)
