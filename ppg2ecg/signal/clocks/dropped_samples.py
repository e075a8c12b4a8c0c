"""The sawtooth delay that MIMIC's bedside monitors put on the PPG, read from the PPG alone.

Their PPG module runs on a clock about 0.05 % fast, so its signal falls behind the ECG until the
monitor drops samples to catch up: one now and then, and four together every 100 s or so. The
module also rescales its output every 256 samples, which leaves a small step of fixed shape.
Those ticks arrive earlier by each dropped sample, so following them counts the drops.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ppg2ecg._util.arrays import Floats, Ints, runs
from ppg2ecg.signal.ppg import pulses
from ppg2ecg.signal.ppg.waveform import values_at

_FS = 125.0
_MIMIC_IV_FS = 124.945
"""MIMIC-IV states this for the samples that MIMIC-III calls 125 Hz."""
_FRAME = 256
_FRAME_S = _FRAME / _FS
_HOP, _BEHIND, _AHEAD = 16, 90, 34
"""In frames: one track serves a hop, and is followed this far to either side of it."""

BEHIND_S = (_BEHIND + _HOP + 2) * _FRAME_S
AHEAD_S = (_AHEAD + _HOP + 2) * _FRAME_S

_LOWEST_FS = 90.0
_TICK = np.array([0, 0, 0, 0, 0, 0.65, 1.0, 0.45, 0.17, 0.06, 0.02, 0, 0, 0])
"""A tick in the first difference of the signal."""

_DROP_COST = np.array([0.0, 4.0, 7.0, 7.0, 6.0, 7.5, 12.0])
"""Negative log odds of dropping 0, 1, 2... samples within a frame."""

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
_PULSES_BEHIND = _BEHIND - math.ceil((pulses.BEHIND_S + _SPANNED_S) / _FRAME_S)
_PULSES_AHEAD = _AHEAD - math.ceil((pulses.AHEAD_S + _SPANNED_S) / _FRAME_S)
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
_FRAMES_AT_ONCE, _WINDOWS_AT_ONCE = 128, 48
"""So many fit the processor's cache."""


def _changes(ppg: Floats, start: float, step: float, count: int) -> Floats:
    """The first differences at the module's rate, from `ppg[start]` on. NaN outside the PPG."""
    if step != 1 or abs(start - round(start)) > 1e-6:
        return np.diff(values_at(ppg, start + step * np.arange(-1, count)))
    first, values = round(start) - 1, np.full(count + 1, np.nan)
    inside = ppg[max(first, 0) : max(first + count + 1, 0)]
    values[max(-first, 0) :][: len(inside)] = inside
    return np.diff(values)


