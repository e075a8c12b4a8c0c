"""How well beats and rates agree with a reference: Li's table 5.1 and Ruben's two measures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats, as_samples, runs
from ppg2ecg.common.matching import match_events, nearest
from ppg2ecg.common.statistics import known_mean
from ppg2ecg.errors import InputError

__all__ = ["BeatErrors", "RateAccuracy", "beat_errors", "rate_accuracy"]

_GRID_S = 0.05


@dataclass(frozen=True)
class BeatErrors:
    """Li's metrics, NaN where there is nothing to compare. Shares are of the reference's beats.

    Attributes:
        correct_percent, incorrect_percent, missing_percent: %CP, %IP and %MP.
        location_error_ms: PLE, the mean distance of a correct peak from its reference.
        interval_error_ms: IBI_er, over the intervals between two correct peaks.
        prv_error_ms, prv_error_percent: PRV_er and %PRV_er, between the two series of intervals
            as functions of time. Missing and extra peaks count here.
        sdnn_error_ms, rmssd_error_ms: STD_er and RMSSD_er, over all intervals.
        delay_s: How much later the beats come than the reference's. It was taken out.

    Examples:
        >>> beats = ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg)
        >>> beat_errors(beats, beats).missing_percent
        0.0
    """

    correct_percent: float
    incorrect_percent: float
    missing_percent: float
    location_error_ms: float
    interval_error_ms: float
    prv_error_ms: float
    prv_error_percent: float
    sdnn_error_ms: float
    rmssd_error_ms: float
    delay_s: float


@dataclass(frozen=True)
class RateAccuracy:
    """The percentage of time within the tolerance, and the mean seconds that such a run lasts.

    Examples:
        >>> rate_accuracy([60, 60], [61, 59], step_s=1.0).mean_run_s
        2.0
    """

    accurate_percent: float
    mean_run_s: float


def _sdnn(intervals: Floats) -> float:
    return float(np.nanstd(intervals, ddof=1)) if np.isfinite(intervals).sum() > 1 else np.nan


def _rmssd(intervals: Floats) -> float:
    return float(np.sqrt(known_mean(np.diff(intervals) ** 2)))


def _delay(true_s: Floats, found_s: Floats, longest_s: float) -> float:
    """The one delay that brings the reference's beats closest to the found ones."""
    if not (len(true_s) and len(found_s) and longest_s > 0):
        return 0.0

    def offsets(delay: float) -> Floats:
        return np.asarray(found_s[nearest(found_s, true_s + delay)] - true_s - delay)

    delays = np.linspace(-longest_s, longest_s, 2 * round(longest_s / 0.01) + 1)
    costs = [np.minimum(np.abs(offsets(d)), 0.1).mean() + 1e-3 * abs(d) for d in delays]
    return float(delays[np.argmin(costs)])


def _over_time(time_s: Floats, intervals: Floats, grid: Floats) -> Floats:
    if len(time_s) == 0:
        return np.full(len(grid), np.nan)
    return np.asarray(np.interp(grid, time_s, intervals, left=np.nan, right=np.nan))


def beat_errors(
    reference: Beats, beats: Beats, *, tolerance_s: float = 0.2, max_delay_s: float = 0.5
) -> BeatErrors:
    """Compare beats with a reference's, on the same clock. All beats count, whatever their quality.

    Departures from Li: one constant delay of up to `max_delay_s`, the transit time between the
    two sites, is taken out first (0 turns this off). He pairs intervals by their number, which
    one missing peak puts out of step; here they are paired through their peaks.

    Args:
        reference, beats: The true beats and the found ones.
        tolerance_s: How far from its reference a correct peak may lie, in seconds.
        max_delay_s: The longest constant delay to take out, in seconds.

    Returns:
        Li's metrics, in milliseconds and percent.

    Examples:
        >>> beats = ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg)
        >>> round(beat_errors(beats, beats.shifted(0.1)).delay_s, 2)
        0.1
    """
    delay = _delay(reference.time_s, beats.time_s, max_delay_s)
    true_s, found_s = reference.time_s, beats.time_s - delay
    true, found = 1000 * reference.intervals_s, 1000 * beats.intervals_s
    i, j = match_events(true_s, found_s, tolerance_s)
    whole = (np.diff(i) == 1) & (np.diff(j) == 1)
    grid = np.arange(true_s[0], true_s[-1], _GRID_S) if len(true_s) else np.empty(0)
    true_curve = _over_time(true_s, true, grid)
    curve_error = np.abs(_over_time(found_s, found, grid) - true_curve)
    percent = 100 / len(true_s) if len(true_s) else np.nan
    return BeatErrors(
        correct_percent=len(i) * percent,
        incorrect_percent=(len(found_s) - len(j)) * percent,
        missing_percent=(len(true_s) - len(i)) * percent,
        location_error_ms=1000 * known_mean(np.abs(found_s[j] - true_s[i])),
        interval_error_ms=known_mean(np.abs(found[j[1:][whole]] - true[i[1:][whole]])),
        prv_error_ms=known_mean(curve_error),
        prv_error_percent=100 * known_mean(curve_error / true_curve),
        sdnn_error_ms=abs(_sdnn(found) - _sdnn(true)),
        rmssd_error_ms=abs(_rmssd(found) - _rmssd(true)),
        delay_s=delay,
    )


def rate_accuracy(
    reference_bpm: ArrayLike, rate_bpm: ArrayLike, *, step_s: float, tolerance_bpm: float = 5.0
) -> RateAccuracy:
    """Ruben's measures (3.3) for two rates at the same times, `step_s` apart.

    A missing estimate is wrong. A missing reference is left out, and ends a run. He does not
    state his tolerance.

    Returns:
        The percentage of time within `tolerance_bpm`, and the mean run of it in seconds.

    Examples:
        >>> rate_accuracy([60, 60, 60, 60], [61, 59, 62, 90], step_s=2.0)
        RateAccuracy(accurate_percent=75.0, mean_run_s=6.0)
    """
    true, found = as_samples(reference_bpm, "reference_bpm"), as_samples(rate_bpm, "rate_bpm")
    if len(true) != len(found):
        raise InputError(f"There are {len(true)} reference rates and {len(found)} estimates.")
    accurate = np.abs(found - true) <= tolerance_bpm
    return RateAccuracy(
        accurate_percent=100 * known_mean(np.where(np.isnan(true), np.nan, accurate)),
        mean_run_s=step_s * float(accurate.sum()) / max(len(runs(accurate)), 1),
    )
