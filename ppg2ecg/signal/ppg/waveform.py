"""A PPG of any sampling rate as one standard waveform: smooth, upright, at `RATE` Hz.

Everything that looks at pulses works on this form, which is why a model carries over to another
sampling rate. Its grid is fixed to the input's first sample, so chunks agree with the whole.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints, runs, within
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.filters import LONGEST_BRIDGE_S, bridge_gaps

RATE = 64
LOWEST_FS = 10.0
FLAT_S = 1.5
"""A signal that does not change for this long is a gap. Clipping is briefer."""

_CUTOFF_HZ = 11.0
_HALF_WIDTH_S = 0.16
_SHORTEST_STRETCH_S = 1.0
_FEWEST_TOGGLES = 4
_SPIKE = 2.0
"""A step of this many times the swing is no pulse's."""
_AT_ONCE = 16_384
"""So many samples fit the processor's cache."""
_ROUNDING = 1e-13
"""A step under this share of the waveform's level is an error of rounding."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """Sample `i` lies at `(first + i) / RATE` seconds. NaN marks gaps and flat stretches."""

    values: Floats
    first: int

    @property
    def start_s(self) -> float:
        return self.first / RATE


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
def _resample(x: Floats, offset: int, step: float, taps: Floats, out: Floats, first: int) -> None:
    """Fill `out` from a stretch without gaps. `x[0]` is input sample `offset`."""
    width, last = taps.shape[1], len(x) - 1
    for i in range(len(out)):
        position = (first + i) * step
        whole = int(position)
        row = int((position - whole) * (len(taps) - 1) + 0.5)
        left = whole - offset + 1 - width // 2
        total = 0.0
        if 0 <= left <= len(x) - width:
            piece = x[left:]
            for j in range(width):
                total += taps[row, j] * piece[j]
        else:
            for j in range(width):
                total += (
                    taps[row, j] * x[0 if left + j < 0 else last if left + j > last else left + j]
                )
        out[i] = total


def _two_valued(x: Floats, least: int) -> list[list[int]]:
    """Spans that hold every stretch of `least` samples with at most two values, and little else.

    Such a stretch holds a whole block of half that length, and four samples spread over a block
    of pulses are seldom so alike. This spares a search of all the samples.
    """
    size = max(least // 2, 1)
    n = len(x) // size
    a, b, c, d = np.sort([x[k * (size - 1) // 3 :: size][:n] for k in range(4)], axis=0)
    few = (a == b).astype(np.int8) + (b == c) + (c == d) >= 2
    near = np.convolve(np.append(few, False), np.ones(3))[1:-1] > 0
    return list(np.minimum(size * runs(near), len(x)).tolist())


def _live(x: Floats, fs: float) -> tuple[Floats, Bools]:
    """The samples with any dither between two values levelled, and which are not flat or missing.

    A monitor with no pulse to show can toggle its last bit at a steady rate.
    """
    live, least = ~np.isnan(x), math.ceil(FLAT_S * fs)
    dither: list[tuple[int, int, Floats]] = []
    for start, stop in _two_valued(x, least):
        part = x[start:stop]
        starts = np.flatnonzero(np.r_[True, part[1:] != part[:-1], True])
        for k in np.flatnonzero(np.diff(starts) >= least):
            live[start + starts[k] : start + starts[k + 1]] = False
        levels = part[starts[:-1]]
        toggles = runs(levels[2:] == levels[:-2]) + np.array([0, 2])
        long = (np.diff(starts[toggles]) >= least) & (np.diff(toggles) >= _FEWEST_TOGGLES)
        for first, last in toggles[long[:, 0]]:
            dither.append((start + starts[first], start + starts[last], levels[first : first + 2]))
    if dither:
        x = x.copy()
        for start, stop, two in dither:
            x[start:stop] = two.mean()
    return x, live


def _without_spikes(x: Floats, fs: float) -> Floats:
    """Bridge each brief leap that is far larger than the signal's swing in the 2 s around."""
    reach = round(fs)
    if len(x) < 3:
        return x
    padded = np.pad(x, reach, "reflect")
    steps = np.diff(padded[reach - 1 : len(x) + reach + 1])

    def likely(first: int) -> Ints:
        """Three cheap measures of the swing spare nearly every step the sort."""
        own = np.abs(steps[first : first + _AT_ONCE])
        count = np.zeros(len(own), np.int8)
        for lag in (round(fs * share) for share in (-0.3, 0.2, 0.4)):
            one, two = (padded[first + reach - 1 + k * lag :][: len(own)] for k in (1, 2))
            count += own > np.abs(one - two)
        return first + np.flatnonzero(count >= 2)

    at = np.concatenate([likely(first) for first in range(0, len(steps), _AT_ONCE)])
    around = np.rint(fs * np.r_[-8:0, 1:9] / 8).astype(np.int64)
    near = np.sort(padded.take(reach + at[:, None] + around, mode="clip"), axis=1)
    swing = near[:, -3] - near[:, 2]
    at = at[(np.abs(steps[at]) > _SPIKE * swing) & (swing > 0)]
    up, down = steps[at[:-1]], steps[at[1:]]
    brief = np.diff(at) <= max(LONGEST_BRIDGE_S * fs, 1)
    brief &= np.abs(up + down) < 0.5 * np.abs(up)
    spikes = np.column_stack([at[:-1], at[1:] - 1])[brief]
    if not len(spikes):
        return x
    # Between two spikes close together the signal is itself a brief leap, back to its level.
    level = np.median(padded[reach + spikes[:, :1] + around], axis=1)
    before = padded[reach + spikes[:, 0] - 1]
    wrong = within(
        np.arange(len(x), dtype=np.float64),
        spikes[np.abs(x[spikes[:, 0]] - level) > np.abs(before - level)],
    )
    return np.where(wrong, np.interp(np.arange(len(x)), np.flatnonzero(~wrong), x[~wrong]), x)


