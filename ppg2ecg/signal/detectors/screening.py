"""What the look of single pulses does not show: filtered noise, clipping and a stalled sensor."""

from dataclasses import replace

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints, runs, within
from ppg2ecg._util.matching import nearest
from ppg2ecg.beats import Beats
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ppg.nearby import medians, ranges
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.pulses import LONGEST_INTERVAL_S, find_pulses
from ppg2ecg.signal.ppg.waveform import FLAT_S, RATE, Waveform, standardize

_AROUND_S = 12.0
REACH_S = _AROUND_S + 3 * LONGEST_INTERVAL_S
"""How far from a pulse the others lie that it is screened by."""

_SYMMETRIC = 0.3
"""The skewness of the slope is about 0.1 in filtered noise, and over 0.4 in 99 % of real pulses."""
_IRREGULAR = 0.06
"""The relative change between intervals. Noise in a band of an octave or more exceeds it."""
_PATTERNS = (1, 2, 3)
"""An interval recurs after this many beats in a steady rhythm, in bigeminy and in trigeminy."""
_PLATEAU_S = 0.06
"""A round peak stays on one value for less than this, even in 8 bits."""
_OWN_PULSE_S = 1.0
"""A clipped foot or top lies within this of its pulse's peak."""
_STALL_S = 0.3
"""A moving signal that stops for this long, away from its limits, may hide a pulse."""
_JUMP_S = 0.12
"""A rise this soon after such a stall may be the jump back to the true signal."""


def screen(beats: Beats, waveform: Waveform, ppg: Floats, fs: float, offset: int) -> Beats:
    """Give noise quality 0, mark clipped pulses, and break the intervals at stalls.

    Args:
        beats: The pulses of the waveform.
        waveform: The upright waveform.
        ppg, fs, offset: The samples that it was made from, and the first one's place in the input.
    """
    assert beats.upstroke_s is not None
    clipped = np.zeros(len(beats), np.bool_)
    if not len(beats):
        return replace(beats, clipped=clipped)
    at_limit_s, stalls_s, jumps_s = ((spans + offset) / fs for spans in _rests(ppg, fs))
    middle_s = at_limit_s.mean(axis=1)
    near = nearest(beats.time_s, middle_s)
    clipped[near[np.abs(beats.time_s[near] - middle_s) < _OWN_PULSE_S]] = True
    begun = np.searchsorted(stalls_s[:, 0], beats.upstroke_s)
    ended = np.searchsorted(stalls_s[:, 1] + _JUMP_S, np.r_[-np.inf, beats.upstroke_s[:-1]])
    is_step = within(beats.upstroke_s, jumps_s + np.array([-_JUMP_S, _JUMP_S]))
    return replace(
        beats,
        quality=np.where(_is_noise(beats, waveform) | is_step, 0.0, beats.quality),
        follows_gap=beats.follows_gap | (begun > ended),
        clipped=clipped,
    )


def _is_noise(beats: Beats, waveform: Waveform) -> Bools:
    """Filtered noise has smooth waves that pass for clean pulses.

    But they come irregularly, and they also fall as fast as they rise. The pulses of an arrhythmia
    are irregular but not symmetric, and those of a narrow filter are symmetric but steady.
    """
    assert beats.upstroke_s is not None
    index = np.rint(beats.upstroke_s * RATE).astype(np.int64) - waveform.first
    steps = np.nan_to_num(np.diff(waveform.values[: index[-1] + 2]))
    count = np.diff(index)
    mean, second, third = (
        np.add.reduceat(x, index)[:-1] / count
        for x in (steps, steps * steps, steps * steps * steps)
    )
    spread = np.sqrt(np.maximum(second - mean**2, 1e-200))
    skewness = np.r_[np.nan, (third - 3 * mean * second + 2 * mean**3) / spread**3]
    around = ranges(index, -_AROUND_S, _AROUND_S)
    symmetric = np.abs(medians(np.where(beats.follows_gap, np.nan, skewness), *around)) < _SYMMETRIC
    if not symmetric.any():
        return symmetric
    intervals = np.log(replace(beats, time_s=beats.upstroke_s).intervals_s)
    for lag in _PATTERNS:
        earlier = np.r_[np.full(lag, np.nan), intervals][: len(intervals)]
        symmetric &= ~(medians(np.abs(intervals - earlier), *around) < _IRREGULAR)
    return symmetric


def _rests(ppg: Floats, fs: float) -> tuple[Ints, Ints, Ints]:
    """Spans of samples: rests at the sensor's limit, stalls elsewhere, and jumps between stalls."""
    held = runs(ppg[1:] == ppg[:-1]) + np.array([0, 1])
    length = held[:, 1] - held[:, 0]
    brief = (length > _PLATEAU_S * fs) & (length < FLAT_S * fs)
    held, length = held[brief], length[brief]
    if not len(held):
        return held, held, held
    from scipy.ndimage import maximum_filter1d

    # A coarse converter rests on each step of a slow fall, where a stall comes out of the blue.
    sudden = held[:, 0] != np.r_[-1, held[:-1, 1]]
    long = length >= _STALL_S * fs
    jumps = held[~sudden & long & np.roll(long, 1)][:, [0, 0]]
    at_limit, width = np.zeros(len(held), np.bool_), 2 * round(_AROUND_S * fs) + 1
    for x in (ppg, -ppg):
        limit = maximum_filter1d(np.where(np.isnan(x), -np.inf, x), width, mode="nearest")
        at_limit |= x[held[:, 0]] == limit[held[:, 0]]
    return held[at_limit], held[~at_limit & sudden & long], jumps


def noise_spans(ppg: Signal) -> Floats:
    """The spans in seconds, shape (n, 2), whose pulses are filtered noise."""
    waveform = turn_upright(standardize(ppg.values, ppg.fs))[0]
    beats = find_pulses(waveform)
    if not len(beats):
        return np.empty((0, 2))
    first_and_last = runs(_is_noise(beats, waveform)) - np.array([0, 1])
    return np.asarray(ppg.start_s + beats.time_s[first_and_last] + np.array([-1e-3, 1e-3]))


def screened(beats: Beats, spans: Floats) -> Beats:
    """Give quality 0 to the beats within the spans."""
    return replace(beats, quality=np.where(within(beats.time_s, spans), 0.0, beats.quality))
