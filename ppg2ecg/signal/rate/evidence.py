"""What the spectrum of a window shows of a pulse, where the beats are not clear."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ppg2ecg.common.arrays import Bools, Floats, Singles, runs
from ppg2ecg.signal.rate.windows import SEARCH_BPM, Windows

_NEARBY_WINDOWS = 4
_SHORTEST_JUDGED_S = 8.0
_HIGHEST_LOG_RATIO = 5.0
_NOISE_LOG_RATIO = 1.3
_SOME_EVIDENCE = 0.7
_STRONG_EVIDENCE = 2.3
_LEAST_IN_A_LULL = -0.3
_DROWNED = 0.08


def explained_share(windows: Windows, rate_bpm: Floats) -> Floats:
    """The share of the power at the rate and its harmonics, beyond what noise would put there."""
    low, high = windows.bins((SEARCH_BPM[0], 2 * SEARCH_BPM[1]))[[0, -1]].tolist()
    rate, order = np.nan_to_num(rate_bpm, nan=-1e3)[:, None], np.arange(1, 4)
    reach = np.minimum(60 / windows.length_s + 2 * order, rate / 4)
    first = np.ceil((order * rate - reach) / windows.bin_bpm).clip(low, high + 1)
    stop = np.floor((order * rate + reach) / windows.bin_bpm + 1).clip(first, high + 1)
    # Of each row: the three harmonics, and then the whole band, with the stretches between.
    edges = np.column_stack(
        [np.dstack([first, stop]).reshape(-1, 6), [[low, high + 1]] * len(rate)]
    )
    edges += len(windows.bpm) * np.arange(len(rate))[:, None]
    sums = np.add.reduceat(windows.power.ravel(), edges.ravel().astype(np.int64)).reshape(-1, 8)
    share = np.sum(sums[:, :6:2] * (stop > first), axis=1, dtype=np.float64) / (sums[:, 6] + 1e-30)
    chance = np.sum(stop - first, axis=1) / (high + 1 - low)
    return np.asarray(np.clip((share - chance) / (1 - chance), 0, 1))


def _mean_nearby(windows: Windows, values: Floats) -> tuple[Floats, Floats]:
    """The mean over the covered windows around each, and how many independent ones that is."""
    span = windows.count(_NEARBY_WINDOWS * windows.length_s)
    covered = windows.covered.astype(np.float64)[:, None]
    count = np.maximum(uniform_filter1d(covered, span, axis=0, mode="constant") * span, 1)
    mean = uniform_filter1d(values * covered, span, axis=0, mode="constant") * span / count
    return mean, 1 + (count[:, 0] - 1) * min(windows.step_s / windows.length_s, 1)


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

    def heights(power: Singles) -> Floats:
        level = np.log(np.take_along_axis(power, around, axis=1).astype(np.float64) + 1e-300)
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
