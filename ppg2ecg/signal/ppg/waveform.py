"""A PPG of any sampling rate as one standard waveform: smooth, upright, at `RATE` Hz.

Everything that looks at pulses works on this form, which is why a model carries over to another
sampling rate. Its grid is fixed to the input's first sample, so chunks agree with the whole.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.filters import bridge_gaps

RATE = 64
LOWEST_FS = 10.0
FLAT_S = 1.5
"""A signal that does not change for this long is a gap. Clipping is briefer."""

_CUTOFF_HZ = 11.0
_HALF_WIDTH_S = 0.16
_SHORTEST_STRETCH_S = 1.0


@dataclass(frozen=True, eq=False)
class Waveform:
    """Sample `i` lies at `(first + i) / RATE` seconds. NaN marks gaps and flat stretches."""

    values: Floats
    first: int

    @property
    def start_s(self) -> float:
        return self.first / RATE

    def inverted(self) -> "Waveform":
        return replace(self, values=-self.values)


@lru_cache(maxsize=8)
def _taps(fs: float) -> Floats:
    """One low-pass for each fraction of an input sample, shape (n_phases + 1, n_taps)."""
    cutoff = min(_CUTOFF_HZ, 0.45 * fs)
    half_width = _HALF_WIDTH_S * _CUTOFF_HZ / cutoff
    half = math.ceil(half_width * fs)
    phases = np.linspace(0, 1, math.ceil(8000 / fs) + 1)
    lag = (np.arange(1 - half, half + 1) - phases[:, None]) / fs
    window = np.cos(np.pi / 2 * np.clip(lag / half_width, -1, 1)) ** 2
    taps = np.sinc(2 * cutoff * lag) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True))


@kernel
def _resample(
    x: Floats,
    start: int,
    stop: int,
    offset: int,
    step: float,
    taps: Floats,
    out: Floats,
    first: int,
) -> None:
    """Fill the part of `out` that `x[start:stop]` covers. `x[0]` is input sample `offset`."""
    width = taps.shape[1]
    low = max(math.ceil((start + offset) / step - 1e-6), first)
    high = min(math.floor((stop - 1 + offset) / step + 1e-6) + 1, first + len(out))
    for k in range(low, high):
        whole = int(k * step)
        row = taps[int((k * step - whole) * (len(taps) - 1) + 0.5)]
        left = whole - offset + 1 - width // 2
        total = 0.0
        if start <= left <= stop - width:
            piece = x[left : left + width]
            for j in range(width):
                total += row[j] * piece[j]
        else:
            for j in range(width):
                total += row[j] * x[min(max(left + j, start), stop - 1)]
        out[k - first] = total


@kernel
def _resample_live(
    x: Floats, offset: int, fs: float, taps: Floats, out: Floats, first: int
) -> None:
    """Resample each stretch that is neither missing nor flat."""
    start = i = 0
    while i <= len(x):
        stop = i + 1
        while stop < len(x) and x[stop] == x[i]:
            stop += 1
        if i == len(x) or np.isnan(x[i]) or stop - i >= FLAT_S * fs:
            if i - start >= _SHORTEST_STRETCH_S * fs:
                _resample(x, start, i, offset, fs / RATE, taps, out, first)
            start = stop
        i = stop


def standardize(ppg: Floats, fs: float, offset: int = 0) -> Waveform:
    """Low-pass and resample a PPG whose first sample is sample `offset` of the input."""
    first = math.ceil(offset * RATE / fs - 1e-6)
    stop = math.floor((offset + len(ppg) - 1) * RATE / fs + 1e-6) + 1
    values = np.full(max(stop - first, 0), np.nan)
    _resample_live(bridge_gaps(ppg, fs), offset, fs, _taps(fs), values, first)
    return Waveform(values, first)


@kernel
def at(y: Floats, position: float) -> float:
    """The value between samples, by cubic interpolation. NaN off either end."""
    if not 1 <= position < len(y) - 2:
        return np.nan
    i = int(position)
    u = position - i
    a, b, c, d = y[i - 1], y[i], y[i + 1], y[i + 2]
    return b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))


@kernel
def vertex(y: Floats, i: int) -> float:
    """Where the parabola through sample `i` and its neighbours turns, within half a sample."""
    if not 0 < i < len(y) - 1:
        return float(i)
    bend = y[i - 1] - 2 * y[i] + y[i + 1]
    if not abs(bend) > 0:
        return float(i)
    return i + min(max(0.5 * (y[i - 1] - y[i + 1]) / bend, -0.5), 0.5)


@kernel
def slope(y: Floats, sigma_s: float) -> Floats:
    """The slope per second after Gaussian smoothing. Beside a gap, the last value is held."""
    half = math.ceil(3 * sigma_s * RATE)
    lag = np.arange(1, half + 1) / RATE
    weights = lag * np.exp(-0.5 * (lag / sigma_s) ** 2)
    weights /= 2 * np.sum(weights * lag)
    out = np.empty(len(y))
    for i in range(len(y)):
        before = after = y[i]
        total = 0.0
        if half <= i < len(y) - half:
            for j in range(half):
                total += weights[j] * (y[i + j + 1] - y[i - j - 1])
            if not np.isnan(total + before):
                out[i] = total
                continue
        total = 0.0
        for j in range(half):
            if i - j > 0 and not np.isnan(y[i - j - 1] + before):
                before = y[i - j - 1]
            if i + j + 1 < len(y) and not np.isnan(y[i + j + 1] + after):
                after = y[i + j + 1]
            total += weights[j] * (after - before)
        out[i] = total
    return out