def _evidence(ppg: Floats, start: float, step: float, n_frames: int) -> Odds:
    """Log odds of a tick at each sample, shape (n_frames, 256), from `ppg[start]` on."""
    change = _changes(ppg, start, step, n_frames * _FRAME + len(_TICK) - 1)
    rest: Floats = np.correlate(change**2, np.ones(len(_TICK)))
    part: Floats
    for row in _BASIS:
        part = np.correlate(change, row) ** 2
        rest -= part
    part, rest = part.reshape(-1, _FRAME), np.maximum(rest, 0).reshape(-1, _FRAME)
    sample = np.sort(rest[:, ::8], axis=1)
    median = sample[np.arange(n_frames), np.isfinite(sample).sum(axis=1) // 2, None]
    floor = np.where(median > 0, _NOISE_FLOOR * median, np.nan)
    odds = np.nan_to_num(_ODDS_SCALE * np.log1p(part / (rest + floor)))
    odds -= odds.mean(axis=1, keepdims=True)
    odds *= np.clip(_ODDS_SD / (odds.std(axis=1, keepdims=True) + 1e-9), 1, _MOST_RAISED)
    return np.asarray(np.round(_UNIT * np.minimum(odds, _MOST_ODDS)), np.int16)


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
    return np.where(shortening_s < 2 * _LARGE_DROP_S, np.clip(odds, 0, _MOST_FAVOUR), 0.0)


def _follow(evidence: Odds, favour: Odds) -> tuple[Ints, Ints, Floats]:
    """The likeliest tracks of several windows at once, from odds of shape (frames, 256, windows).

    `favour` lowers the cost of a large drop, and has the shape (frames, windows). So have each
    tick's place and the samples dropped so far, which are returned with each track's log odds.
    """
    n_frames, _, n_windows = evidence.shape
    steps = np.arange(len(_DROP_COST))[:, None]
    lowered = _UNIT * _DROP_COST[:, None] - (steps >= _LARGE_DROP) * favour[:, None]
    costs = lowered.astype(np.int16)
    best = np.zeros((n_frames + 1, _FRAME + len(steps), n_windows), np.int16)
    for frame, cost in enumerate(costs):
        before, reached = best[frame], best[frame + 1, :_FRAME]
        reached[:] = before[:_FRAME]
        for drop in range(1, len(cost)):
            np.maximum(reached, before[drop : drop + _FRAME] - cost[drop], out=reached)
        reached += evidence[frame]
        best[frame + 1, _FRAME:] = reached[: len(cost)]
    places, drops = np.empty((2, n_frames, n_windows), np.int64)
    place, windows = best[-1].argmax(axis=0), np.arange(n_windows)
    for frame in range(n_frames - 1, -1, -1):
        places[frame] = place
        drops[frame] = (best[frame][place + steps, windows] - costs[frame]).argmax(axis=0)
        place = (place + drops[frame]) % _FRAME
    return places, np.cumsum(drops, axis=0), best[-1].max(axis=0) / _UNIT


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
    return np.asarray(np.clip(slip - slip.mean(), -_LARGEST_S, _LARGEST_S))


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
    evidence = np.empty((n_frames, _FRAME), np.int16)
    for at in range(0, n_frames, _FRAMES_AT_ONCE):
        block = evidence[at : at + _FRAMES_AT_ONCE]
        block[:] = _evidence(ppg, start + at * _FRAME * fs / _FS, fs / _FS, len(block))
    frames = times_s / _FRAME_S - first
    live = np.convolve(evidence.any(axis=1), np.ones(3))[1:-1] > 0
    shortening_s = _shortening(times_s, np.arange(first, first + n_frames, dtype=float) * _FRAME_S)
    windows = [
        (max(hop - _BEHIND, begin), min(hop + _HOP + _AHEAD, end), hop, served)
        for begin, end in runs(live)
        for hop in range(begin - (first + begin) % _HOP, end, _HOP)
        for served in [slice(*np.searchsorted(frames, [max(hop, begin), min(hop + _HOP, end)]))]
        if served.stop > served.start
    ]
    for at in range(0, len(windows), _WINDOWS_AT_ONCE):
        batch = windows[at : at + _WINDOWS_AT_ONCE]
        # A short window is filled up in front, with frames that favour no place.
        longest = max(high - low for low, high, *_ in batch)
        stacked = np.zeros((longest, _FRAME, len(batch)), np.int16)
        favour = np.zeros((longest, len(batch)), np.int16)
        for k, (low, high, hop, _) in enumerate(batch):
            stacked[low - high :, :, k] = evidence[low:high]
            # Pulses near a window's ends depend on samples beyond its reach.
            near = np.arange(max(hop - _PULSES_BEHIND, low), min(hop + _HOP + _PULSES_AHEAD, high))
            favour[near - high, k] = np.round(_UNIT * _favour(shortening_s[near]))
        places, drops, odds = _follow(stacked, favour)
        for k, (low, high, _, served) in enumerate(batch):
            ticks = np.arange(low, high) + places[low - high :, k] / _FRAME
            slip[served] = np.interp(frames[served], ticks, _slip(drops[low - high :, k], odds[k]))
    return slip
