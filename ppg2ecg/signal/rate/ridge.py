"""The default rate estimator: AMTC on a spectrogram of how much each rate looks like a pulse."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats, Ints, Singles
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal import amtc
from ppg2ecg.signal.moving import running_medians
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
_TINY = 1e-30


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
    trace = band[amtc.track(_salience(windows, band, count).T, walk=_walk(windows)).bins[0]]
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


def _noise_floor(windows: Windows) -> Singles:
    """The power between the peaks: a median across frequency of the spectrum around each time."""
    stride, (low, high) = (
        round(_FLOOR_GRID_BPM / windows.bin_bpm),
        windows.bins(SEARCH_BPM)[[0, -1]],
    )
    level = windows.power[:, low : high + 1].mean(axis=1) + _TINY
    # The band-pass empties the lowest bins, which would pull the median down.
    lowest, span = round(SEARCH_BPM[0] / _FLOOR_GRID_BPM), windows.count(_FLOOR_S)
    shapes = np.ascontiguousarray(windows.power[:, lowest * stride :: stride].T) / level
    weight = uniform_filter1d(windows.covered.astype(np.float32), span)
    mean = uniform_filter1d(shapes, span) / np.maximum(weight, 0.5 / span)
    coarse = running_medians(mean, round(_FLOOR_BPM / _FLOOR_GRID_BPM) // 2, "reflect")
    coarse = np.pad(np.maximum(coarse, 1e-9) * level, ((lowest, 2), (0, 0)), "edge").T
    # Straight lines from each coarse bin to the next.
    rows, fine = np.ascontiguousarray(coarse), np.empty_like(windows.power)
    for k in range(stride):
        part = fine[:, k::stride]
        below, above = rows[:, : part.shape[1]], rows[:, 1 : part.shape[1] + 1]
        part[:] = below + k / stride * (above - below)
    return fine


def _salience(windows: Windows, band: Ints, count: Count) -> Floats:
    """From 0 to 1, how much each frequency looks like the fundamental of a pulse, and up to as
    much again at the rate of sure beats."""
    bpm, floor = windows.bpm[band], _noise_floor(windows)
    comb, prior = (np.interp(bpm, *x).astype(np.float32) for x in (_COMB_WEIGHT, _PRIOR))
    salience = np.empty((len(floor), len(band)), np.float32)
    highest = windows.power[:, band[0] : band[-1] + 1].max(axis=1)
    _credit(windows.power, floor, _DEEPEST_FLOOR * highest + _TINY, band[0], comb, prior, salience)
    salience /= salience.max(axis=1, keepdims=True) + _TINY
    guide_bpm = np.where(count.rate_bpm > 0, count.rate_bpm, count.expected_bpm)
    place, centre, sure = (
        np.nan_to_num(x).astype(np.float32)
        for x in (np.log(bpm), np.log(guide_bpm), count.sure * (guide_bpm > 0))
    )
    apart = np.minimum(np.square((place - centre[:, None]) / _GUIDE_WIDTH), 100)
    return (salience * (1 + sure[:, None] * np.exp(-0.5 * apart))).astype(np.float64)


@kernel
def _credit(
    power: Singles,
    floor: Singles,
    least: Singles,
    low: int,
    comb: Singles,
    prior: Singles,
    out: Singles,
) -> None:
    """Fill in the height of each bin from `low` on, with the credit for its harmonics.

    A peak is credited with its second harmonic only as far as it is clear of the noise itself,
    or any noise at half the rate would win. A slow pulse, whose harmonics can be the higher
    peaks, gets more credit if the third is there too.
    """
    single, last = np.float32, power.shape[1] - 1
    clear, cap = np.empty(last + 1, single), single(_HARMONIC_CAP)
    for row in range(len(power)):
        own, noise, found, more = power[row], floor[row], out[row], least[row]
        for i in range(last + 1):
            excess = max(own[i] - single(_CLEAR_OF_NOISE) * noise[i], single(0))
            clear[i] = np.sqrt(excess / (noise[i] + more))
        own, noise = own[low:], noise[low:]
        for i in range(len(found)):
            found[i] = np.sqrt(own[i] / (noise[i] + more))
        for i in range(len(found)):
            k = low + i
            first, second, third = clear[k], clear[min(2 * k, last)], clear[min(3 * k, last)]
            pair = single(_PAIR_WEIGHT) * min(second, cap * first)
            all_three = min(max(second, third), cap * min(first, second, third))
            found[i] = prior[i] * (found[i] + pair + comb[i] * all_three)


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
