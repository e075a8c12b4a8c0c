"""The foot, steepest rise and peak of each pulse that the network has chosen, and its clarity.

Stored models and classifiers have learned from these measures, so their definitions stay.
"""

from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.moving import Window
from ppg2ecg.signal.ppg.waveform import RATE, slope, turning_points, values_at
from ppg2ecg.signal.runner import Reach

_BEHIND_S, _AHEAD_S, _GLIDE_S = 5.0, 2.5, 16.0
"""A pulse's neighbours, and the time before it over which their time to the peak is averaged."""
REACH = Reach(_BEHIND_S + _GLIDE_S + 4, _AHEAD_S + 4)

_SMOOTHING_S = 0.025
_NEAR = 5
"""The steepest rise is sought this many samples either side of where the network puts it."""
_LONGEST_TO_FOOT, _LONGEST_TO_CREST = RATE // 3, RATE // 2
"""How far from the steepest rise the two are sought, in samples."""
_SYSTOLE_S, _SYSTOLE_SHARE = 0.25, 0.28
"""The peak comes within this time of the steepest rise, or within this share of a slow cycle, as a
sine's does. A later hump is diastolic, though at the wrist it is often the higher one."""
_LEAST_SLOPE = 0.02
"""The foot is where the slope falls under this share of the steepest."""
_NOTCH = 0.1
"""A dip of this share of the pulse's height ends its systolic wave."""
_SHAPE = 1.5 * np.arange(-7, 13)
"""Where pulses are compared, in samples from the steepest rise."""
_OWN_LIKENESS, _USUAL_LIKENESS = (0.3, 0.7, 1.0), (0.8, 0.93, 0.99)
"""The correlations that give clarity 0, 0.5 and 1. One odd pulse may be a premature beat, but
where most differ from their neighbours they are noise."""
_WEAK = 0.45
"""A pulse under this share of the usual size has no say in its neighbours' clarity."""
_SWELL = (0.05, 0.1)
"""Slopes of the baseline, as shares of a pulse's steepest, at which none and all is taken out."""
_SAME_HUMP_S = 0.05


class Landmarks(NamedTuple):
    """Places are in samples of the waveform.

    Attributes:
        onset, peak: Measured over the baseline's slope. A peak that does not lie where its
            neighbours' do is put there.
        foot, crest: The same on the waveform as it is, whichever hump is the highest.
        size: The steepest slope, as a share of the usual one, or of a much steeper baseline's.
    """

    onset: Floats
    upstroke: Floats
    peak: Floats
    foot: Floats
    crest: Floats
    size: Floats
    clarity: Floats


@kernel
def _feet_and_crests(
    y: Floats, steepest: Floats, tilt: Floats, index: Ints, longest: Floats, foot: Ints, crest: Ints
) -> None:
    """Fill in where each pulse starts to rise and where it tops, over a baseline of this slope."""
    for k in range(len(index)):
        i = j = index[k]
        room = (i - index[k - 1]) // 2 if k else RATE
        while j > 0 and i - j < room and i - j < _LONGEST_TO_FOOT:
            if not y[j - 1] < y[j] - tilt[k] - _LEAST_SLOPE * steepest[k]:
                break
            j -= 1
        foot[k] = j
        room = (index[k + 1] - i) * 6 // 10 if k + 1 < len(index) else RATE
        j = crest[k] = turned = i
        top = y[i] - y[foot[k]] - tilt[k] * (i - foot[k])
        while j < len(y) - 1 and j - i < room and j - i < longest[k]:
            j += 1
            height = y[j] - y[foot[k]] - tilt[k] * (j - foot[k])
            if not height > top - _NOTCH * top:
                break
            if height > top:
                crest[k], top = j, height
            else:
                turned = crest[k]
        if turned > i and longest[k] <= j - i < _LONGEST_TO_CREST:  # It rises again in diastole.
            crest[k] = turned


def _likeness(rise: Floats, upstroke: Floats, low: Ints, high: Ints) -> Floats:
    """How well each pulse's slope correlates with the mean of its neighbours'."""
    shapes = np.nan_to_num(values_at(rise, upstroke[:, None] + _SHAPE))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-150
    running = np.vstack([np.zeros(len(_SHAPE)), np.cumsum(shapes, axis=0)])
    others = (running[high] - running[low] - shapes) * (high - low > 1)[:, None]
    return np.asarray(np.sum(others * shapes, axis=1) / (np.linalg.norm(others, axis=1) + 1e-150))


