"""Beats that another detector marked, judged by the default one."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import LONGEST_INTERVAL_S, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import match_events

_SAME_BEAT_S = 0.2


def judged(stretches_s: list[Floats], default: Beats) -> Beats:
    """Give each time the quality and landmarks of the default detector's beat there.

    Args:
        stretches_s: The beat times of each stretch between gaps.
        default: The default detector's beats. A time that has none near it gets quality 0.
    """
    time_s = np.concatenate([np.empty(0), *stretches_s])
    since = np.concatenate([np.empty(0), *(np.diff(t, prepend=-np.inf) for t in stretches_s)])
    own, theirs = match_events(time_s, default.time_s, _SAME_BEAT_S)

    def taken(column: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        values = otherwise.copy()
        values[own] = column[theirs]
        return values

    never, unsure = np.zeros(len(time_s), np.bool_), np.full(len(time_s), "unsure", "U9")
    follows_gap = taken(default.follows_gap, since > LONGEST_INTERVAL_S) | np.isinf(since)
    beats = Beats(time_s, taken(default.quality, 0 * time_s), follows_gap)
    if default.onset_s is None or default.upstroke_s is None:
        return beats
    return replace(
        beats,
        onset_s=np.minimum(taken(default.onset_s, time_s), time_s),
        upstroke_s=np.minimum(taken(default.upstroke_s, time_s), time_s),
        clipped=None if default.clipped is None else taken(default.clipped, never),
        label=None if default.label is None else taken(default.label, unsure),
        clarity=None if default.clarity is None else taken(default.clarity, 0 * time_s),
        irregular=None if default.irregular is None else taken(default.irregular, never),
    )
