"""A series of clean beats, and how much of each interval the beats before it do not predict."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError

_MOST_STRAY_S = 0.05
"""A larger error is a misplaced beat, and counts no more than this."""
_ORDER, _DELAY_ORDER = 8, 12
"""In beats: the autoregressions of the intervals and of the delay span two or three breaths."""
_LARGEST_INNOVATION = 3.0
"""In standard deviations. One ectopic or misplaced beat must not decide a match."""
RESOLUTION_S = 0.0005
"""Intervals that differ by less than the detectors' own resolution say nothing."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Clean beats. `interval_s` ends at each beat, and is NaN after one that was left out."""

    time_s: Floats
    interval_s: Floats

    @classmethod
    def clean(cls, beats: Beats, time_s: Floats, kind: str, fewest: int) -> "Rhythm":
        """The good beats of the PPG or the ECG, at their `time_s`."""
        good = beats.quality >= GOOD_QUALITY
        if good.sum() < fewest:
            what = "pulses" if kind == "PPG" else "R peaks"
            raise InputError(
                f"The {kind} has {good.sum()} clean {what}, and at least {fewest} are needed: it "
                "is flat, noisy or too short. Choose another span or channel."
            )
        intervals_s = np.diff(time_s[good], prepend=np.nan)
        return cls(time_s[good], np.where(beats[good].follows_gap, np.nan, intervals_s))

    def __len__(self) -> int:
        return len(self.time_s)

    def between(self, start_s: float, end_s: float) -> "Rhythm":
        kept = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        return Rhythm(self.time_s[kept], self.interval_s[kept])

    @property
    def cycle_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    @property
    def span_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])


def ar_residual(stray_s: Floats, most_s: float = _MOST_STRAY_S) -> float:
    """The mean size of what the beats before cannot predict of a pulse's delay, in seconds.

    Breathing sways the intervals and the delay alike, and can cancel at the wrong cycle.
    """
    order = min(_DELAY_ORDER, len(stray_s) // 8)
    rows = np.lib.stride_tricks.sliding_window_view(np.clip(stray_s, -most_s, most_s), order + 1)
    past = np.column_stack([rows[:, :-1], np.ones(len(rows))])
    weights = np.linalg.solve(past.T @ past + 1e-12 * np.eye(order + 1), past.T @ rows[:, -1])
    return float(np.abs(rows[:, -1] - past @ weights).mean())


def unpredicted(interval_s: Floats) -> float:
    """The mean size of what their own past does not predict of intervals, outliers apart."""
    excess_s = interval_s - np.median(interval_s)
    return ar_residual(excess_s, _LARGEST_INNOVATION * 1.48 * float(np.median(np.abs(excess_s))))


def _past(interval_s: Floats) -> Floats:
    """Each interval and the `_ORDER` before it, about their level and with outliers cut back."""
    known = np.flatnonzero(np.isfinite(interval_s))
    if not len(known):
        return np.zeros((len(interval_s), _ORDER + 1))
    filled = np.interp(np.arange(len(interval_s)), known, interval_s[known])
    rows = np.lib.stride_tricks.sliding_window_view(np.pad(filled, (_ORDER, 0), "edge"), _ORDER + 1)
    rows = rows - np.median(rows[:, :-1], axis=1, keepdims=True)
    limit = 2 * _LARGEST_INNOVATION * _spread(rows[known, -1])
    return np.asarray(np.clip(rows, -limit, limit))


def _spread(values: Floats) -> float:
    """A standard deviation that a few outliers do not raise."""
    return max(float(np.quantile(np.abs(values), 0.8)) / 1.28, RESOLUTION_S)


def _innovations(rhythm: Rhythm, past: Floats, weights: Floats) -> Floats:
    known = np.isfinite(rhythm.interval_s)
    residual = past[:, -1] - past[:, :-1] @ weights
    scaled = residual / _spread(residual[known]) if known.any() else residual
    return np.where(known, np.clip(scaled, -_LARGEST_INNOVATION, _LARGEST_INNOVATION), np.nan)


def innovations(r: Rhythm, p: Rhythm) -> tuple[Floats, Floats]:
    """What is new in each interval of the R peaks and of the pulses, in standard deviations.

    Both pass the filter that whitens the pulses, so unrelated ones correlate as noise does.
    """
    r_past, p_past = _past(r.interval_s), _past(p.interval_s)
    rows = p_past[np.isfinite(p.interval_s)]
    gram = rows.T @ rows
    ridge = (gram.trace() / max(len(rows), 1) + RESOLUTION_S**2) * np.eye(_ORDER)
    weights = np.linalg.solve(gram[:-1, :-1] + ridge / 2, gram[:-1, -1])
    return _innovations(r, r_past, weights), _innovations(p, p_past, weights)