def _tilts(y: Floats, index: Ints, steepest: Floats) -> tuple[Floats, Floats]:
    """The baseline's slope a sample under each pulse's rise and under its peak, where it is enough
    to move a landmark."""
    chords = np.where(np.diff(index) < 2 * RATE, np.diff(y[index]) / np.diff(index), np.nan)
    padded = np.pad(chords, 2, constant_values=np.nan)
    first, before, after, last = (padded[k : k + len(index)] for k in range(4))
    tilt = np.nan_to_num(np.fmax(before, after) + np.fmin(before, after)) / 2
    # A breath may take only four beats. The mean of two chords then flattens its slope, which the
    # outer two restore, and the slope has changed by the peak, a seventh of a cycle later.
    at_peak = tilt + np.nan_to_num((before + after - first - last) / 8 + (after - before) / 7)

    def kept(x: Floats) -> Floats:
        return np.asarray(x * np.interp(np.abs(x / (steepest - x + 1e-300)), _SWELL, (0, 1)))

    return kept(tilt), kept(at_peak)


def _turn(y: Floats, index: Ints, tilt: Floats) -> Floats:
    rows = y.take(index[:, None] + np.arange(-1, 2), mode="clip") - np.outer(tilt, [-1, 0, 1])
    rows[(index == 0) | (index == len(y) - 1)] = 0
    middles = 3 * np.arange(len(index)) + 1
    return np.asarray(index + (turning_points(rows.ravel(), middles) - middles))


def measure(y: Floats, chosen: Ints) -> Landmarks:
    """Measure the pulses that rise near these samples of an upright waveform."""
    rise = slope(y, _SMOOTHING_S)
    near = np.clip(chosen[:, None] + np.arange(-_NEAR, _NEAR + 1), 0, len(y) - 1)
    best = np.nan_to_num(rise[near], nan=-np.inf).argmax(axis=1)
    index = np.where((best > 0) & (best < 2 * _NEAR), chosen + best - _NEAR, chosen)
    tilt, at_peak = _tilts(y, index, rise[index] / RATE)
    steepest = np.maximum(rise[index] / RATE - tilt, 0)
    upstroke = turning_points(rise, index)

    def ends(tilt: Floats, longest: Floats) -> tuple[Floats, Floats]:
        low, high = np.empty_like(index), np.empty_like(index)
        _feet_and_crests(y, rise[index] / RATE - tilt, tilt, index, longest, low, high)
        return np.minimum(_turn(y, low, tilt), upstroke), np.maximum(_turn(y, high, tilt), upstroke)

    systole = _SYSTOLE_SHARE * np.diff(index, append=len(y))
    longest = systole.clip(_SYSTOLE_S * RATE, _LONGEST_TO_CREST)
    onset, top = ends(tilt, longest)[0], ends(at_peak, longest)[1]
    foot, crest = ends(0 * tilt, np.full(len(index), float(_LONGEST_TO_CREST)))
    around, to_top = Window(index / RATE, -_BEHIND_S, _AHEAD_S), top - upstroke
    # The mean lets the peak glide, where the medians pass from one hump to the other.
    middle, room = around.median(to_top), 0.6 * np.diff(upstroke, append=len(y))
    usual = Window(index / RATE, -_GLIDE_S, 0).mean(middle)
    middle, usual = np.minimum(middle, room), np.minimum(usual, room)
    astray = np.abs(to_top - middle) + np.abs(middle - usual) > _SAME_HUMP_S * RATE
    peak = np.where(astray, upstroke + usual, top)

    size = steepest / (np.fmax(around.quantile(steepest, 0.75), 0.2 * np.abs(tilt)) + 1e-300)
    likeness = _likeness(rise, upstroke, around.low, around.high)
    typical = np.nan_to_num(around.median(np.where(size < _WEAK, np.nan, likeness)))
    clarity = np.minimum(
        np.interp(likeness, _OWN_LIKENESS, (0.0, 0.5, 1.0)),
        np.interp(typical, _USUAL_LIKENESS, (0.0, 0.5, 1.0)),
    )
    return Landmarks(onset, upstroke, peak, foot, crest, size, clarity)
