"""Following the lag from R peak to pulse away from a line: lost samples, and a clock that wanders.

A file with no time stamps does not show where samples were lost. The lag jumps there, and stays.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.matching import match_events
from ppg2ecg.signal.clocks.intervals import Rhythm
from ppg2ecg.signal.clocks.offset import FEWEST_BEATS, SURE_NATS
from ppg2ecg.signal.clocks.rhythm_match import Line, Matcher, refit

_REACH_S = 15.0
"""The most time that may be lost in all."""
_BIN_S = 0.02
_BLOCK = 6
"""In beats. The lag may move by one bin a block, which is twice the largest drift."""
_MOVE_COST, _JUMP_COST = 1.0, 7.0
"""In beats that lie on the track. A jump must pay for itself over more than a block."""
_FAR_COST = 0.02
"""In beats for each second from the line, so that of equal cycles the nearest is taken."""
_SMALL_JUMP_CYCLES = 0.3
"""A smaller jump keeps each pulse with its R peak, so it needs less evidence."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Indices of R peaks and their pulses, and the number of jumps that come before each pair."""

    r_index: Ints
    pulse_index: Ints
    stretch: Ints


def _gains(expected_s: Floats, pulse_s: Floats, n: int) -> Floats:
    """How many of these beats have a pulse at each of `n` lags, near misses counting in part."""
    first, stop = np.searchsorted(pulse_s, [expected_s[0] - _REACH_S, expected_s[-1] + _REACH_S])
    bins = np.round((pulse_s[first:stop, None] - expected_s).ravel() / _BIN_S) + n // 2
    counts = np.bincount(bins[(bins >= 0) & (bins < n)].astype(np.int64), minlength=n)
    return np.convolve(counts, [0.25, 0.8, 1.0, 0.8, 0.25], "same")


def _track(expected_s: Floats, pulse_s: Floats) -> Floats:
    """By Viterbi's algorithm, each beat's lag beyond the expected. It starts near none."""
    n = 2 * round(_REACH_S / _BIN_S) + 1
    states = np.arange(n)
    far = _FAR_COST * _BIN_S * np.abs(states - n // 2)
    best = -_JUMP_COST * np.minimum(np.abs(states - n // 2) / 3, 1)
    blocks = range(0, len(expected_s), _BLOCK)
    came_from = np.empty((len(blocks), n), np.int16)
    for block, first in enumerate(blocks):
        leader = int(np.argmax(best))
        reached, origin = best.copy(), states.copy()
        for source, cost in (
            (np.roll(states, 1), _MOVE_COST),
            (np.roll(states, -1), _MOVE_COST),
            (np.full(n, leader), _JUMP_COST),
        ):
            better = best[source] - cost > reached
            reached[better], origin[better] = best[source[better]] - cost, source[better]
        came_from[block] = origin
        best = reached + _gains(expected_s[first : first + _BLOCK], pulse_s, n) - far
    path = [int(np.argmax(best))]
    for origin in came_from[:0:-1]:
        path.append(int(origin[path[-1]]))
    return _BIN_S * np.repeat(np.array(path[::-1]) - n // 2, _BLOCK)[: len(expected_s)]


def _holds(r: Rhythm, p: Rhythm, line: Line, jump_s: float) -> bool:
    """Whether the beats bear out a lag that a jump has led to."""
    p = p.between(*line(r.time_s[[0, -1]]) + np.array([-1.0, 1.0]))
    if min(len(r), len(p)) < FEWEST_BEATS:
        return False
    matcher = Matcher(r, p)
    match = matcher.score(matcher.refined(line))
    small = abs(jump_s) < _SMALL_JUMP_CYCLES * r.cycle_s
    needed = SURE_NATS + (0.0 if small else math.log(2 * _REACH_S / r.cycle_s))
    return match.evidence > needed and match.locks


def grown(r: Rhythm, p: Rhythm, line: Line, span_s: tuple[float, float], window_s: float) -> Line:
    """Refit a line that holds over a span on ever longer ones, up to the whole."""
    low, high = span_s
    while low > r.time_s[0] or high < r.time_s[-1]:
        low, high = 2 * low - high - 1, 2 * high - low + 1
        line = refit(r.between(low, high).time_s, p.time_s, line, window_s)
    return line


def on_line(r: Rhythm, p: Rhythm, line: Line, window_s: float) -> Pairs:
    i, j = match_events(line(r.time_s), p.time_s, window_s)
    return Pairs(i, j, np.zeros(len(i), np.int64))


def followed(r: Rhythm, p: Rhythm, line: Line, window_s: float, least_jump_s: float) -> Pairs:
    """Pair the beats along the lag's track. A stretch that they do not bear out is left out."""
    expected_s = line(r.time_s)
    first, stop = np.searchsorted(expected_s, p.time_s[[0, -1]] + [-_REACH_S, _REACH_S])
    extra_s = _track(expected_s[first:stop], p.time_s)
    jumps = np.flatnonzero(np.abs(np.diff(extra_s)) > least_jump_s) + 1
    parts, last_s, stretch = [], None, 0
    for beats, lag_s in zip(
        np.split(np.arange(first, stop), jumps), np.split(extra_s, jumps), strict=True
    ):
        level_s = float(np.median(lag_s))
        # Judged with the track's own moves taken out, since a wandering lag keeps to no line.
        part = Rhythm(r.time_s[beats] + lag_s - level_s, r.interval_s[beats])
        moved = replace(line, lag_s=line.lag_s + level_s)
        if np.abs(lag_s).min() > window_s and not _holds(part, p, moved, level_s - (last_s or 0)):
            continue
        stretch += last_s is not None and abs(lag_s[0] - last_s) > least_jump_s
        i, j = match_events(expected_s[beats] + lag_s, p.time_s, window_s)
        parts.append((beats[i], j, np.full(len(i), stretch)))
        last_s = float(lag_s[-1])
    if not parts:
        return on_line(r, p, line, window_s)
    i, j, number = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Pairs(i, j, np.unique(number, return_inverse=True)[1].astype(np.int64))
