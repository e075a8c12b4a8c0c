"""What the spectrum shows of a pulse whose beats are not clear, from a sensor or from a camera.

Drift, and the noise of a camera and a codec, are nearly white in the steps from sample to sample.
So in the pulse itself they are a hill at slow rates, which can pass for a rhythm and would pass
Zhu's energy ratio. In the steps' spectrogram a pulse is a ridge on level ground, however faint it
is and however its rate wanders.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ppg2ecg.common.arrays import Bools, Floats, Singles, runs
from ppg2ecg.signal.moving import running_medians
from ppg2ecg.signal.rate.windows import FS, SEARCH_BPM, Windows, power_spectra

LEAST_EVIDENCE = 3.0
"""Standard deviations above the best ridge in noise. On degraded UBFC clips, 2 answered a tenth
more windows and gave a wrong verdict."""
RIDGE_WINDOW_S = 6.0
"""Short, so that a wandering rate stays one peak. The windows are a second apart."""
NOISE_HEIGHT, _NOISE_LUCK = 0.25, 7.0
"""The best ridge through n windows of white noise has a mean log height near 0.25 + 7 / (n + 1),
with a standard deviation of 1 / sqrt(n + 1). A test holds that. It errs high for short clips."""
BPM = np.arange(SEARCH_BPM[0], 300)
"""Past the fastest rate, so that it too has noise on both sides."""

_FLOOR_WINDOWS, _FLOOR_BPM, _FLOOR_GRID_BPM = 41, 84, 4  # The noise floor's reach.
_USUAL_BPM = 160  # A white floor is nowhere under its median up to here: a slope is no hill.
_NEARBY_WINDOWS = 61  # Evidence is pooled over these.
_HIGHEST = 3.0  # A log height. Higher peaks count no more, so that a burst proves nothing.
_HILL = 0.6  # A log height, which a sensor's noise can have after a narrow filter.
_DROWNED, _AROUND_WINDOWS = 0.08, 8  # Of the best explained share in so many windows' lengths.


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


def mean_nearby(
    values: np.ndarray, covered: Bools, size: int = _NEARBY_WINDOWS, origin: int = 0
) -> tuple[Floats, Floats]:
    """The mean over the covered windows around each, and their number."""
    total, count = (
        size * uniform_filter1d(x, size, axis=0, mode="constant", origin=origin)
        for x in ((values.T * covered).T, covered.astype(np.float64))
    )
    return (total.T / np.maximum(count, 1)).T, count


def log_at(values: np.ndarray, rate_bpm: Floats) -> Floats:
    """The log of each window's value at its rate."""
    bins = np.clip(np.round(rate_bpm - BPM[0]).astype(int), 0, len(BPM) - 1)
    return np.asarray(np.log(values[np.arange(len(bins)), bins].astype(np.float64) + 1e-300))


@dataclass(frozen=True, eq=False)
class StepSpectrogram:
    """The power of a pulse's steps, and its height over their noise floor, (n_windows, n_bpm)."""

    time_s: Floats
    power: Singles
    heights: Singles
    covered: Bools

    @classmethod
    def of(cls, pulse: Floats, fs: float, *, white: bool) -> Self:
        """`white` says that the noise is known to be so in the steps, as a camera's is."""
        length = min(round(RIDGE_WINDOW_S * fs), len(pulse))
        starts = np.arange(0, len(pulse) - length + 0.5, fs).round().astype(int)
        steps = np.diff(pulse, prepend=pulse[:1])
        pieces = sliding_window_view(steps, length)[starts.clip(max=len(pulse) - length)]
        whole = np.isfinite(pieces).mean(axis=1) > 0.75
        power = power_spectra(pieces, round(60 * fs), slice(int(BPM[0]), int(BPM[-1]) + 1))
        searched = power[:, : round(SEARCH_BPM[1] - BPM[0]) + 1]
        level = np.sort(searched, axis=1)[:, searched.shape[1] // 2, None]
        power /= np.where(level > 0, level, np.inf)
        covered = whole & (level[:, 0] > 0)
        mean = mean_nearby(power[:, ::_FLOOR_GRID_BPM], covered, _FLOOR_WINDOWS)[0].T
        floor = running_medians(mean.astype(np.float32), _FLOOR_BPM // _FLOOR_GRID_BPM // 2, "edge")
        if white:
            usual = mean[BPM[::_FLOOR_GRID_BPM] <= _USUAL_BPM]
            floor = np.maximum(floor, np.median(usual, axis=0))
        floor = np.where(floor > 0, floor, np.inf).T.astype(np.float32)
        heights = power / floor.repeat(_FLOOR_GRID_BPM, axis=1)[:, : len(BPM)]
        return cls((starts + length / 2) / fs, power, heights, covered)

    def along(self, rate_bpm: Floats) -> Floats:
        """The log height of each window at a rate."""
        return np.clip(log_at(self.heights, rate_bpm), -_HIGHEST, _HIGHEST)

    def evidence(self, rate_bpm: Floats, hill: float = 0.0) -> Floats:
        """How far a path lies above the best that noise has, in standard deviations.

        `hill` is the log height that noise may have beyond white noise's.
        """
        mean, count = mean_nearby(self.along(rate_bpm), self.covered)
        excess = mean - hill - NOISE_HEIGHT - _NOISE_LUCK / (count + 1)
        return np.asarray(excess * np.sqrt(count + 1))


def stands_out(windows: Windows, rate_bpm: Floats) -> Bools:
    """The spans in which a rate is a ridge, and somewhere higher than filtered noise can be."""
    steps = StepSpectrogram.of(windows.raw, FS, white=False)
    time_s = windows.start_s + windows.length_s / 2
    path_bpm = np.interp(steps.time_s, time_s, rate_bpm)
    present, sure = (
        np.interp(time_s, steps.time_s, steps.evidence(path_bpm, hill)) > LEAST_EVIDENCE
        for hill in (0.0, _HILL)
    )
    for start, stop in runs(present):
        present[start:stop] = sure[start:stop].any()
    return present


def is_drowned(windows: Windows, share: Floats) -> Bools:
    """Bursts of noise over two windows long, which would pass on the clean pulse around them."""
    local = uniform_filter1d(share, windows.count(1.5 * windows.length_s))
    best = maximum_filter1d(local, windows.count(_AROUND_WINDOWS * windows.length_s))
    drowned = local < _DROWNED * best
    for start, stop in runs(drowned):
        drowned[start:stop] = (stop - start) * windows.step_s >= windows.length_s
    return np.asarray(drowned)
