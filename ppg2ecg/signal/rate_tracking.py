"""The default rate estimator, and the verdict on whether there is a pulse at all."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import median_filter, uniform_filter1d

from ppg2ecg.arrays import Bools, Floats, Ints, runs
from ppg2ecg.recording import GOOD_QUALITY
from ppg2ecg.signal import amtc
from ppg2ecg.signal.polarity import turn_upright
from ppg2ecg.signal.pulses import find_pulses
from ppg2ecg.signal.rate_windows import RATES_BPM, SEARCH_BPM, Windows, vertices

_FLOOR_S = 30.0
_FLOOR_BPM = 100.0
_FLOOR_GRID_BPM = 4.0
_DEEPEST_FLOOR = 0.02
_CLEAR_OF_NOISE = 4.0
_HARMONIC_CAP = 2.5
_PAIR_WEIGHT = 0.4
_COMB_WEIGHT = ((60.0, 75.0), (0.8, 0.0))
_PRIOR = ((27.0, 40.0), (0.8, 1.0))
_WALK_SD_BPM = 5.0
_LEAP_COST = 15.0
_CLEAN_SHARE = 0.7
_GUIDE_WIDTH = 0.1
_GUIDE_WEIGHT = 1.0
_EVIDENCE_WINDOWS = 4
_HIGHEST_LOG_RATIO = 5.0
_TILT = 0.0
_POW = 2
_STIFFNESS = 1.0
_NOISE_LOG_RATIO = 1.3
_SOME_EVIDENCE = 0.7
_STRONG_EVIDENCE = 2.3
_SHORTEST_JUDGED_S = 8.0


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
    guide = _guide(windows.bpm[band], counted)
    trace = band[
        amtc.track((salience * (1 + _GUIDE_WEIGHT * guide)).T, walk=_walk(windows)).bins[0]
    ]
    rate = _steady(windows, _refine(windows, trace) * windows.bin_bpm)
    confirmed = np.abs(rate - counted) <= 3 * _GUIDE_WIDTH * counted
    return Pulse(rate, windows.covered & (confirmed | _stands_out(windows, trace)), counted)


def _guide(bpm: Floats, counted_bpm: Floats) -> Floats:
    """1 at the counted rate. Also at half of it if that is slow: a late echo can pass for a beat."""

    def bump(centre: Floats) -> Floats:
        return np.nan_to_num(np.exp(-0.5 * (np.log(bpm / centre[:, None]) / _GUIDE_WIDTH) ** 2))

    return bump(counted_bpm) + bump(counted_bpm / 2) * (bpm < RATES_BPM[0])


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
    size = (1, round(_FLOOR_BPM / _FLOOR_GRID_BPM) | 1)
    coarse = median_filter(mean[:, lowest:], size, mode="mirror")
    coarse = np.pad(coarse, ((0, 0), (lowest, 0)), "edge")
    fine = uniform_filter1d(np.repeat(coarse, stride, axis=1), stride, axis=1)
    fine = np.pad(fine[:, stride // 2 :], ((0, 0), (0, stride)), "edge")[:, : len(windows.bpm)]
    return np.asarray(np.maximum(fine, 1e-9) * level)


def _salience(windows: Windows, floor: Floats, band: Ints) -> Floats:
    """From 0 to 1, how much each frequency looks like the fundamental of a pulse.

    A peak is credited with its second harmonic only as far as it is clear of the noise itself,
    or any noise at half the rate would win. A slow pulse, whose harmonics can be the higher
    peaks, gets more credit if the third is there too.
    """
    bpm = windows.bpm[band]
    scale = floor + _DEEPEST_FLOOR * windows.power[:, band].max(axis=1, keepdims=True) + 1e-300
    clear = np.sqrt(np.maximum(windows.power - _CLEAR_OF_NOISE * floor, 0) / scale)
    first, second, third = (clear[:, np.minimum(k * band, clear.shape[1] - 1)] for k in (1, 2, 3))
    pair = np.minimum(second, _HARMONIC_CAP * first)
    comb = np.minimum(
        np.maximum(second, third), _HARMONIC_CAP * np.minimum(np.minimum(first, second), third)
    )
    salience = np.sqrt(windows.power[:, band] / scale[:, band])
    salience += _PAIR_WEIGHT * pair + np.interp(bpm, *_COMB_WEIGHT) * comb
    salience *= np.interp(bpm, *_PRIOR)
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


def _steady(windows: Windows, rate_bpm: Floats) -> Floats:
    """Let a noisy window borrow from its neighbours, and leave a clean one as it is.

    This is a Kalman smoother for a random walk, solved as one banded system.
    """
    if len(rate_bpm) < 2:
        return rate_bpm
    share = np.clip(explained_share(windows, rate_bpm), 0.02, 0.999)
    trust = (share / (1 - share)) ** _POW
    tie = np.full(len(rate_bpm), _STIFFNESS / windows.step_s**2)
    tie[0] = 0.0
    system = np.array([-tie, trust + tie + np.roll(tie, -1)])
    return np.asarray(solveh_banded(system, trust * rate_bpm))


def _mean_nearby(windows: Windows, values: Floats) -> tuple[Floats, Floats]:
    """The mean over the covered windows around each, and how many independent ones that is."""
    span = windows.count(_EVIDENCE_WINDOWS * windows.length_s)
    covered = windows.covered.astype(np.float64)[:, None]
    count = np.maximum(uniform_filter1d(covered, span, axis=0, mode="constant") * span, 1)
    mean = uniform_filter1d(values * covered, span, axis=0, mode="constant") * span / count
    return mean, 1 + (count[:, 0] - 1) * min(windows.step_s / windows.length_s, 1)


def _evidence(windows: Windows, trace: Ints) -> Floats:
    """How far the trace stands above the higher of its two flanks, in standard deviations of noise.

    This stands in for Zhu's energy ratio, which coloured or band-passed noise would pass.
    """
    lobe = 60 / windows.length_s / windows.bin_bpm
    flank = np.round(np.linspace(1.5, 6, 10) * lobe).astype(np.int64)
    around = np.clip(trace[:, None] + np.r_[0, -flank, flank], 0, len(windows.bpm) - 1)
    level = np.log(np.take_along_axis(windows.power, around, axis=1) + 1e-300)
    level += _TILT * np.log(np.clip(around / trace[:, None], 0.4, 1))  # Slow noise falls as 1/f^2.
    sides = np.stack(np.split(level[:, 1:], 2, axis=1)).mean(axis=2).T
    heights = np.minimum(level[:, :1] - sides, _HIGHEST_LOG_RATIO)
    mean, independent = _mean_nearby(windows, heights)
    return np.asarray((mean.min(axis=1) - _NOISE_LOG_RATIO) * np.sqrt(independent))


def _stands_out(windows: Windows, trace: Ints) -> Bools:
    """The spans of some evidence that somewhere hold strong evidence."""
    judge = windows.lengthened(_SHORTEST_JUDGED_S)
    evidence = _evidence(judge, trace)
    present = evidence > _SOME_EVIDENCE
    for start, stop in runs(present):
        present[start:stop] = evidence[start:stop].max() > _STRONG_EVIDENCE
    return present


def explained_share(windows: Windows, rate_bpm: Floats) -> Floats:
    """The share of the power at the rate and its harmonics, beyond what noise would put there."""
    band = windows.bins((SEARCH_BPM[0], 2 * SEARCH_BPM[1]))
    bpm, power = windows.bpm[band], windows.power[:, band]
    rate = np.nan_to_num(rate_bpm, nan=-1e3)[:, None]
    order = np.clip(np.round(bpm / rate), 1, 3)
    near = np.abs(bpm - order * rate) <= np.minimum(60 / windows.length_s + 2 * order, rate / 4)
    share = np.sum(power * near, axis=1) / (power.sum(axis=1) + 1e-300)
    chance = near.mean(axis=1)
    return np.asarray(np.clip((share - chance) / (1 - chance), 0, 1))


def rate_quality(windows: Windows, rate_bpm: Floats, counted_bpm: Floats) -> Floats:
    """The explained share, but at least 0.5 where clean beats confirm an irregular pulse."""
    quality = explained_share(windows, rate_bpm)
    confirmed = np.abs(rate_bpm - counted_bpm) <= _GUIDE_WIDTH * counted_bpm
    return np.where(confirmed, np.maximum(quality, GOOD_QUALITY), quality)
