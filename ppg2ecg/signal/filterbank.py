"""Zhu's adaptive filter bank (3.3.5): a pass band that follows the tracked rate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.errors import InputError
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.rate.tracker import RateTrack

__all__ = ["adaptive_filter"]

_WINDOW_S = 6.0
_HOPS_IN_WINDOW = 12
_DRIFT_HZ = 0.2


def adaptive_filter(
    pulse: ArrayLike,
    fs: float,
    rate: RateTrack | float,
    *,
    width_bpm: float = 20.0,
    harmonics: int = 1,
) -> Floats:
    """Keep a Gaussian band around the pulse rate, without delay.

    A narrow band makes any rhythm look regular: it lowers variability and hides arrhythmia.

    Args:
        pulse: The pulse. Gaps stay gaps.
        fs: Its sampling rate in Hz.
        rate: Its `track_rate`, or one rate in bpm. Windows without a rate take it from their
            neighbours; with no rate at all the result is NaN.
        width_bpm: The standard deviation of the band.
        harmonics: How many multiples of the rate pass. More keep more of the pulse's shape.

    Departures from the paper: the Hamming window is centred, not causal, and moves by a twelfth
    of its length, not by one sample. Zhu gives neither its length (here 6 s) nor the width.
    Drift under 0.2 Hz is removed first, and harmonics are ours.

    Returns:
        The filtered pulse, at the same times and in the same units.

    Examples:
        >>> ppg = ppg2ecg.simulate(20, fs=50).ppg
        >>> adaptive_filter(ppg.values, ppg.fs, 72.0).shape
        (1000,)
    """
    x, fs = as_samples(pulse, "pulse"), check_fs(fs, 1.0, "pulse")
    if not (width_bpm > 0 and harmonics >= 1):
        raise InputError("width_bpm must be positive, and harmonics 1 or more.")
    if isinstance(rate, RateTrack):
        time_s, rate_bpm = rate.time_s, rate.rate_bpm
    else:
        time_s, rate_bpm = np.zeros(1), np.array([float(rate)])
    known = np.isfinite(rate_bpm)
    if not known.any():
        return np.full(len(x), np.nan)
    x = bandpass(x, fs, _DRIFT_HZ, np.inf)
    hop = max(round(_WINDOW_S * fs / _HOPS_IN_WINDOW), 1)
    length = hop * _HOPS_IN_WINDOW
    window = 0.54 - 0.46 * np.cos(2 * np.pi * np.arange(length) / length)
    window *= hop / window.sum()
    padded = np.pad(np.nan_to_num(x), 2 * length)
    out = np.zeros(len(padded))
    bpm = 60 * fft.rfftfreq(2 * length, 1 / fs)
    orders = np.arange(1, harmonics + 1)[:, None]
    starts = np.arange(length, len(x) + 2 * length, hop)
    centres = np.interp((starts - 1.5 * length) / fs, time_s[known], rate_bpm[known])
    for start, centre in zip(starts, centres, strict=True):
        gain = np.exp(-0.5 * ((bpm - orders * centre) / width_bpm) ** 2).max(axis=0)
        piece = np.pad(padded[start : start + length] * window, length // 2)
        first = start - length // 2
        out[first : first + 2 * length] += fft.irfft(fft.rfft(piece) * gain)
    return np.where(np.isnan(x), np.nan, out[2 * length : -2 * length])
