"""Telling an unnamed list of intervals from a waveform of the same size, such as a 10-bit PPG."""

import numpy as np

from ppg2ecg.common.arrays import Floats

FEWEST_UNNAMED = 20
_SMOOTH_LAG, _MOST_SMOOTHNESS, _MOST_IF_JAGGED = 4, 2.4, 3.0
"""A waveform moves about 4 times as far in 4 samples as in one, and a random walk twice as far.
Slow breathing takes intervals farther than that, but their steps stay large and uneven."""
_LEAST_ROUGHNESS, _LONG = 0.2, 1500
"""The usual step as a share of the spread. It is less for noise on a fast PPG, and in exercise."""
_MOST_REPEAT = 0.4
"""A long waveform correlates with its next beat by more than this."""
_WINDOWS, _MOST_KURTOSIS = (200, 1000), 4.5
"""An ECG has a spike in every window that holds a beat. Normal values have a kurtosis of 3."""
_TURNS_BACK = -0.2
"""An odd interval is a spike too, but one value wide: its large steps correlate less than this."""


def _is_spiky(values: Floats) -> bool:
    large = np.diff(values) ** 3
    if large[1:] @ large[:-1] < _TURNS_BACK * (large @ large):
        return False
    for size in (size for size in _WINDOWS if len(values) >= 3 * size):
        windows = values[: len(values) // size * size].reshape(-1, size)
        squares = (windows - windows.mean(axis=1, keepdims=True)) ** 2
        if np.mean((squares**2).mean(axis=1) > _MOST_KURTOSIS * squares.mean(axis=1) ** 2) > 0.5:
            return True
    return False


def _repeats(values: Floats) -> bool:
    centred = values - values.mean()
    likeness = np.correlate(centred, centred, "full")[len(values) - 1 :]
    return bool(likeness[np.argmax(likeness < 0) :].max() > _MOST_REPEAT * likeness[0])


def varies_as_intervals(values: Floats) -> bool:
    if len(values) < FEWEST_UNNAMED or not (step := np.abs(np.diff(values)).mean()):
        return False
    is_rough = step > _LEAST_ROUGHNESS * values.std()
    is_jagged = is_rough and np.abs(np.diff(values, 2)).mean() > step
    moves = np.abs(values[_SMOOTH_LAG:] - values[:-_SMOOTH_LAG]).mean() / step
    if moves > (_MOST_IF_JAGGED if is_jagged else _MOST_SMOOTHNESS) or _is_spiky(values):
        return False
    return is_rough or len(values) < _LONG or not _repeats(values)
