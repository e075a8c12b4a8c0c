"""Which intervals count, which point of a pulse times them, and how much of them is noise."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.errors import InputError, choose
from ppg2ecg.signal.moving import row_medians

_FIDUCIALS = {"peak": "time_s", "upstroke": "upstroke_s", "onset": "onset_s"}
_CLIPPED_SHARE = 0.2
"""With more clipped pulses than this, the peaks and the feet do not time the beats."""
_CLEARLY_STEADIER = 0.85
"""Noise adds to RMSSD, so another point with under this share of the upstroke's has less of it."""
_NEIGHBOURS = 7
"""An interval is compared with this many on each side."""
_FEWEST_NEIGHBOURS = 4
_BEYOND_SCATTER = 7.0
"""A lost beat lengthens an interval by more than this many median departures of its neighbours.
In atrial fibrillation those are 10 % or more, so its long intervals stay."""
_LEAST_DOUBLED, _OFF_MULTIPLE = 1.65, 0.35
"""It also leaves about a whole multiple of the usual interval. A compensatory pause is shorter."""
_MOST_LOST = 0.37
"""Where more of the neighbours than this are as long, the rhythm is bigeminy."""
_EARLY = 0.8
"""After an interval under this share of the usual, a long one is a premature beat's pause."""
_SPLIT = 0.15
"""Two short intervals that add up to the usual one within this share hold a false beat."""
POSSIBLE_S = (0.15, 3.5)
"""No interval between heartbeats lies outside this, 400 to 17 bpm."""
_DISAGREEMENT = 1.5
"""How many times the upstroke's own error it disagrees with the foot or the peak, whichever is
closer. Adding noise to clean records gave 1.2 to 2.5, by the band of the noise."""
_MOST_SHARED = (0.6, 0.9), (4.0, 1.6)
"""Shares of clean intervals, and how many times that variance the intervals' alternation may show.
In a clean record more than that is fast breathing, or premature beats."""
_SD_PER_MEDIAN = 1.4826


def timing_quality(beats: Beats) -> Floats:
    """A heartbeat is not always a well-timed one, so a pulse must be clear as well."""
    if beats.clarity is None:
        return beats.quality
    return np.where(
        beats.quality < GOOD_QUALITY, np.fmin(beats.quality, beats.clarity), beats.clarity
    )


def usable_intervals_s(beats: Beats, min_quality: float = GOOD_QUALITY) -> Floats:
    """The interval that ends at each beat; NaN across a gap or beside a beat of low quality."""
    good = timing_quality(beats) >= min_quality
    intervals = beats.intervals_s
    return np.where(good & np.roll(good, 1) & (intervals > 0), intervals, np.nan)


def miscounted(intervals: Floats) -> Bools:
    """The intervals of a steady rhythm that span a lost beat or touch a false one."""
    if not len(intervals):
        return np.zeros(0, np.bool_)
    padded = np.pad(intervals, _NEIGHBOURS, constant_values=np.nan)
    others = np.delete(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), _NEIGHBOURS, axis=1)
    usual = row_medians(others, _FEWEST_NEIGHBOURS)
    scatter = row_medians(np.abs(others / usual[:, None] - 1), _FEWEST_NEIGHBOURS)
    ratio, before = intervals / usual, others[:, _NEIGHBOURS - 1] / usual
    lost = (ratio > _LEAST_DOUBLED) & (np.abs(ratio - np.round(ratio)) < _OFF_MULTIPLE)
    lost &= (ratio - 1 > _BEYOND_SCATTER * scatter) & ~(before < _EARLY)
    long = (others > _LEAST_DOUBLED * usual[:, None]).sum(axis=1)
    lost &= long < _MOST_LOST * np.isfinite(others).sum(axis=1)
    split = (
        (ratio < 1 - _SPLIT / 3) & (before < 1 - _SPLIT / 3) & (np.abs(ratio + before - 1) < _SPLIT)
    )
    split &= _BEYOND_SCATTER * scatter < 1 - np.minimum(ratio, before)
    impossible = (intervals < POSSIBLE_S[0]) | (intervals > POSSIBLE_S[1])
    return np.asarray(lost | split | np.append(split[1:], False) | impossible)


def counted_intervals(beats: Beats, min_quality: float) -> tuple[Floats, Bools]:
    """The intervals between clean beats or else NaN, and which of them are miscounted."""
    of_pulses = beats.upstroke_s is not None
    intervals = usable_intervals_s(timed_by(beats, "upstroke") if of_pulses else beats, min_quality)
    wrong = miscounted(intervals)
    return np.where(wrong, np.nan, intervals), wrong


def timed_by(beats: Beats, fiducial: str) -> Beats:
    """The beats with a point of the pulse as their `time_s`."""
    time_s = getattr(beats, choose(_FIDUCIALS, fiducial, "fiducial"))
    if time_s is None:
        raise InputError(
            f"These beats have no {fiducial}, as R peaks have none. Leave fiducial out."
        )
    return replace(beats, time_s=time_s)


def _steps_ms(beats: Beats, counted: Bools) -> dict[str, Floats]:
    """The successive differences of the intervals, by each point that the beats have."""
    pairs = counted[1:-1] & counted[2:]
    times = {name: getattr(beats, column) for name, column in _FIDUCIALS.items()}
    return {name: 1000 * np.diff(t, 2)[pairs] for name, t in times.items() if t is not None}


def steadiest(beats: Beats, counted: Bools) -> str:
    """The upstroke, unless the intervals are clearly steadier by the peak or by the foot."""
    if beats.upstroke_s is None:
        return "peak"
    if beats.clipped is not None and beats.clipped.sum() > _CLIPPED_SHARE * len(beats):
        return "upstroke"
    steps = _steps_ms(beats, counted)
    power = {name: float(x @ x) for name, x in steps.items()}
    best = min(power, key=power.__getitem__)
    # Noise adds only its own power. More is the rhythm, which changes the shape of early pulses.
    is_noise = power["upstroke"] - power[best] < 2 * np.sum((steps["upstroke"] - steps[best]) ** 2)
    clearly = power[best] < _CLEARLY_STEADIER**2 * power["upstroke"]
    return best if clearly and is_noise else "upstroke"


def timing_noise_ms(beats: Beats, counted: Bools, fiducial: str) -> float | None:
    """The standard deviation of the error in a pulse's time. None for beats with one point only.

    A heartbeat moves the foot, the upstroke and the peak together, and noise moves each by itself.
    Noise in the pulse's own band moves them partly together. That shows in the intervals, since
    independent errors give successive differences a correlation of -2/3.
    """
    steps = _steps_ms(beats, counted)
    if "upstroke" not in steps or not len(steps["upstroke"]):
        return None
    upstroke = steps["upstroke"]
    apart = min(np.median(np.abs(x - upstroke)) for name, x in steps.items() if name != "upstroke")
    variance = (_SD_PER_MEDIAN * apart / _DISAGREEMENT) ** 2
    zigzag = -1.5 * upstroke[1:] @ upstroke[:-1] / len(upstroke)
    variance = np.clip(zigzag, variance, np.interp(counted.mean(), *_MOST_SHARED) * variance)
    # Another point has as much more noise as its intervals vary more, and at best half as much.
    variance += max(np.mean(steps[fiducial] ** 2 - upstroke**2), -0.75 * variance)
    return float(np.sqrt(variance / 6))  # A successive difference holds errors times 1, -2 and 1.