def _grid(start: int, stop: int, fs: float) -> tuple[int, int]:
    """The `[first, stop)` of the waveform's samples that lie among these of the input."""
    return math.ceil(start * RATE / fs - 1e-6), math.floor((stop - 1) * RATE / fs + 1e-6) + 1


def standardize(ppg: Floats, fs: float, offset: int = 0) -> Waveform:
    """Low-pass and resample a PPG whose first sample is sample `offset` of the input."""
    first, last = _grid(offset, offset + len(ppg), fs)
    values = np.full(max(last - first, 0), np.nan)
    if not len(values):
        return Waveform(values, first)
    x = _without_spikes(bridge_gaps(ppg, fs), fs)
    x, live = _live(np.require(x, requirements=["C", "W"]), fs)
    for start, stop in runs(live).tolist():
        if stop - start >= _SHORTEST_STRETCH_S * fs:
            low, high = _grid(offset + start, offset + stop, fs)
            part = values[low - first : high - first]
            _resample(x[start:stop], offset + start, fs / RATE, _taps(fs), part, low)
    return Waveform(values, first)


@kernel
def cubic(a: float, b: float, c: float, d: float, u: float) -> float:
    """The Catmull-Rom curve through four samples, at the share `u` of the way from `b` to `c`."""
    bend = 2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)
    return b + 0.5 * u * (c - a + u * bend)


@kernel
def _interpolate(y: Floats, positions: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = np.nan
        if 1 <= positions[k] < len(y) - 2:
            i = int(positions[k])
            out[k] = cubic(y[i - 1], y[i], y[i + 1], y[i + 2], positions[k] - i)


def values_at(y: Floats, positions: Floats) -> Floats:
    """The values between samples, by cubic interpolation. NaN off either end."""
    out = np.empty(positions.shape)
    y, positions = (np.require(x, np.float64, ["C", "W"]) for x in (y, positions))
    _interpolate(y, positions.ravel(), out.ravel())
    return out


def turning_points(y: Floats, index: Ints) -> Floats:
    """Where the parabola through each sample and its neighbours turns, within half a sample."""
    before, after = y.take(index - 1, mode="clip"), y.take(index + 1, mode="clip")
    bend = before - 2 * y[index] + after
    bent = (np.abs(bend) > 0) & (index > 0) & (index < len(y) - 1)
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(index)), where=bent)
    return np.asarray(index + np.clip(shift, -0.5, 0.5))


def slope(y: Floats, sigma_s: float) -> Floats:
    """The slope per second after Gaussian smoothing. Beside a gap, the last value is held."""
    half = math.ceil(3 * sigma_s * RATE)
    lag = np.arange(1, half + 1) / RATE
    weights = lag * np.exp(-0.5 * (lag / sigma_s) ** 2)
    weights /= 2 * np.sum(weights * lag)
    # Weighing the steps, and not the values, gives exactly 0 on a level at any offset.
    of_steps = np.cumsum(weights[::-1])
    of_steps, still = np.r_[of_steps, of_steps[::-1]], np.zeros(half)
    out = np.full(len(y), np.nan)
    for start, stop in runs(~np.isnan(y)):
        steps = np.diff(y[start:stop])
        steps[np.abs(steps) < _ROUNDING * np.abs(y[start + 1 : stop])] = 0.0
        out[start:stop] = np.correlate(np.concatenate([still, steps, still]), of_steps)
    return out
