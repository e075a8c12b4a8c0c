"""Whether a window holds a pulse at all: by its clean beats, or by its spectrum."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ppg2ecg._util.arrays import Bools, Floats, runs
from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.pulses import find_pulses
from ppg2ecg.signal.ppg.waveform import RATE, Waveform, values_at
from ppg2ecg.signal.rate.windows import SEARCH_BPM, Windows

_CLEAN_SHARE = 0.7
_UNEVEN = 0.2
"""The mean relative change between intervals: more than breathing causes, less than trigeminy."""
_LEVEL_SHARE = 0.45
"""A signal that stands still for this much of the time is a series of held readings."""
_SHORTEST_COUPLING_S, _RINGING_HEIGHT = 0.42, 0.25
"""A wave so soon after the last, and under this share of the last pulse's height, is no beat."""
_NEARBY_WINDOWS = 4
_SHORTEST_JUDGED_S = 8.0
_LEAST_ASYMMETRY = 0.45
_HIGHEST_LOG_RATIO = 5.0
_NOISE_LOG_RATIO = 1.3
_SOME_EVIDENCE = 0.7
_STRONG_EVIDENCE = 2.3
_LEAST_IN_A_LULL = -0.3
_DROWNED = 0.08


def explained_share(windows: Windows, rate_bpm: Floats) -> Floats:
    """The share of the power at the rate and its harmonics, beyond what noise would put there."""
    band = windows.bins((SEARCH_BPM[0], 2 * SEARCH_BPM[1]))
    bpm, power = windows.bpm[band], windows.power[:, band]
    rate = np.nan_to_num(rate_bpm, nan=-1e3)[:, None]
    order = np.clip(np.round(bpm / np.maximum(rate, 1)), 1, 3)
    near = np.abs(bpm - order * rate) <= np.minimum(60 / windows.length_s + 2 * order, rate / 4)
    share = np.sum(power * near, axis=1) / (power.sum(axis=1) + 1e-300)
    chance = near.mean(axis=1)
    return np.asarray(np.clip((share - chance) / (1 - chance), 0, 1))


def _without_ringing(beats: Beats, waveform: Waveform) -> Beats:
    """Drop the small waves that a narrow band-pass leaves after each pulse of a slow rhythm."""
    assert beats.onset_s is not None and beats.upstroke_s is not None
    top, foot = (
        values_at(waveform.values, RATE * t - waveform.first) for t in (beats.time_s, beats.onset_s)
    )
    height, interval_s = top - foot, np.diff(beats.upstroke_s, prepend=-np.inf)
    ringing, last_height = np.zeros(len(beats), np.bool_), 0.0
    for k, (own, soon) in enumerate(
        zip(height.tolist(), interval_s < _SHORTEST_COUPLING_S, strict=True)
    ):
        ringing[k] = soon and own < _RINGING_HEIGHT * last_height
        last_height = last_height if ringing[k] else own
    follows_gap = beats.follows_gap[~ringing]
    return replace(beats[~ringing], follows_gap=follows_gap)


def counted_rate(windows: Windows) -> tuple[Floats, Bools]:
    """The mean rate of the clean beats in windows that they nearly fill, and NaN elsewhere.

    Also whether their intervals are so uneven that the spectrum need have no peak at that rate.
    """
    upright = turn_upright(windows.waveform)[0]
    beats = _without_ringing(find_pulses(upright), upright)
    clean = beats[beats.quality >= GOOD_QUALITY]
    intervals = clean.intervals_s[~clean.follows_gap]
    middles = clean.time_s[~clean.follows_gap] - intervals / 2
    seconds = windows.total(middles, intervals)
    count = windows.total(middles, np.ones(len(middles)))
    steps = np.abs(np.nan_to_num(np.diff(windows.cut(windows.raw))))
    level = np.mean(steps < 1e-9 * steps.max(axis=1, keepdims=True), axis=1) > _LEVEL_SHARE
    filled = (seconds >= _CLEAN_SHARE * windows.length_s) & ~level
    change = windows.total(middles[1:], np.minimum(np.abs(np.diff(np.log(intervals))), 2 * _UNEVEN))
    rate_bpm = np.divide(60 * count, seconds, out=np.full(len(count), np.nan), where=filled)
    return rate_bpm, filled & (change > _UNEVEN * count)


