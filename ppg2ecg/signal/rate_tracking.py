"""The default rate estimator, and the verdict on whether there is a pulse at all."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ppg2ecg.arrays import Bools, Floats, Ints
from ppg2ecg.recording import GOOD_QUALITY
from ppg2ecg.signal import amtc
from ppg2ecg.signal.polarity import turn_upright
from ppg2ecg.signal.pulses import find_pulses
from ppg2ecg.signal.rate_windows import SEARCH_BPM, Windows, vertices

_FLOOR_S = 30.0
_FLOOR_BPM = 100.0
_FLOOR_GRID_BPM = 4.0
_DEEPEST_FLOOR = 0.02
_HARMONIC_WEIGHTS = {2: 0.5, 3: 0.25}
_HARMONIC_CAP = 2.0
_WALK_SD_BPM = 5.0
_LEAP_COST = 6.0
_CLEAN_SHARE = 0.7
_GUIDE_WIDTH = 0.1
_GUIDE_WEIGHT = 1.0
_EVIDENCE_S = 30.0


@dataclass(frozen=True, eq=False)
class Pulse:
    """For each window: the tracked rate, whether a pulse is there, and the clean beats' rate."""

    rate_bpm: Floats
    present: Bools
    counted_bpm: Floats


def follow_pulse(windows: Windows) -> Pulse:
    """Track the rate by AMTC, with these departures from Zhu, who tracks plain magnitudes.

    The spectrum is divided by its noise floor, so that slow noise does not win. A peak is
    credited with its harmonics, as he suggests in 4.7.2. Where the waveform shows clean beats,
    their rate draws the trace, like a soft constraint region. The trace may leap at a cost.
    """
    band = windows.bins(SEARCH_BPM)
    floor = _noise_floor(windows)
    counted = _counted_rate(windows)
    salience = _salience(windows, floor, band)
    distance = np.log(windows.bpm[band] / counted[:, None]) / _GUIDE_WIDTH
    guide = np.nan_to_num(np.exp(-0.5 * distance**2))
    trace = band[amtc.track((salience + _GUIDE_WEIGHT * guide).T, walk=_walk(windows)).bins[0]]
    present = windows.covered & (np.isfinite(counted) | _stands_out(windows, floor, trace))
    return Pulse(_refine(windows, trace) * windows.bin_bpm, present, counted)


def _walk(windows: Windows) -> amtc.Walk:
    """The same smoothness in bpm and seconds, whatever the step and the bins."""
    step_sd = _WALK_SD_BPM * math.sqrt(windows.step_s) / windows.bin_bpm
    weight = 1 / min(windows.step_s, windows.length_s)
    return amtc.Walk(
        max_step=math.ceil(3.5 * step_sd),
        step_sd=step_sd,
        weight=weight,
        jump=math.exp(-_LEAP_COST),
    )


