"""Traces put on an even clock, and cut into parts without gaps for the methods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats, runs
from ppg2ecg.errors import InputError
from rppg.frames.source import check_fps
from rppg.traces import Array, ColorTraces

SHORTEST_S = 3.0  # Two beats at the slowest rate.
LONGEST_BRIDGE_S = 0.3  # A longer hole could hide a beat, so it is a gap.
OVERLAP_S = 8.0  # Longer than any filter's edge effects.

_PART_S = 80.0  # Bounds the memory, and lets the weights follow a changing scene.
_FASTEST_HZ = 40.0  # Faster frames are averaged, since a pulse has nothing above half of this.
_SLOWEST_HZ = 10.01  # Slower frames get two samples each, since a PPG needs 10 a second.
_FROZEN_S = 1.0  # A codec also holds a picture in which little changes, but not for this long.
_REFRESH_S = 0.15  # A frozen picture still changes for this long at each key frame.
_NEUTRAL_LEVELS = 4.0  # Of 255. The channels of decoded grey video differ by less.
_LEAST_CHANGE = 1e-6  # Of the level. Less is rounding, and the frame was repeated.


def _repeated(rgb: Array) -> Bools:
    """Whether each frame after the first has the colours of the one before."""
    same = np.zeros(len(rgb) - 1, np.bool_)
    for at in range(0, len(same), 256):  # In blocks, to bound the memory.
        block = rgb[at : at + 257]
        excess = np.abs(block[1:] - block[:-1]) - _LEAST_CHANGE * block[:-1]
        same[at : at + 256] = np.fmax.reduce(excess, axis=(1, 2)) <= 0
    return same


def _frozen(traces: ColorTraces) -> Bools:
    """The frames that repeat one picture for a second or more."""
    time_s, frozen = traces.time_s, np.zeros(len(traces), np.bool_)
    holds = runs(_repeated(traces.rgb))
    holds = holds[np.diff(time_s[holds])[:, 0] > LONGEST_BRIDGE_S]
    breaks = np.flatnonzero(time_s[holds[1:, 0]] - time_s[holds[:-1, 1]] > _REFRESH_S) + 1
    for joined in np.split(holds, breaks) if len(holds) else []:
        first, last = joined[0, 0], joined[-1, 1]
        frozen[first + 1 : last + 1] = time_s[last] - time_s[first] >= _FROZEN_S
    return frozen


@dataclass(frozen=True, eq=False)
class Part:
    """Up to 80 s of traces at `fs`, with the shapes of `ColorTraces` and no NaN.

    Attributes:
        first: The place of its first sample in the whole pulse.
        seen: Where each patch was measured and not filled in, shape (n_samples, n_patches).
    """

    rgb: Array
    fs: float
    area: Floats
    seen: Bools
    first: int = 0
    start_s: float = 0.0
    layout: Array | None = None
    motion: Floats | None = None
    light: Floats | None = None
    key: Floats | None = None
    background: Floats | None = None

    def __len__(self) -> int:
        return len(self.rgb)

    @property
    def green(self) -> Array:
        """Shape (n_samples, n_patches)."""
        return self.rgb[..., self.rgb.shape[2] // 2]

    @cached_property
    def mean(self) -> Floats:
        """The region's colour, shape (n_samples, n_channels)."""
        return np.asarray(np.einsum("tpc,p->tc", self.rgb, self.area / self.area.sum()))

    @cached_property
    def is_grey(self) -> bool:
        """Whether the channels carry one signal. Decoding grey video rounds each a little apart."""
        steps, colours = np.diff(self.mean, axis=0), self.rgb.mean(axis=0)
        neutral = self.layout is not None and np.ptp(colours, axis=1).max() < _NEUTRAL_LEVELS
        apart = np.std(steps - steps.mean(axis=1, keepdims=True))
        return bool(apart <= (0.5 if neutral else 1e-3) * steps.std())

    @property
    def is_frozen(self) -> bool:
        """Whether the picture mostly stands still, as a codec holds it when little changes."""
        starts, stops = runs(_repeated(self.rgb)).T
        lengths = stops - starts
        return bool(lengths[lengths > LONGEST_BRIDGE_S * self.fs].sum() > len(self) / 2)


@dataclass(frozen=True)
class Clock:
    """The pulse's samples. `frames` is how many frames go into one: a half, one or several."""

    start_s: float
    fs: float
    length: int
    frames: float


