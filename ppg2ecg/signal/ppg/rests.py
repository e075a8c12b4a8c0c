"""Where the raw samples rest on one value, which no smoothed waveform shows: clips and stalls."""

from dataclasses import replace

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats, Ints, runs, within
from ppg2ecg.common.matching import nearest
from ppg2ecg.signal.ppg.waveform import FLAT_S

_AROUND_S = 12.0
"""The sensor's limit is the furthest value within this time."""
_PLATEAU_S = 0.06
"""A round peak stays on one value for less than this, even in 8 bits."""
_OWN_PULSE_S = 1.0
"""A clipped foot or top lies within this of its pulse's peak."""
_STALL_S = 0.3
"""A moving signal that stops for this long, away from its limits, may hide a pulse."""
_JUMP_S = 0.12
"""A rise this soon after such a stall may be the jump back to the true signal."""


def marked(beats: Beats, ppg: Floats, fs: float, offset: int) -> Beats:
    """Mark clipped pulses, break the intervals at stalls, and give a step between two quality 0.

    Args:
        ppg, fs, offset: The samples that the beats lie in, and the first one's place in the input.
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
        quality=np.where(is_step, 0.0, beats.quality),
        follows_gap=beats.follows_gap | (begun > ended),
        clipped=clipped,
    )


def _rests(ppg: Floats, fs: float) -> tuple[Ints, Ints, Ints]:
    """Spans of samples: rests at the sensor's limit, stalls elsewhere, and jumps between stalls."""
    held = runs(ppg[1:] == ppg[:-1]) + np.array([0, 1])
    length = held[:, 1] - held[:, 0]
    brief = (length > _PLATEAU_S * fs) & (length < FLAT_S * fs)
    held, length = held[brief], length[brief]
    if not len(held):
        return held, held, held
    # A coarse converter rests on each step of a slow fall, where a stall comes out of the blue.
    sudden = held[:, 0] != np.r_[-1, held[:-1, 1]]
    long = length >= _STALL_S * fs
    jumps = held[~sudden & long & np.roll(long, 1)][:, [0, 0]]
    at, reach = held[:, 0], round(_AROUND_S * fs)
    edges = np.column_stack([at - reach, at + reach + 1]).clip(0, len(ppg)).ravel()
    cuts, place = np.unique(np.append(edges, len(ppg)), return_inverse=True)
    at_limit = np.zeros(len(held), np.bool_)
    for furthest in (np.fmax, np.fmin):
        # Of the stretches between all the windows' edges, and then of those in each window.
        between = np.append(furthest.reduceat(ppg, cuts[:-1]), np.nan)
        at_limit |= ppg[at] == furthest.reduceat(between, place[:-1])[::2]
    return held[at_limit], held[~at_limit & sudden & long], jumps
