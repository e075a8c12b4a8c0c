"""What the networks see of a waveform: ratios that no gain or offset changes.

Every filter is finite, so a part of a record gives the same measures as the whole. The weights
depend on these definitions: learn them again after any change here.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats

Singles = NDArray[np.float32]

FS = 32
"""The networks' sampling rate. A waveform for them lasts a whole number of seconds."""
N_MEASURES = 9
BEHIND_S, AHEAD_S = 24.0, 9.0
"""How far from a sample the waveform can change its measures."""

_TICK = FS // 4
_MOTION_LAGS = (-2, 0, 2, 4)
_TINY = 1e-150


def _hann(n: int) -> Floats:
    window = np.hanning(n + 2)[1:-1]
    return window / window.sum()


def _high_pass(n: int) -> Floats:
    return np.asarray((np.arange(n) == n // 2) - _hann(n))


_BAND = np.cumsum(np.convolve(np.convolve(_high_pass(69), _high_pass(69)), _hann(3)))
"""About 0.6 to 6 Hz. Like the next, it weighs a waveform's steps, so that a gap holds the level."""
_LEVEL = np.cumsum(_high_pass(8 * FS + 1))


def _filtered(x: Floats, taps: Floats) -> Floats:
    return np.asarray(np.convolve(x, taps)[len(taps) // 2 :][: len(x)])


def _steps(y: Floats) -> Floats:
    steps = np.diff(y, prepend=y[0])
    return np.where(np.isnan(steps), 0.0, steps)


def pulse_band(y: Floats) -> Floats:
    """The waveform without its drift and its hiss, and 0 in gaps."""
    return _filtered(_steps(y), _BAND) * ~np.isnan(y)


def band_slope(y: Floats) -> Floats:
    """The slope of `pulse_band`, a sample."""
    return np.asarray(np.gradient(_filtered(_steps(y), _BAND)) * ~np.isnan(y))


class _Sizes:
    """Moving root mean squares over the samples that are there, four times a second."""

    def __init__(self, y: Floats) -> None:
        self._there = (~np.isnan(y)).reshape(-1, _TICK).sum(axis=1) + 1e-9
        self._at = (np.arange(len(y)) - (_TICK - 1) / 2) / _TICK

    def of(self, x: Floats, seconds: float) -> Floats:
        window, ticks = _hann(round(4 * seconds) + 1), x.reshape(-1, _TICK)
        energy = _filtered(np.einsum("ij,ij->i", ticks, ticks), window)
        return np.asarray(np.sqrt(energy / _filtered(self._there, window)) + _TINY)

    def each_sample(self, sizes: Floats) -> Floats:
        return np.asarray(np.interp(self._at, np.arange(len(sizes)), sizes))


def shape_measures(y: Floats) -> Singles:
    """The first two of `measures`, which show the shape alone. They turn over with the waveform."""
    return np.stack(_shapes(y, _Sizes(y))[:2], axis=1).astype(np.float32)


def _shapes(y: Floats, sizes: _Sizes) -> tuple[Floats, Floats, Floats, Floats]:
    """The slope and the wave over their sizes, the slope itself, and its size."""
    there, steps = ~np.isnan(y), _steps(y)
    wave = _filtered(steps, _BAND)
    slope, wave = np.gradient(wave) * there, wave * there
    rounding = 1e-5 * sizes.of(steps, 6)
    size = sizes.each_sample(sizes.of(slope, 3) + rounding)
    return slope / size, wave / sizes.each_sample(sizes.of(wave, 3) + rounding), slope, size


def moved(slope: Floats, motion: Floats) -> Floats:
    """The part of `band_slope` that an accelerometer's axes explain, over the 9 s around."""
    axes = np.stack([band_slope(axis) for axis in motion])
    padded = np.pad(axes, ((0, 0), (FS, FS)))
    lagged = np.concatenate([padded[:, FS - lag : -FS - lag] for lag in _MOTION_LAGS] + [[slope]])
    seconds = lagged.reshape(len(lagged), -1, FS).transpose(1, 0, 2)
    products = np.pad(seconds @ seconds.transpose(0, 2, 1), ((4, 4), (0, 0), (0, 0)))
    sums = sliding_window_view(products, 9, axis=0) @ _hann(9)
    gram, n = sums[:, :-1, :-1], len(lagged) - 1
    ridge = 0.01 * np.trace(gram, axis1=1, axis2=2) / n + _TINY
    weights = np.linalg.solve(gram + ridge[:, None, None] * np.eye(n), sums[:, :-1, -1:])
    return np.asarray((weights * seconds[:, :-1]).sum(axis=1).ravel())


def measures(y: Floats, motion: Floats | None = None) -> Singles:
    """The pulse network's input, shape (n_samples, `N_MEASURES`).

    Args:
        y: An upright waveform at `FS`, with NaN in gaps.
        motion: An accelerometer's axes at the same times, shape (n_axes, n_samples).
    """
    there, steps, sizes = ~np.isnan(y), _steps(y), _Sizes(y)
    out = np.zeros((N_MEASURES, len(y)), np.float32)
    out[0], out[1], slope, size = _shapes(y, sizes)
    out[2] = np.arcsinh(slope / (sizes.each_sample(sizes.of(slope, 12)) + 1e-3 * size))
    # Silence shows only beside the largest pulses of the last 17 s.
    recent = sliding_window_view(np.pad(sizes.of(slope, 6), (68, 8)), 77).max(axis=1)
    held = sizes.each_sample(recent) + 1e-3 * size
    out[3] = np.arcsinh(4 * slope / held) / 2
    out[4] = np.log(np.sqrt(_filtered(steps * steps, _hann(11))) / held + 1e-3) / 3 * there
    out[5] = np.arcsinh(_filtered(steps, _LEVEL) / held / 4) / 2 * there
    out[6] = ~there
    if motion is not None:
        explained = moved(slope, motion) * there
        rest = slope - explained
        out[7] = rest / (sizes.each_sample(sizes.of(rest, 3)) + 0.01 * size)
        out[8] = np.arcsinh(explained / size)
    return np.ascontiguousarray(out.T).clip(-10, 10)
