"""Wrist recordings with the beats of a chest ECG, and the scores of what is found in them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from folds import DATA
from scipy.ndimage import percentile_filter

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.matching import match_events

TOLERANCE_S = 0.15


class Wrist(NamedTuple):
    path: Path
    kind: str
    tuned_on: bool

    @property
    def r_s(self) -> Floats:
        name = self.path.name.split(".")[0] + ".beats.csv.gz"
        return pd.read_csv(self.path.with_name(name)).time_s.to_numpy()


def wrists() -> list[Wrist]:
    """Limits were tuned on every other person of each set."""
    sets = {"Watch": "galaxy/P??.csv.gz", "Treadmill": "treadmill/*.hea"}
    return [
        Wrist(path, kind, k % 2 == 0)
        for kind, pattern in sets.items()
        for k, path in enumerate(sorted((DATA / "wrist").glob(pattern)))
    ]


def matched(r_s: Floats, found_s: Floats) -> tuple[Bools, float]:
    """Which found beats are true ones at the best constant lag, and that lag."""
    lags_s = np.arange(-0.2, 1.0, 0.02)
    pairs = [match_events(found_s, r_s + lag_s, TOLERANCE_S)[0] for lag_s in lags_s]
    best = int(np.argmax([len(x) for x in pairs]))
    return np.isin(np.arange(len(found_s)), pairs[best]), float(lags_s[best])


def true_rate_bpm(r_s: Floats, centre_s: Floats, window_s: float) -> Floats:
    """Intervals in which the reference has lost a beat are left out. NaN where many are."""
    rr = np.diff(r_s)
    whole = rr < 1.5 * percentile_filter(rr, 25, 21)
    inside = (np.abs(r_s[1:] - rr / 2 - centre_s[:, None]) < window_s / 2) & whole
    seconds = inside @ rr
    return 60 * inside.sum(axis=1) / np.where(seconds > 0.8 * window_s, seconds, np.nan)
