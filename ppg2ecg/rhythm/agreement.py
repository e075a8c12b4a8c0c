"""Whether a recorded ECG bears out what the pulse did."""

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats, runs
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.moving import mean_of_last

_DELAY_S = 1.3
"""A pulse follows its R peak within this time, a monitor's own delay included."""
_USUAL_S = 10.0
_EARLY, _STEADY = 0.88, 0.25
"""Shares of the usual interval: an early one is under the first, and steady ones stay within the
second of it."""
_AT_LIMIT, _FAR_FROM_LIMIT = 0.95, 0.85
_UNEVEN, _EVEN = 0.06, 0.03
"""Median changes from one interval to the next, as shares."""


def ecg_agrees(
    kinds: NDArray[np.str_], spans_s: Floats, r_peaks: Beats, thresholds: Thresholds
) -> Floats:
    """For each event 1, 0 where a clean ECG plainly contradicts it, and NaN where it cannot tell.

    A pulse that fails while the ECG races or skips is not contradicted: that may be the heart.
    """
    r_s, good = r_peaks.time_s, r_peaks.quality >= GOOD_QUALITY
    rr_s = np.diff(r_s, prepend=np.nan)
    verdicts = np.full(len(kinds), np.nan)
    for k, (kind, (start_s, end_s)) in enumerate(zip(kinds, spans_s, strict=True)):
        before, first, last = np.searchsorted(r_s, [start_s - _USUAL_S, start_s - _DELAY_S, end_s])
        if kind == "noise" or first == 0 or min(last + 1, len(r_s)) <= first:
            continue
        own = slice(first, last + 1)
        usual_s = np.median(mean_of_last(rr_s[max(min(before, first - 2), 1) : last + 1], 2)[1:9])
        seen, contradicted = _verdict(kind, rr_s[own], float(usual_s), thresholds)
        clean = good[first - 1 : last + 1].all() and r_s[own][-1] > end_s - _DELAY_S
        if seen and good[own].mean() >= 0.5:
            verdicts[k] = 1
        elif contradicted and clean and not r_peaks.follows_gap[own].any():
            verdicts[k] = 0
    return verdicts


def _verdict(kind: str, rr_s: Floats, usual_s: float, limits: Thresholds) -> tuple[bool, bool]:
    """Whether the intervals show the event, and whether they plainly show none."""
    share, rate_bpm = rr_s / usual_s, 60 / np.median(rr_s)
    early, steady = share < _EARLY, np.mean(np.abs(share - 1) > _STEADY) < 0.1
    ordinary = steady and not early.any() and share.max() < 1 + _STEADY
    step = np.median(np.abs(np.diff(np.log(rr_s)))) if len(rr_s) > 3 else np.nan
    slow, fast = limits.slow_bpm / rate_bpm, rate_bpm / limits.fast_bpm
    seen, contradicted = {
        "pause": (rr_s.max() > _FAR_FROM_LIMIT * limits.pause_s, steady and share.max() < 1.5),
        "slow": (slow > _AT_LIMIT, slow < _FAR_FROM_LIMIT and steady),
        "fast": (fast > _AT_LIMIT, fast < _FAR_FROM_LIMIT and not early.any()),
        "irregular": (step > _UNEVEN, step < _EVEN),
        "premature": (early.any(), ordinary),
        "bigeminy": (early.sum() >= 2, ordinary),
        "run": (np.diff(runs(early)).max(initial=0) >= limits.run_beats - 1, ordinary),
    }[kind]
    return bool(seen), bool(contradicted)