def _mean_nearby(windows: Windows, values: Floats) -> tuple[Floats, Floats]:
    """The mean over the covered windows around each, and how many independent ones that is."""
    span = windows.count(_NEARBY_WINDOWS * windows.length_s)
    covered = windows.covered.astype(np.float64)[:, None]
    count = np.maximum(uniform_filter1d(covered, span, axis=0, mode="constant") * span, 1)
    mean = uniform_filter1d(values * covered, span, axis=0, mode="constant") * span / count
    return mean, 1 + (count[:, 0] - 1) * min(windows.step_s / windows.length_s, 1)


def is_asymmetric(windows: Windows) -> Bools:
    """Where the waves rise and fall at different speeds.

    Filtered noise has smooth waves that pass for clean beats, but it looks the same backwards.
    """
    judge = windows.lengthened(_SHORTEST_JUDGED_S)
    slopes = np.nan_to_num(np.diff(judge.cut(judge.filtered)))
    slopes /= np.sqrt(np.mean(slopes**2, axis=1, keepdims=True)) + 1e-300
    skewness = np.tanh(np.mean(slopes * slopes * slopes, axis=1, keepdims=True))
    mean, independent = _mean_nearby(judge, skewness)
    return np.asarray(np.abs(mean[:, 0]) * np.sqrt(independent) > _LEAST_ASYMMETRY)


def _evidence(windows: Windows, rate_bpm: Floats) -> Floats:
    """How far the rate's peak stands above its flanks, in standard deviations of noise.

    This stands in for Zhu's energy ratio, which coloured or band-passed noise would pass. The
    peak must clear each flank, and both together in the spectrum of the unfiltered slope, since
    our own high-pass turns drift into a hill.
    """
    lobe = 60 / windows.length_s / windows.bin_bpm
    flank = np.round(np.linspace(1.5, 6, 10) * lobe).astype(np.int64)
    trace = np.round(rate_bpm / windows.bin_bpm).astype(np.int64)
    around = np.clip(np.abs(trace[:, None] + np.r_[0, -flank, flank]), 1, len(windows.bpm) - 1)

    def heights(power: Floats) -> Floats:
        level = np.log(np.take_along_axis(power, around, axis=1) + 1e-300)
        return np.asarray(level[:, :1] - level[:, 1:].reshape(len(level), 2, -1).mean(axis=2))

    of_slope = heights(windows.spectra(np.diff(windows.raw))).mean(axis=1)
    tests = np.minimum(np.column_stack([heights(windows.power), of_slope]), _HIGHEST_LOG_RATIO)
    mean, independent = _mean_nearby(windows, tests)
    return np.asarray((mean.min(axis=1) - _NOISE_LOG_RATIO) * np.sqrt(independent))


def stands_out(windows: Windows, rate_bpm: Floats) -> Bools:
    """Spans of some spectral evidence that somewhere hold strong evidence, and their lulls."""
    evidence = _evidence(windows.lengthened(_SHORTEST_JUDGED_S), rate_bpm)
    present = evidence > _SOME_EVIDENCE
    for start, stop in runs(present):
        present[start:stop] = evidence[start:stop].max() > _STRONG_EVIDENCE
    longest = windows.count(_NEARBY_WINDOWS * windows.length_s)
    for start, stop in runs(~present):
        if start > 0 and stop < min(start + longest, len(present)):
            present[start:stop] = evidence[start:stop].min() > _LEAST_IN_A_LULL
    return present


def is_drowned(windows: Windows, share: Floats) -> Bools:
    """Bursts of noise over two windows long, which would pass on the clean pulse around them."""
    local = uniform_filter1d(share, windows.count(1.5 * windows.length_s))
    best = maximum_filter1d(local, windows.count(2 * _NEARBY_WINDOWS * windows.length_s))
    drowned = local < _DROWNED * best
    for start, stop in runs(drowned):
        drowned[start:stop] = (stop - start) * windows.step_s >= windows.length_s
    return np.asarray(drowned)
