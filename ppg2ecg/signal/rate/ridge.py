"""The default rate estimator: AMTC on a spectrogram of how much each rate looks like a pulse."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import median_filter, uniform_filter1d

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.signal import amtc
from ppg2ecg.signal.rate.counting import Count
from ppg2ecg.signal.rate.evidence import explained_share, is_drowned, stands_out
from ppg2ecg.signal.rate.windows import SEARCH_BPM, Windows, vertices

_FLOOR_S = 30.0
_FLOOR_BPM = 100.0
_FLOOR_GRID_BPM = 4.0
_DEEPEST_FLOOR = 0.02
_CLEAR_OF_NOISE = 4.0
_HARMONIC_CAP = 2.5
_PAIR_WEIGHT = 0.4
_COMB_WEIGHT = ((60.0, 75.0), (0.8, 0.0))
_PRIOR = ((27.0, 40.0, 190.0, 230.0), (0.8, 1.0, 1.0, 0.7))
_WALK_SD_BPM = 5.0
_LEAP_COST = 15.0
_LEAP_BPM = 20.0
_STIFFNESS_S2 = 2.0
_GUIDE_WIDTH = 0.1
_SPREAD_SHARE = (0.4, 0.7)
_SURE = (0.5, 0.8, 0.95), (0.2, GOOD_QUALITY, 0.8)
"""Mean probabilities of a window's beats, and the least quality that each gives their rate."""
_UNCONFIRMED_QUALITY = 0.45


@dataclass(frozen=True, eq=False)
class Ridge:
    """For each window: the tracked rate, whether a pulse is there, and whether beats show it."""

    rate_bpm: Floats
    present: Bools
    by_beats: Bools


def follow_pulse(windows: Windows, count: Count, helped: bool = False) -> Ridge:
    """Track the rate by AMTC, with these departures from Zhu, who tracks plain magnitudes.

    The spectrum is divided by its noise floor, so that slow noise does not win. A peak is
    credited with its harmonics, as he suggests in 4.7.2. Where the waveform shows clean beats,
    their rate draws the trace, like a soft constraint region. The trace may leap at a cost, and
    is smoothed where it is noisy. An irregular pulse has no one peak, and bigeminy has its
    highest at half the rate, so there the beats are counted.
    """
    band = windows.bins(SEARCH_BPM)
    counted = count.rate_bpm
    salience = _salience(windows, _noise_floor(windows), band)
    guide_bpm = np.where(counted > 0, counted, count.expected_bpm)
    salience *= 1 + count.sure[:, None] * _guide(windows.bpm[band], guide_bpm)
    trace = band[amtc.track(salience.T, walk=_walk(windows)).bins[0]]
    peak = _refine(windows, trace) * windows.bin_bpm
    share = explained_share(windows, peak)
    rate = _steady(peak, share, windows.step_s)
    agrees = np.abs(rate - counted) <= _GUIDE_WIDTH * counted
    by_spectrum = stands_out(windows, trace * windows.bin_bpm) & ~is_drowned(windows, share)
    # With the motion removed, a clear ridge outweighs all but the surest beats: they may be steps.
    needed = np.where(by_spectrum & helped, _SURE[0][2], _SURE[0][1] * ~count.uneven)
    by_beats = (counted > 0) & (agrees | (count.sure >= needed))
    weight = np.where(agrees, np.interp(share, _SPREAD_SHARE, (1, 0)), 1.0)
    rate = np.where(by_beats, rate + weight * (count.sure >= needed) * (counted - rate), rate)
    return Ridge(rate, windows.covered & (by_beats | by_spectrum) & ~count.broken, by_beats)


def rate_quality(windows: Windows, rate_bpm: Floats, count: Count, helped: bool) -> Floats:
    """The explained share. It is good only where beats confirm the rate, or motion was removed."""
    share = explained_share(windows, rate_bpm)
    confirmed = (np.abs(rate_bpm - count.rate_bpm) <= _GUIDE_WIDTH * count.rate_bpm) & ~count.noisy
    by_beats = np.interp(count.sure, *_SURE) * confirmed
    doubted = (by_beats < GOOD_QUALITY) & (not helped)
    return np.maximum(np.where(doubted, np.minimum(share, _UNCONFIRMED_QUALITY), share), by_beats)


def _guide(bpm: Floats, counted_bpm: Floats) -> Floats:
    """1 at the counted rate, falling to 0 away from it."""
    return np.nan_to_num(np.exp(-0.5 * (np.log(bpm / counted_bpm[:, None]) / _GUIDE_WIDTH) ** 2))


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


def _refine(windows: Windows, trace: Ints) -> Floats:
    """Move from the smooth trace to the top of the peak that it runs on, where that is near."""
    reach = math.ceil(30 / windows.length_s / windows.bin_bpm)
    near = np.maximum(trace[:, None] + np.arange(-reach, reach + 1), 0)
    best = np.take_along_axis(windows.power, near, axis=1).argmax(axis=1)
    on_peak = (best > 0) & (best < 2 * reach)
    return np.where(on_peak, vertices(windows.power, trace + best - reach), trace)


def _steady(rate_bpm: Floats, share: Floats, step_s: float) -> Floats:
    """Let a noisy window borrow from its neighbours, though not across a leap.

    This is a Kalman smoother for a random walk, solved as one banded system. Each window is
    trusted by its ratio of signal to noise, so a clean one stays as it is.
    """
    if len(rate_bpm) < 2:
        return rate_bpm
    share = np.clip(share, 0.02, 0.999)
    trust = share / (1 - share)
    tie = _STIFFNESS_S2 / step_s**2 * (np.abs(np.diff(rate_bpm, prepend=np.inf)) < _LEAP_BPM)
    system = np.array([-tie, trust + tie + np.roll(tie, -1)])
    return np.asarray(solveh_banded(system, trust * rate_bpm))