def _noise_floor(windows: Windows) -> Floats:
    """The power between the peaks: a median across frequency of the spectrum around each time."""
    stride = round(_FLOOR_GRID_BPM / windows.bin_bpm)
    level = windows.power[:, windows.bins(SEARCH_BPM)].mean(axis=1, keepdims=True) + 1e-300
    shapes = windows.power[:, ::stride] / level
    span = windows.count(_FLOOR_S)
    weight = uniform_filter1d(windows.covered.astype(np.float64), span)[:, None]
    mean = uniform_filter1d(shapes, span, axis=0) / np.maximum(weight, 0.5 / span)
    # The band-pass empties the lowest bins, which would pull the median down.
    lowest = round(SEARCH_BPM[0] / _FLOOR_GRID_BPM)
    mean[:, :lowest] = mean[:, lowest - 1 : lowest + 2].max(axis=1, keepdims=True)
    coarse = median_filter(mean, (1, round(_FLOOR_BPM / _FLOOR_GRID_BPM) | 1), mode="nearest")
    fine = uniform_filter1d(np.repeat(coarse, stride, axis=1), stride, axis=1)
    fine = np.pad(fine[:, stride // 2 :], ((0, 0), (0, stride)), "edge")[:, : len(windows.bpm)]
    return np.asarray(np.maximum(fine, 1e-9) * level)


def _salience(windows: Windows, floor: Floats, band: Ints) -> Floats:
    """From 0 to 1, how much each frequency looks like the fundamental of a pulse."""
    top = windows.power[:, band].max(axis=1, keepdims=True)
    height = np.sqrt(windows.power / (floor + _DEEPEST_FLOOR * top))
    own = height[:, band]
    salience = own.copy()
    for order, weight in _HARMONIC_WEIGHTS.items():
        heard = order * band < height.shape[1]
        overtone = height[:, order * band[heard]]
        salience[:, heard] += weight * np.minimum(overtone, _HARMONIC_CAP * own[:, heard])
    salience *= np.interp(windows.bpm[band], (SEARCH_BPM[0], 45.0), (0.6, 1.0))
    return np.asarray(salience / (salience.max(axis=1, keepdims=True) + 1e-300))


def _counted_rate(windows: Windows) -> Floats:
    """The mean rate of the clean beats, in windows that they nearly fill."""
    beats = find_pulses(turn_upright(windows.waveform)[0])
    intervals = beats[beats.quality >= GOOD_QUALITY].intervals_s
    ends = beats.time_s[beats.quality >= GOOD_QUALITY][np.isfinite(intervals)]
    intervals = intervals[np.isfinite(intervals)]
    middles = ends - intervals / 2
    seconds = windows.total(middles, intervals)
    count = windows.total(middles, np.ones(len(middles)))
    clean = seconds >= _CLEAN_SHARE * windows.length_s
    return np.divide(60 * count, seconds, out=np.full(len(count), np.nan), where=clean)


def _refine(windows: Windows, trace: Ints) -> Floats:
    """Move from the smooth trace to the top of the peak that it runs on, where that is near."""
    reach = math.ceil(30 / windows.length_s / windows.bin_bpm)
    near = np.maximum(trace[:, None] + np.arange(-reach, reach + 1), 0)
    best = np.take_along_axis(windows.power, near, axis=1).argmax(axis=1)
    on_peak = (best > 0) & (best < 2 * reach)
    return np.where(on_peak, vertices(windows.power, trace + best - reach), trace)


def _stands_out(windows: Windows, floor: Floats, trace: Ints) -> Bools:
    rows = np.arange(len(trace))
    ratio = windows.power[rows, trace] / floor[rows, trace]
    level = np.log1p(np.minimum(ratio, 30.0))
    mean = uniform_filter1d(level, windows.count(_EVIDENCE_S))
    return np.asarray(mean > 1.6)


def rate_quality(windows: Windows, rate_bpm: Floats, counted_bpm: Floats) -> Floats:
    """The share of the power at the rate and its harmonics, beyond what noise would put there.

    An irregular pulse spreads its power, so a rate that clean beats confirm gets at least 0.5.
    """
    band = windows.bins((SEARCH_BPM[0], 2 * SEARCH_BPM[1]))
    bpm, power = windows.bpm[band], windows.power[:, band]
    rate = np.nan_to_num(rate_bpm, nan=-1e3)[:, None]
    order = np.clip(np.round(bpm / rate), 1, 3)
    near = np.abs(bpm - order * rate) <= np.minimum(60 / windows.length_s + 2 * order, rate / 4)
    share = np.sum(power * near, axis=1) / (power.sum(axis=1) + 1e-300)
    chance = near.mean(axis=1)
    quality = np.clip((share - chance) / (1 - chance), 0, 1)
    confirmed = np.abs(rate_bpm - counted_bpm) <= _GUIDE_WIDTH * counted_bpm
    return np.where(confirmed, np.maximum(quality, GOOD_QUALITY), quality)
