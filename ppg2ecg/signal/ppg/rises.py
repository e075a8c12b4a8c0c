"""The rises of a waveform, and the measures that tell a pulse from a reflected wave or noise.

Every measure is a time or a ratio, so none depends on the sensor's gain or offset. Their order is
that of the weights in `upstrokes.npz`: learn those again after any change here.
"""

from typing import NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.nearby import largest, medians, ranges
from ppg2ecg.signal.ppg.waveform import RATE

BEHIND_S = 5.0
AHEAD_S = 2.5
"""How far each step looks for a beat's neighbours."""

_REFRACTORY = 0.21 * RATE
"""Of two rises closer than this, in samples, only the larger can be a pulse: 285 bpm."""
_RIPPLE = 0.8
"""With rises of this share of its size that close on both sides, a rise is part of a ripple."""
_WHOLE_RISE = 4
"""A rise that a gap or the end cuts off within this many samples cannot be timed."""
_LONGEST_RISE = RATE // 3
_LEADING = 0.6
"""A rise leads if it has this share of the largest one within about a second."""
_FAINTEST = 0.025
"""No rise under this share of the usual size is a pulse."""
_EARLIER_S = (6, 12, 18)
"""The pulses' size this long ago tells the noise of an asystole from a weak pulse."""
_RIVALS_S = (-3.0, -1.5, -0.8, -0.47, 0.0, 0.33, 0.6, 1.2, AHEAD_S)
"""The edges of the spans around a rise whose largest rises it is compared with."""
_LATEST_REFLECTION_S = 0.41
"""About here the delays of dicrotic waves end, and those of premature pulses begin."""
_FLANK = np.array([2, 4, 6, 8, 10, 13, 16, 19, 22, 26, 30, 35, 41, 48])
_SHAPE = np.r_[-_FLANK[::-1], _FLANK]
"""Where the slope is read, in samples from a rise."""
_CORE = np.arange(-10, 19, 2)
"""The part of it that belongs to the rise's own wave."""
_OTHERS = np.array([-4, -3, -2, -1, 0, 1])
"""The neighbouring pulses that are compared, counted from the first one after a rise."""


class Rises(NamedTuple):
    """Every local maximum of the slope that could be a pulse.

    Attributes:
        sample: Where it lies.
        steepness: Its slope over the local drift.
        size: The geometric mean of its steepness and its height.
        usual: The median size of the leading rises around it.
    """

    sample: Ints
    steepness: Floats
    size: Floats
    usual: Floats


@kernel
def _measure(slope: Floats, sample: Ints, steepness: Floats, height: Floats) -> None:
    """Fill in the steepness and height of each slope maximum, both over the local drift."""
    for k in range(len(sample)):
        i = sample[k]
        drift, count = 0.0, 0
        for j in range(i - RATE if i > RATE else 0, i + RATE + 1):
            if j < len(slope) and slope[j] == slope[j]:
                drift += slope[j]
                count += 1
        drift = drift / count if drift < 0 else 0.0
        height[k] = steepness[k] = slope[i] - drift
        for direction in range(-1, 2, 2):
            j = i + direction
            while 0 <= j < len(slope) and (j - i) * direction < _LONGEST_RISE:
                if not drift < slope[j] <= slope[i]:
                    break
                height[k] += slope[j] - drift
                j += direction


def find_rises(slope: Floats) -> Rises:
    """Find the rises of a waveform from its smoothed slope."""
    sample = np.flatnonzero((slope[:-2] < slope[1:-1]) & (slope[1:-1] >= slope[2:])) + 1
    steepness, height = np.empty(len(sample)), np.empty(len(sample))
    _measure(slope, sample, steepness, height)
    rising = steepness > 0
    sample, steepness, height = sample[rising], steepness[rising], height[rising]
    size = np.sqrt(steepness) * np.sqrt(height)
    own, (low, high) = np.arange(len(size)), ranges(sample, -_REFRACTORY / RATE, _REFRACTORY / RATE)
    before, after, tie = largest(size, low, own), largest(size, own + 1, high), 1 + 1e-9
    kept = (size > tie * before) & (tie * size >= after)
    kept &= np.minimum(before, after) < _RIPPLE * size
    kept &= ~np.isnan(np.append(slope, np.nan).take(sample + _WHOLE_RISE, mode="clip"))
    sample, steepness, size = sample[kept], steepness[kept], size[kept]
    leading = np.where(size > _LEADING * largest(size, *ranges(sample, -1.0, 0.8)), size, np.nan)
    usual = medians(leading, *ranges(sample, -BEHIND_S, AHEAD_S))
    usual = np.where(np.isnan(usual), size, usual)
    return Rises(*(x[size > _FAINTEST * usual] for x in (sample, steepness, size, usual)))


