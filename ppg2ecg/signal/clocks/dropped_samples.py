"""The sawtooth delay that MIMIC's bedside monitors put on the PPG, read from the PPG alone.

Their PPG module runs on a clock about 0.05 % fast, so its signal falls behind the ECG until the
monitor drops samples to catch up: one now and then, and four together every 100 s or so. The
module also rescales its output every 256 samples, which leaves a small step of fixed shape.
Those ticks arrive earlier by each dropped sample, so following them counts the drops.
"""

import math

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints, runs
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.waveform import at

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

_NOISE_FLOOR, _ODDS_SCALE = 0.2, 2.5
"""A tick's power is set against the local residual plus this share of the frame's median one,
and the log of that ratio is scaled to log odds."""
_LEAST_ODDS, _ODDS_A_FRAME = 14.0, 0.2
"""The log odds that the best track must beat: what it can reach in a PPG with no ticks."""
_LEAST_DRIFT_SHARE = 0.15
"""A module that drops under this share of the usual number of samples keeps time."""
_PRIOR_DRIFT_S = 200.0
"""The usual drift weighs as much as the drops of this long: two cycles of the sawtooth."""

_LARGEST_S = 0.022
"""Half the sawtooth's height, which is five samples and a little."""
_DRIFT = 5.3e-4
"""The usual excess of the module's clock rate."""


def _basis() -> Floats:
    """Orthonormal rows: four for a smooth pulse, then what a tick adds to them."""
    smooth = np.vander(np.linspace(-1, 1, len(_TICK)), 4)
    return np.ascontiguousarray(np.linalg.qr(np.column_stack([smooth, _TICK]))[0].T)


@kernel
def _evidence(ppg: Floats, start: float, step: float, n_frames: int, basis: Floats) -> Floats:
    """Log odds of a tick at each sample, shape (n_frames, 256), from `ppg[start]` on."""
    width = basis.shape[1]
    evidence = np.zeros((n_frames, _FRAME))
    change, power = np.empty(_FRAME + width), np.empty(_FRAME)
    rest, part = np.empty(_FRAME), np.empty(_FRAME)
    for frame in range(n_frames):
        last = at(ppg, start + (frame * _FRAME - 1) * step)
        for i in range(len(change)):
            value = at(ppg, start + (frame * _FRAME + i) * step)
            change[i], last = value - last, value
        power[:] = 0.0
        for j in range(width):
            for i in range(_FRAME):
                power[i] += change[i + j] ** 2
        for row in basis:
            part[:] = 0.0
            for j in range(width):
                for i in range(_FRAME):
                    part[i] += row[j] * change[i + j]
            for i in range(_FRAME):
                power[i] -= part[i] ** 2
        rest[:] = power
        floor = _NOISE_FLOOR * np.nanmedian(rest[::8])
        if floor > 0:
            for i in range(_FRAME):
                odds = _ODDS_SCALE * np.log1p(part[i] ** 2 / (rest[i] + floor))
                evidence[frame, i] = odds if odds > 0 else 0.0
            evidence[frame] -= evidence[frame].mean()
    return evidence


@kernel
def _follow(evidence: Floats) -> tuple[Ints, Ints, float]:
    """The likeliest track: each tick's place, the samples dropped so far, and its log odds."""
    dropped = np.zeros(evidence.shape, np.int8)
    best = np.zeros(_FRAME + len(_DROP_COST))
    reached = np.empty(_FRAME)
    for frame in range(len(evidence)):
        reached[:] = best[:_FRAME]
        for drop in range(1, len(_DROP_COST)):
            for i in range(_FRAME):
                odds = best[i + drop] - _DROP_COST[drop]
                better = odds > reached[i] + 1e-6
                dropped[frame, i] = drop if better else dropped[frame, i]
                reached[i] = odds if better else reached[i]
        best[:_FRAME] = reached + evidence[frame]
        best[_FRAME:] = best[: len(_DROP_COST)]
    place = np.argmax(best[:_FRAME])
    odds = best[place]
    places, drops = np.empty(len(evidence), np.int64), np.empty(len(evidence), np.int64)
    for frame in range(len(evidence) - 1, -1, -1):
        places[frame], drops[frame] = place, dropped[frame, place]
        place = (place + drops[frame]) % _FRAME
    return places, np.cumsum(drops), odds


def _slip(evidence: Floats) -> tuple[Floats, Floats]:
    """Each frame's tick, in frames, and the delay there about its mean. NaN if no ticks show."""
    places, drops, odds = _follow(evidence)
    n = len(evidence)
    ticks = np.arange(n) + places / _FRAME
    if odds < _LEAST_ODDS + _ODDS_A_FRAME * n:
        return ticks, np.full(n, np.nan)
    time_s, lost_s = (np.arange(n) - (n - 1) / 2) * _FRAME_S, drops / _FS
    if lost_s[-1] < _LEAST_DRIFT_SHARE * _DRIFT * n * _FRAME_S:  # other modules tick, but keep time
        return ticks, np.zeros(n)
    prior_weight = _PRIOR_DRIFT_S**3 / 12 / _FRAME_S
    drift = (time_s @ lost_s + prior_weight * _DRIFT) / (time_s @ time_s + prior_weight)
    slip = drift * time_s - lost_s
    return ticks, np.clip(slip - slip.mean(), -_LARGEST_S, _LARGEST_S)


def clock_slip(ppg: Floats, fs: float, times_s: Floats, offset: int = 0) -> Floats:
    """How late the PPG is at each time, in seconds about its mean delay; NaN where unknown.

    `ppg[0]` is sample `offset` of the input, and times count from the input's start.
    """
    if abs(fs - _MIMIC_IV_FS) < 0.01:
        times_s, fs = times_s * fs / _FS, _FS
    slip = np.full(len(times_s), np.nan)
    first = math.floor(offset / fs / _FRAME_S)
    n_frames = math.ceil((offset + len(ppg)) / fs / _FRAME_S) - first
    if fs < _LOWEST_FS or len(times_s) == 0:
        return slip
    start = first * _FRAME_S * fs - offset
    evidence = _evidence(ppg, start, fs / _FS, n_frames, _basis())
    frames = times_s / _FRAME_S - first
    live = np.convolve(evidence.any(axis=1), np.ones(3))[1:-1] > 0
    for begin, end in runs(live):
        for hop in range(begin - (first + begin) % _HOP, end, _HOP):
            low, high = max(hop - _BEHIND, begin), min(hop + _HOP + _AHEAD, end)
            served = slice(*np.searchsorted(frames, [max(hop, begin), min(hop + _HOP, end)]))
            ticks, delay = _slip(evidence[low:high])
            slip[served] = np.interp(frames[served] - low, ticks, delay)
    return slip
