"""The sawtooth delay that MIMIC's bedside monitors put on the PPG, read from the PPG alone.

Their PPG module runs on a clock about 0.05 % fast, so its signal falls behind the ECG until the
monitor drops samples to catch up: one now and then, and four together every 100 s or so. The
module also rescales its output every 256 samples, which leaves a small step of fixed shape.
Those ticks arrive earlier by each dropped sample, so following them counts the drops.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats, Ints, runs
from ppg2ecg.common.jit import kernel
from ppg2ecg.common.threads import side_by_side
from ppg2ecg.signal.ppg.waveform import values_at
from ppg2ecg.signal.runner import Reach

_FS = 125.0
_MIMIC_IV_FS = 124.945
"""MIMIC-IV states this for the samples that MIMIC-III calls 125 Hz."""
_FRAME = 256
_FRAME_S = _FRAME / _FS
_HOP, _BEHIND, _AHEAD = 16, 90, 34
"""In frames: one track serves a hop, and is followed this far to either side of it."""

_PULSES_BEHIND, _PULSES_AHEAD = 5, 17
"""The same for the pulses that are consulted."""
REACH = Reach((_BEHIND + _HOP + 2) * _FRAME_S, (_PULSES_AHEAD + _HOP + 6) * _FRAME_S)
"""Among the pulses. The pulse train's own reach covers the samples further ahead."""

_LOWEST_FS = 90.0
_TICK = np.array([0, 0, 0, 0, 0, 0.65, 1.0, 0.45, 0.17, 0.06, 0.02, 0, 0, 0])
"""A tick in the first difference of the signal."""

_DROP_COST = np.array([0.0, 4.0, 7.0, 7.0, 6.0, 7.5, 12.0])
"""Negative log odds of dropping 0, 1, 2... samples within a frame."""
_WIDTH, _DROPS = len(_TICK), len(_DROP_COST)

_NOISE_FLOOR, _ODDS_SCALE = 0.6, 2.5
"""A tick's power is set against the local residual plus this share of the frame's median one,
and the log of that ratio is scaled to log odds."""
_ODDS_SD, _MOST_RAISED = 0.65, 3.0
"""Rounding to 8 bits adds to the residual, which shrinks all odds against the cost of a drop. So
a frame's odds are raised to this standard deviation, by this factor at most."""
_LEAST_ODDS, _ODDS_A_FRAME = 14.0, 0.25
"""The log odds that the best track must beat: what it can reach in a PPG with no ticks."""
_LEAST_DRIFT_SHARE, _CLEAR_ODDS_A_FRAME = 0.15, 1.5
"""A module that drops under this share of the usual number of samples keeps time, if its ticks
are this clear. Among fainter ones the drops may have been missed."""
_LARGE_DROP, _LARGE_DROP_S, _MOST_FAVOUR = 3, 0.035, 5.0
"""A drop of so many samples or more takes about this long out of the pulses' intervals, which in
a steady rhythm times it better than faint ticks do. It never outweighs the drop's cost."""
_SPANNED, _SPANNED_S = 4, 8.0
"""The intervals over which that shows, and how far from it the pulses compared may lie."""
_PRIOR_DRIFT_S = 200.0
"""The usual drift weighs as much as the drops of this long: two cycles of the sawtooth."""

_LARGEST_S = 0.022
"""Half the sawtooth's height, which is five samples and a little."""
_DRIFT = 5.3e-4
"""The usual excess of the module's clock rate."""

_BASIS = np.linalg.qr(np.column_stack([np.vander(np.linspace(-1, 1, len(_TICK)), 4), _TICK]))[0].T
"""Orthonormal rows: four for a smooth pulse, then what a tick adds to them."""

Odds = NDArray[np.int16]
_UNIT, _MOST_ODDS = 16, 14.0
"""Log odds are whole sixteenths, and so capped that a window's sum fits 16 bits. Whole numbers
are quick, and give the same track however the signal is cut into chunks."""
_FRAMES_AT_ONCE = 64
"""So many fit the processor's cache."""


def _changes(ppg: Floats, start: float, step: float, count: int) -> Floats:
    """The first differences at the module's rate, from `ppg[start]` on. NaN outside the PPG."""
    if step != 1 or abs(start - round(start)) > 1e-6:
        return np.diff(values_at(ppg, start + step * np.arange(-1, count)))
    first, values = round(start) - 1, np.full(count + 1, np.nan)
    inside = ppg[max(first, 0) : max(first + count + 1, 0)]
    values[max(-first, 0) :][: len(inside)] = inside
    return np.diff(values)


