"""The pulse rate over time, from a contact PPG or a video's pulse."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util import progress
from ppg2ecg._util.arrays import Floats, as_samples, check_fs
from ppg2ecg.errors import InputError, choose, warn
from ppg2ecg.signal.nlms import SCHEMES, as_motion, remove_motion
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, Waveform, standardize
from ppg2ecg.signal.rate import estimators as published
from ppg2ecg.signal.rate.ridge import follow_pulse, rate_quality
from ppg2ecg.signal.rate.windows import SEARCH_BPM, Windows

WINDOW_LIMITS_S = (3.0, 120.0)
SHORTEST_STEP_S = 0.1

_PART_WINDOWS = 2400
_PART_S = 3600.0
_MARGIN_S = 90.0
_MOST_COLUMNS = 2000

ESTIMATORS: dict[str, published.Estimator] = {
    "amtc": lambda windows: follow_pulse(windows).rate_bpm,
    "highest-peak": published.highest_peak,
    "peaks-ma": published.peaks_moving_average,
    "peaks-ar": published.peaks_autoregressive,
    "fft": published.sliding_fft,
    "psd": published.autocorrelation_psd,
    "autocorrelation": published.autocorrelation,
}

ReadSamples = Callable[[int, int], tuple[Floats, Floats | None]]
"""Gives the samples `[first, stop)` of the pulse, and of the motion if there is any."""


@dataclass(frozen=True, eq=False)
class RateTrack:
    """The rate in each window.

    Attributes:
        time_s: The window's centre, in seconds from the first sample.
        rate_bpm: NaN where the window holds a gap, a flat signal or only noise.
        quality: From 0 to 1: the share of the pulse's power that the rate explains.
        candidate_bpm: The estimate before windows of noise were declined.
        spectrogram: Power for plots, shape (n_bins, n_columns), each column scaled to a top of
            1. Of a long record only every n-th window is kept.
        frequency_bpm, spectrogram_time_s: The spectrogram's axes.
        window_s: The length of a window.
    """

    time_s: Floats
    rate_bpm: Floats
    quality: Floats
    candidate_bpm: Floats
    spectrogram: Floats
    frequency_bpm: Floats
    spectrogram_time_s: Floats
    window_s: float

    def shifted(self, by_s: float) -> "RateTrack":
        """Move all times, as from a signal's first sample to the start of the input."""
        return replace(
            self, time_s=self.time_s + by_s, spectrogram_time_s=self.spectrogram_time_s + by_s
        )


def track_rate(
    pulse: ArrayLike,
    fs: float,
    *,
    motion: ArrayLike | None = None,
    window_s: float = 10.0,
    step_s: float = 1.0,
    estimator: str = "amtc",
    scheme: str = "joint",
    still: float | None = None,
) -> RateTrack:
    """Estimate the pulse rate in sliding windows.

    Args:
        pulse: A PPG in any units, either way up. NaN and flat stretches are gaps.
        fs: Its sampling rate in Hz.
        motion: Acceleration or position at the same times, shape (n_samples, n_axes).
        window_s: The length of a window. A shorter record gives one window and a warning.
        step_s: The time from one window to the next.
        estimator: A name in `ESTIMATORS`. The default follows 30-240 bpm and the others
            40-240. All decline the same windows, so that they can be compared.
        scheme, still: How motion is removed, as in `nlms.remove_motion`.
    """
    samples = as_samples(pulse, "pulse")
    axes = None if motion is None else as_motion(motion, len(samples))
    return track_in_parts(
        lambda first, stop: (samples[first:stop], None if axes is None else axes[first:stop]),
        len(samples),
        fs,
        window_s=window_s,
        step_s=step_s,
        estimator=estimator,
        scheme=scheme,
        still=still,
    )


def track_in_parts(
    read: ReadSamples,
    n_samples: int,
    fs: float,
    *,
    window_s: float,
    step_s: float,
    estimator: str,
    scheme: str,
    still: float | None,
) -> RateTrack:
    """`track_rate` on a record that is read in overlapping parts, so that memory stays bounded."""
    fs = check_fs(fs, LOWEST_FS, "PPG")
    choose(ESTIMATORS, estimator, "estimator")
    choose(SCHEMES, scheme, "scheme")
    window_s = _fit_window(n_samples / fs, window_s, step_s)
    start_s = np.arange(math.floor(((n_samples + 0.5) / fs - window_s) / step_s) + 1.0) * step_s
    size = max(min(round(_PART_WINDOWS * min(10 / window_s, 1)), round(_PART_S / step_s)), 1)
    margin = math.floor(_MARGIN_S / step_s)
    shown = np.arange(len(start_s)) % math.ceil(len(start_s) / _MOST_COLUMNS) == 0
    rows, columns = [], []
    for first in progress.with_bar(range(0, len(start_s), size), "Tracking the rate"):
        lead = min(margin, first)
        starts = start_s[first - lead : first + size + margin]
        low = math.floor(starts[0] * fs)
        high = min(math.ceil((starts[-1] + window_s + 1) * fs), n_samples)
        waveform = _clean(*read(low, high), fs, scheme, still)
        windows = Windows(waveform, starts - low / fs, window_s, step_s)
        own, band = slice(lead, lead + size), windows.bins(SEARCH_BPM)
        rows.append(_estimate(windows, estimator)[:, own])
        columns.append(windows.power[own][shown[first : first + size]][:, band])
    rate, quality, candidate = np.hstack(rows)
    power, time_s = np.vstack(columns).T, start_s + window_s / 2
    power /= power.max(axis=0) + 1e-300
    return RateTrack(
        time_s, rate, quality, candidate, power, windows.bpm[band], time_s[shown], window_s
    )


def _fit_window(duration_s: float, window_s: float, step_s: float) -> float:
    shortest, longest = WINDOW_LIMITS_S
    if not shortest <= window_s <= longest:
        raise InputError(f"The window is {window_s:g} s, but must be {shortest:g}-{longest:g} s.")
    if not SHORTEST_STEP_S <= step_s < math.inf:
        raise InputError(f"The step is {step_s:g} s, but must be {SHORTEST_STEP_S:g} s or more.")
    if duration_s < shortest:
        raise InputError(
            f"The pulse lasts {duration_s:.3g} s, and a rate needs {shortest:g} s. "
            "Give a longer span, and check the sampling rate."
        )
    if duration_s < window_s - 0.1:
        warn(f"The pulse is shorter than the {window_s:g} s window: one rate is given for it all.")
    return min(window_s, duration_s)


def _clean(
    pulse: Floats, motion: Floats | None, fs: float, scheme: str, still: float | None
) -> Waveform:
    waveform = standardize(as_samples(pulse), fs)
    if motion is None:
        return waveform
    axes = np.column_stack([standardize(as_samples(axis), fs).values for axis in motion.T])
    return replace(
        waveform, values=remove_motion(waveform.values, axes, RATE, scheme=scheme, still=still)
    )


def _estimate(windows: Windows, estimator: str) -> Floats:
    """The rate, its quality and the candidate, shape (3, n_windows)."""
    pulse = follow_pulse(windows)
    candidate = pulse.rate_bpm if estimator == "amtc" else ESTIMATORS[estimator](windows)
    candidate = np.where(windows.covered, candidate, np.nan)
    rate = np.where(pulse.present, candidate, np.nan)
    return np.array([rate, rate_quality(windows, rate, pulse.counted_bpm), candidate])
