"""What the networks see of a waveform: ratios that no gain or offset changes.

Every filter is finite, so a part of a record gives the same measures as the whole. The weights
depend on these definitions: learn them again after any change here.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppg2ecg.common.arrays import Floats, Singles
from ppg2ecg.common.jit import kernel

FS = 32
"""The networks' sampling rate. A waveform for them lasts a whole number of seconds."""
N_MEASURES = 9
BEHIND_S, AHEAD_S = 24.0, 9.0
"""How far from a sample the waveform can change its measures."""

_TICK = FS // 4
"""The samples of a tick, which `_Sizes` counts as the bits of a byte."""
_MOTION_LAGS = (-2, 0, 2, 4)
_TINY = 1e-150
_BETWEEN = np.abs([[1], [0]] - (np.arange(_TICK) + 0.5) / _TICK)


def _hann(n: int) -> Floats:
    window = np.hanning(n + 2)[1:-1]
    return window / window.sum()


def _high_pass(n: int) -> Floats:
    return np.asarray((np.arange(n) == n // 2) - _hann(n))


_BAND = np.cumsum(np.convolve(np.convolve(_high_pass(69), _high_pass(69)), _hann(3)))
"""About 0.6 to 6 Hz. Like the next, it weighs a waveform's steps, so that a gap holds the level."""
_LEVEL = np.cumsum(_high_pass(8 * FS + 1))


@kernel
def _correlate(x: Floats, taps: Floats, out: Floats) -> None:
    """Add to `out`, eight taps at a time. NumPy takes four times as long."""
    for start in range(0, len(out), 1024):
        part = out[start : start + 1024]
        for k in range(0, len(taps), 8):
            near, weights = x[start + k :], taps[k:]
            a, b, c, d = weights[0], weights[1], weights[2], weights[3]
            e, f, g, h = weights[4], weights[5], weights[6], weights[7]
            for i in range(len(part)):
                first = a * near[i] + b * near[i + 1] + c * near[i + 2] + d * near[i + 3]
                last = e * near[i + 4] + f * near[i + 5] + g * near[i + 6] + h * near[i + 7]
                part[i] += first + last


def _filtered(x: Floats, taps: Floats) -> Floats:
    """Convolve with an odd number of centred taps."""
    out, ends = np.zeros(len(x)), np.zeros(len(taps) // 2 + 8)
    padded = np.concatenate([ends[8:], x, ends])
    _correlate(padded, np.append(taps[::-1], np.zeros(-len(taps) % 8)), out)
    return out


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
        self._there = _TICK + 1e-9 - np.bitwise_count(np.packbits(np.isnan(y)))

    def of(self, x: Floats, seconds: float) -> Floats:
        window, ticks = _hann(round(4 * seconds) + 1), x.reshape(-1, _TICK)
        energy = _filtered(np.einsum("ij,ij->i", ticks, ticks), window)
        return np.asarray(np.sqrt(energy / _filtered(self._there, window)) + _TINY)

    def each_sample(self, sizes: Floats) -> Floats:
        """Draw straight lines between the ticks' middles."""
        held = np.concatenate([sizes[:1], sizes, sizes[-1:]])
        lines = np.column_stack([held[:-1], held[1:]]) @ _BETWEEN
        return np.asarray(lines.ravel()[_TICK // 2 : -_TICK // 2])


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
    out[2] = slope / (sizes.each_sample(sizes.of(slope, 12)) + 1e-3 * size)
    # Silence shows only beside the largest pulses of the last 17 s.
    recent = sliding_window_view(np.pad(sizes.of(slope, 6), (68, 8)), len(y) // _TICK).max(axis=0)
    held = sizes.each_sample(recent) + 1e-3 * size
    with np.errstate(over="ignore"):
        out[3], out[4] = 4 * slope / held, np.sqrt(_filtered(steps * steps, _hann(11))) / held
        out[5] = _filtered(steps, _LEVEL) / held / 4
    out[3:6] = out[3:6].clip(-1e30, 1e30)
    out[2], out[3], out[5] = np.arcsinh(out[2]), np.arcsinh(out[3]) / 2, np.arcsinh(out[5]) / 2
    out[4] = np.log(out[4] + 1e-3) / 3
    out[4:6] *= there
    out[6] = ~there
    if motion is not None:
        explained = moved(slope, motion) * there
        rest = slope - explained
        out[7] = rest / (sizes.each_sample(sizes.of(rest, 3)) + 0.01 * size)
        out[8] = np.arcsinh(explained / size)
    return out.clip(-10, 10, out=out).T