@kernel
def _powers(change: Floats, basis: Floats, tick: Floats, rest: Floats) -> None:
    """From each sample on: the power of a tick, and what neither it nor a smooth pulse explains."""
    for frame in range(len(tick)):
        part, left, x = tick[frame], rest[frame], change[frame * _FRAME :]
        for i in range(_FRAME):
            a = b = c = d = e = power = 0.0
            for j in range(_WIDTH):
                value = x[i + j]
                power += value * value
                a += basis[0, j] * value
                b += basis[1, j] * value
                c += basis[2, j] * value
                d += basis[3, j] * value
                e += basis[4, j] * value
            part[i], left[i] = e * e, power - a * a - b * b - c * c - d * d - e * e


def _evidence(ppg: Floats, start: float, step: float, n_frames: int) -> Odds:
    """Log odds of a tick at each sample, shape (n_frames, 256), from `ppg[start]` on."""
    odds, rest = np.empty((2, n_frames, _FRAME))
    _powers(_changes(ppg, start, step, n_frames * _FRAME + _WIDTH - 1), _BASIS.copy(), odds, rest)
    np.maximum(rest, 0, out=rest)
    sample = np.sort(rest[:, ::8], axis=1)
    median = sample[np.arange(n_frames), np.isfinite(sample).sum(axis=1) // 2, None]
    rest += np.where(median > 0, _NOISE_FLOOR * median, np.nan)
    odds /= rest
    np.fmax(np.log1p(odds, out=odds), 0, out=odds)
    odds -= odds.mean(axis=1, keepdims=True)
    spread = _ODDS_SCALE * np.sqrt(np.einsum("ij,ij->i", odds, odds) / _FRAME)[:, None]
    odds *= _UNIT * _ODDS_SCALE * np.clip(_ODDS_SD / (spread + 1e-9), 1, _MOST_RAISED)
    return np.rint(np.minimum(odds, _UNIT * _MOST_ODDS, out=odds), out=odds).astype(np.int16)


def _shortening(pulses_s: Floats, at_s: Floats) -> Floats:
    """By how much the `_SPANNED` intervals round each time are shorter than those either side."""
    k = np.searchsorted(pulses_s, at_s)[:, None] + _SPANNED * np.arange(4) - 3 * _SPANNED // 2
    spans_s = np.diff(pulses_s.take(k, mode="clip"), axis=1)
    whole = (k[:, 0] >= 0) & (k[:, -1] < len(pulses_s))
    whole &= np.abs(pulses_s.take(k, mode="clip") - at_s[:, None]).max(axis=1) < _SPANNED_S
    return np.where(whole, spans_s @ [0.5, -1.0, 0.5], np.nan)


def _favour(shortening_s: Floats) -> Floats:
    """Log odds of a large drop in each frame, from the pulses. Only a steady rhythm gives any."""
    known = np.sort(np.abs(shortening_s[np.isfinite(shortening_s)]))
    if not len(known):
        return np.zeros(len(shortening_s))
    sd_s = max(1.48 * known[len(known) // 2], _LARGE_DROP_S / 4)
    odds = _LARGE_DROP_S * (shortening_s - _LARGE_DROP_S / 2) / sd_s**2
    return np.where(
        shortening_s < 2 * _LARGE_DROP_S, np.minimum(np.maximum(odds, 0), _MOST_FAVOUR), 0.0
    )


@kernel
def _viterbi(evidence: Odds, costs: Odds, best: Odds, places: Ints, drops: Ints) -> int:
    """Fill in each frame's place and drop, and return the track's odds. `best` starts as zeros."""
    most = np.empty(_FRAME, np.int16)
    for frame in range(len(evidence)):
        before, reached, odds, cost = best[frame], best[frame + 1], evidence[frame], costs[frame]
        for i in range(_FRAME):
            most[i] = before[i]
        for drop in range(1, _DROPS):
            moved, price = before[drop:], cost[drop]
            for i in range(_FRAME):
                most[i] = max(most[i], np.int16(moved[i] - price))
        for i in range(_FRAME):
            reached[i] = most[i] + odds[i]
        for i in range(_DROPS):
            reached[_FRAME + i] = reached[i]
    last, place = best[len(evidence)], 0
    for i in range(_FRAME):
        place = i if last[i] > last[place] else place
    total = int(last[place])
    for frame in range(len(evidence) - 1, -1, -1):
        before, cost, chosen = best[frame], costs[frame], 0
        for drop in range(1, _DROPS):
            if before[place + drop] - cost[drop] > before[place + chosen] - cost[chosen]:
                chosen = drop
        places[frame], drops[frame] = place, chosen
        place = (place + chosen) % _FRAME
    return total


def _follow(evidence: Odds, favour: Floats) -> tuple[Ints, Ints, float]:
    """The likeliest track: each tick's place, the samples dropped so far, and its log odds.

    `favour` lowers the cost of a large drop in each frame.
    """
    large = np.arange(_DROPS) >= _LARGE_DROP
    costs = (_UNIT * _DROP_COST - large * np.rint(_UNIT * favour)[:, None]).astype(np.int16)
    best = np.zeros((len(evidence) + 1, _FRAME + _DROPS), np.int16)
    places, drops = np.empty((2, len(evidence)), np.int64)
    total = _viterbi(evidence, costs, best, places, drops)
    return places, np.cumsum(drops), total / _UNIT


def _slip(drops: Ints, odds: float) -> Floats:
    """The delay at each frame's tick, about its mean. NaN if no ticks show."""
    n = len(drops)
    if odds < _LEAST_ODDS + _ODDS_A_FRAME * n:
        return np.full(n, np.nan)
    time_s, lost_s = (np.arange(n) - (n - 1) / 2) * _FRAME_S, drops / _FS
    if lost_s[-1] < _LEAST_DRIFT_SHARE * _DRIFT * n * _FRAME_S:
        return np.full(n, 0.0 if odds > _CLEAR_ODDS_A_FRAME * n else np.nan)
    prior_weight = _PRIOR_DRIFT_S**3 / 12 / _FRAME_S
    drift = (time_s @ lost_s + prior_weight * _DRIFT) / (time_s @ time_s + prior_weight)
    slip = drift * time_s - lost_s
    return np.asarray(np.minimum(np.maximum(slip - slip.sum() / n, -_LARGEST_S), _LARGEST_S))


def clock_slip(ppg: Floats, fs: float, times_s: Floats, offset: int = 0) -> Floats:
    """How late the PPG is at each pulse, in seconds about its mean delay; NaN where unknown.

    `ppg[0]` is sample `offset` of the input, and the pulses' times count from the input's start.
    """
    if abs(fs - _MIMIC_IV_FS) < 0.01:
        times_s, fs = times_s * fs / _FS, _FS
    slip = np.full(len(times_s), np.nan)
    first = math.floor(offset / fs / _FRAME_S)
    n_frames = math.ceil((offset + len(ppg)) / fs / _FRAME_S) - first
    if fs < _LOWEST_FS or len(times_s) == 0:
        return slip
    start = first * _FRAME_S * fs - offset

    def evidence_from(at: int) -> Odds:
        count = min(_FRAMES_AT_ONCE, n_frames - at)
        return _evidence(ppg, start + at * _FRAME * fs / _FS, fs / _FS, count)

    evidence = np.concatenate(side_by_side(evidence_from, range(0, n_frames, _FRAMES_AT_ONCE)))
    frames = times_s / _FRAME_S - first
    live = np.convolve(evidence.any(axis=1), np.ones(3))[1:-1] > 0
    shortening_s = _shortening(times_s, np.arange(first, first + n_frames, dtype=float) * _FRAME_S)
    for begin, end in runs(live).tolist():
        for hop in range(begin - (first + begin) % _HOP, end, _HOP):
            served = slice(*frames.searchsorted([max(hop, begin), min(hop + _HOP, end)]))
            if served.stop == served.start:
                continue
            low, high = max(hop - _BEHIND, begin), min(hop + _HOP + _AHEAD, end)
            # Pulses near a window's ends depend on samples beyond its reach.
            near = max(hop - _PULSES_BEHIND, low), min(hop + _HOP + _PULSES_AHEAD, high)
            favour = np.zeros(high - low)
            favour[near[0] - low : near[1] - low] = _favour(shortening_s[near[0] : near[1]])
            places, drops, odds = _follow(evidence[low:high], favour)
            ticks = np.arange(low, high) + places / _FRAME
            slip[served] = np.interp(frames[served], ticks, _slip(drops, odds))
    return slip