def strong(rises: Rises) -> Bools:
    """A first guess at the pulses: rises of about the usual size, with no far larger one near."""
    rival = largest(rises.size, *ranges(rises.sample, -0.47, 0.3))
    return (rises.size > 0.4 * rises.usual) & (rises.size > 0.75 * rival)


def _contrast(a: Floats, b: Floats) -> Floats:
    """How `a` compares with a positive `b`, from -1 to 1; 0 where they are equal."""
    return np.asarray((a - b) / (np.abs(a) + b))


def _read(padded: Floats, sample: Ints) -> Floats:
    return np.asarray(padded.take(sample + 1, mode="clip"))


def pad(slope: Floats) -> Floats:
    """The slope as the measures read it: 0 in gaps, and past either end."""
    return np.r_[0.0, np.where(np.isnan(slope), 0.0, slope), 0.0]


def own_measures(padded: Floats, rises: Rises) -> Floats:
    """The shape of each rise, and its size beside others, shape (n_measures, n_rises)."""
    sample, steepness, size, usual = rises
    shape = _read(padded, sample + _SHAPE[:, None])
    rows = [np.log(size / steepness) - 1, _contrast(size, usual), _contrast(8 * size, usual)]
    rows.append(_contrast(padded[sample + 1], steepness))
    for ago_s in _EARLIER_S:
        then = np.searchsorted(sample, sample - ago_s * RATE)
        rows.append(_contrast(5 * size, usual[then]))
    edges = [np.searchsorted(sample, sample + round(edge_s * RATE)) for edge_s in _RIVALS_S]
    for edge_s, low, high in zip(_RIVALS_S, edges, edges[1:], strict=False):
        rows.append(_contrast(size, largest(size, low + (edge_s == 0), high)))
    return np.vstack([shape / (np.abs(shape) + steepness), *rows])


def rhythm_measures(padded: Floats, rises: Rises, is_pulse: Bools) -> Floats:
    """How each rise lies among the other rises taken for pulses, shape (n_measures, n_rises).

    A reflected wave comes at the same delay after every pulse, and a high-pass filter's recovery
    too. So the slope is also read at the rise's delay after the neighbouring pulses.
    """
    sample, steepness, size, _ = rises
    far = 10**15
    pulses = np.r_[-far, sample[is_pulse], far]
    following = np.cumsum(is_pulse) + 1
    other = np.clip(following + _OTHERS[:, None] - is_pulse * (_OTHERS[:, None] < 0), 0, None)
    other = np.minimum(other, len(pulses) - 1)
    lag = pulses[other] - sample
    near = (lag >= -BEHIND_S * RATE) & (lag <= AHEAD_S * RATE)
    lag = np.clip(lag, -BEHIND_S * RATE, AHEAD_S * RATE).astype(np.int64)
    since, until = -lag[3], lag[4]

    intervals = np.where(near[1:] & near[:-1], np.diff(lag, axis=0), np.nan)[[0, 1, 2, 4]]
    count = np.isfinite(intervals).sum(axis=0)
    period = np.where(count > 0, np.nansum(intervals, axis=0) / np.maximum(count, 1), 2.0 * RATE)
    spread = np.nansum(np.abs(intervals - period), axis=0) / np.maximum(count, 1) / period
    times = np.vstack(
        [since, until, since + until, np.where(np.isnan(intervals), period, intervals)]
    )

    sizes = np.r_[0.0, size[is_pulse], 0.0][other] * near
    after, before = [1, 2, 4], [2, 3, 5]
    echoes = [
        _contrast(
            _read(padded, sample + np.minimum(lag[rows] + delay, lag[-1])) * near[rows], steepness
        )
        for rows, delay in ((after, np.minimum(since, RATE)), (before, -np.minimum(until, RATE)))
    ]

    core = _read(padded, sample[:, None] + _CORE) / steepness[:, None]
    core -= core.mean(axis=1, keepdims=True)
    core /= np.sqrt(np.einsum("ij,ij->i", core, core))[:, None] + 1e-12
    cores = np.pad(core[is_pulse], ((1, 1), (0, 0)))
    alike = [np.einsum("ij,ij->i", core, cores[other[k]]) * near[k] for k in (2, 3, 4, 5)]
    return np.vstack(
        [
            np.log(np.vstack([since, until, period]) / RATE),
            np.clip(since / RATE - _LATEST_REFLECTION_S, -0.08, 0.08),
            _contrast(times, period),
            np.sqrt(spread),
            count / 4,
            _contrast(size, sizes[1:]),
            *echoes,
            *alike,
        ]
    )