def clock_of(traces: ColorTraces) -> Clock:
    """The frames' own rate if it is even, and otherwise the rate of the faster ones."""
    time_s = traces.time_s
    if len(time_s) < 2 or time_s[-1] - time_s[0] < SHORTEST_S:
        raise InputError(f"It lasts under {SHORTEST_S:g} s, too short for a pulse. Give more.")
    steps = np.diff(time_s)
    usual = steps[np.abs(steps / np.quantile(steps, 0.3, method="lower") - 1) < 0.4]
    fps = check_fps(1 / float(usual.mean()))
    frames = 0.5 if fps < _SLOWEST_HZ else math.ceil(fps / _FASTEST_HZ)
    length = math.floor((time_s[-1] - time_s[0]) * fps / frames + 0.01) + 1
    limits.check_gaps(length, len(time_s), "time")
    return Clock(float(time_s[0]), fps / frames, length, frames)


def _stretches(time_s: Floats, shown: Bools) -> list[Array]:
    """The frames between gaps."""
    frames = np.flatnonzero(shown)
    breaks = np.flatnonzero(np.diff(time_s[frames]) > LONGEST_BRIDGE_S) + 1
    return np.split(frames, breaks) if len(frames) else []


def parts_of(traces: ColorTraces, clock: Clock) -> Iterator[Part]:
    """Yield the stretches between gaps, a long one in parts that overlap by `OVERLAP_S`.

    A frozen picture is a gap, unless nothing else is left: the verdict then says that it is frozen.
    """
    shown = np.isfinite(np.fmax.reduce(traces.rgb[:, :, 0], axis=1))
    stretches = _stretches(traces.time_s, shown & ~_frozen(traces))
    if not any(np.ptp(traces.time_s[frames]) > SHORTEST_S for frames in stretches):
        stretches = _stretches(traces.time_s, shown)
    overlap = round(OVERLAP_S * clock.fs)
    for frames in stretches:
        time_s = traces.time_s[frames]
        first, last = (time_s[[0, -1]] - clock.start_s) * clock.fs
        first, stop = math.ceil(first - 0.1), min(math.floor(last + 0.1) + 1, clock.length)
        if stop - first < SHORTEST_S * clock.fs:
            continue
        count = max(math.ceil((stop - first - overlap) / ((_PART_S - OVERLAP_S) * clock.fs)), 1)
        edges = np.linspace(first, stop - overlap, count + 1).round().astype(int)
        for low, high in zip(edges[:-1], edges[1:] + overlap, strict=True):
            ends = clock.start_s + np.array([low - 1, high]) / clock.fs
            a, b = np.searchsorted(time_s, ends)
            yield _resampled(traces[frames[max(a - 1, 0) : b + 1]], clock, low, high)


def _resampled(traces: ColorTraces, clock: Clock, first: int, stop: int) -> Part:
    times = clock.start_s + np.arange(first, stop) / clock.fs
    place = np.interp(times, traces.time_s, np.arange(len(traces)))
    left = np.minimum(place.astype(np.int64), len(traces) - 2)

    def even(x: Array) -> Array:
        if clock.frames > 1:  # An even count is centred by taking half of each end frame.
            x = uniform_filter1d(x, int(clock.frames), axis=0, mode="nearest")
            x = x if clock.frames % 2 else uniform_filter1d(x, 2, axis=0, mode="nearest", origin=-1)
        share = (place - left).astype(x.dtype).reshape(-1, *[1] * (x.ndim - 1))
        return np.asarray(x[left] + share * (x[left + 1] - x[left]))

    seen, rgb = np.isfinite(traces.rgb[:, :, 0]), traces.rgb
    for patch in np.flatnonzero(~seen.all(axis=0)):
        known = seen[:, patch]
        for trace in rgb[:, patch].T:
            trace[:] = (
                np.interp(traces.time_s, traces.time_s[known], trace[known]) if known.any() else 1
            )
    background = traces.background
    if background is not None:  # A cell that the head has covered keeps its last level.
        background = np.cumsum(np.nan_to_num(np.diff(background, axis=0, prepend=np.nan)), axis=0)
    motion, light, key, background = (
        None if x is None else even(x.astype(np.float64))
        for x in (traces.motion, traces.light, traces.key, background)
    )
    rgb = even(rgb)
    np.maximum(rgb, 1e-6 * rgb.max(), out=rgb)
    return Part(
        rgb,
        clock.fs,
        traces.area,
        seen[left],
        int(first),
        times[0],
        traces.layout,
        motion,
        light,
        key,
        background,
    )
