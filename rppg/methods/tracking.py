"""The rate of a video's pulse, kept only where it is more than noise would give.

The noise of a camera and a codec is nearly white in the steps from frame to frame, so in the pulse
itself it is a hill at slow rates, which can pass for a rhythm. In the steps' spectrogram a pulse is
a ridge on level ground, however faint it is and however its rate wanders.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import get_window

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.signal import amtc
from ppg2ecg.signal.ppg.waveform import standardize
from ppg2ecg.signal.rate.evidence import explained_share
from ppg2ecg.signal.rate.tracker import RateTrack, track_rate
from ppg2ecg.signal.rate.windows import TAPER, Windows
from rppg.methods.base import ratio, steps_of

LEAST_EVIDENCE = 3.0
"""Standard deviations above the best ridge in noise. On degraded UBFC clips, 2 answered a tenth
more windows and gave a wrong verdict."""

_SUPPORTING = 0.5  # The share of that which will do for a rate that the tracker found by itself.
_GUESSED = 0.15  # Under this quality the tracker has only bridged a window from its neighbours.
_WINDOW_S = 6.0  # Short, so that a wandering rate stays one peak. They are a second apart.
_BPM = np.arange(27.0, 251.0)
_SEARCHED = (_BPM >= 42) & (_BPM <= 200)  # A rate outside these must be clear to the tracker.
_WALK = amtc.Walk(max_step=11, step_sd=3.0, weight=1.0)  # In bpm a second.
_FLOOR_WINDOWS, _FLOOR_BPM, _FLOOR_GRID_BPM = 41, 84, 4  # The noise floor's reach.
_USUAL_BPM = 160  # The floor is nowhere under its median up to here, or a slope would be a hill.
_NEARBY_WINDOWS = 61  # Evidence is pooled over these.
_SIDE_WINDOWS = 15  # And must go on for these on either side, or it is borrowed.
_HIGHEST = 3.0  # A log height. Higher peaks count no more, so that a burst proves nothing.
# The best ridge through n windows of white noise has a mean log height near 0.25 + 7 / (n + 1),
# with a standard deviation of 1 / sqrt(n + 1). A test holds that. It errs high for short clips.
_NOISE_HEIGHT, _NOISE_LUCK = 0.25, 7.0
_SAME_RATE = 0.1  # Of the rate.
_SOME_HEIGHT = 0.5  # The mean log height from which a given path holds something. Noise has -0.5.
_SLOW_BPM = 45.0  # Breathing and sway reach this. A pulse so slow must show its overtone too.
_LEAST_OVERTONE = 0.05  # Of the power. In the steps of a pulse, the two are about equal.


def _nearby(values: Floats, covered: Bools, size: int, origin: int = 0) -> tuple[Floats, Floats]:
    """The mean over the covered windows around each, and their number."""
    total, count = (
        size * uniform_filter1d(x, size, axis=0, mode="constant", origin=origin)
        for x in ((values.T * covered).T, covered.astype(np.float64))
    )
    return (total.T / np.maximum(count, 1)).T, count


def _log_at(values: Floats, rate_bpm: Floats) -> Floats:
    bins = np.clip(np.round(rate_bpm - _BPM[0]).astype(int), 0, len(_BPM) - 1)
    return np.asarray(np.log(values[np.arange(len(bins)), bins] + 1e-300))


@dataclass(frozen=True, eq=False)
class StepSpectrogram:
    """The power of a pulse's steps, and its height over their noise floor, (n_windows, n_bpm)."""

    time_s: Floats
    power: Floats
    heights: Floats
    covered: Bools

    @classmethod
    def of(cls, pulse: Floats, fs: float) -> Self:
        length = min(round(_WINDOW_S * fs), len(pulse))
        starts = np.arange(0, len(pulse) - length + 0.5, fs).round().astype(int)
        pieces = sliding_window_view(steps_of(pulse), length)[starts.clip(max=len(pulse) - length)]
        whole = np.isfinite(pieces).mean(axis=1) > 0.75
        pieces = np.nan_to_num(pieces) * get_window(TAPER, length)
        power = np.abs(fft.rfft(pieces, round(60 * fs))[:, _BPM.astype(int)]) ** 2
        power = ratio(power, np.median(power, axis=1, keepdims=True))
        covered = whole & power.any(axis=1)
        mean = _nearby(power[:, ::_FLOOR_GRID_BPM], covered, _FLOOR_WINDOWS)[0]
        floor = median_filter(mean, (1, _FLOOR_BPM // _FLOOR_GRID_BPM), mode="nearest")
        usual = _BPM[::_FLOOR_GRID_BPM] <= _USUAL_BPM
        floor = np.maximum(floor, np.median(mean[:, usual], axis=1, keepdims=True))
        floor = floor.repeat(_FLOOR_GRID_BPM, axis=1)[:, : len(_BPM)]
        return cls((starts + length / 2) / fs, power, ratio(power, floor), covered)

    def ridge_bpm(self) -> Floats:
        """The smooth path over the highest ground, by AMTC."""
        size = np.sqrt(self.heights[:, _SEARCHED])
        path = amtc.track(ratio(size, size.max(axis=1, keepdims=True)).T, walk=_WALK).bins[0]
        return np.asarray(_BPM[_SEARCHED][path])

    def along(self, rate_bpm: Floats) -> Floats:
        """The log height of each window at a rate."""
        return np.clip(_log_at(self.heights, rate_bpm), -_HIGHEST, _HIGHEST)

    def has_overtone(self, rate_bpm: Floats) -> Bools:
        """Whether twice a rate shows, and is not far weaker than the rate itself."""
        share = _log_at(self.power, 2 * rate_bpm) - _log_at(self.power, rate_bpm)
        strong = _nearby(share, self.covered, _NEARBY_WINDOWS)[0] > np.log(_LEAST_OVERTONE)
        return np.asarray(strong & self.shows(2 * rate_bpm))

    def shows(self, rate_bpm: Floats) -> Bools:
        """Whether a path that was not fitted to these heights lies above the noise."""
        return _nearby(self.along(rate_bpm), self.covered, _NEARBY_WINDOWS)[0] > _SOME_HEIGHT

    def evidence(self, rate_bpm: Floats) -> Floats:
        """How far a path lies above the best that noise has, in standard deviations."""
        heights = self.along(rate_bpm)
        mean, count = _nearby(heights, self.covered, _NEARBY_WINDOWS)
        evidence = (mean - _NOISE_HEIGHT - _NOISE_LUCK / (count + 1)) * np.sqrt(count + 1)
        for origin in (-(_SIDE_WINDOWS // 2), _SIDE_WINDOWS // 2):
            side, count = _nearby(heights, self.covered, _SIDE_WINDOWS, origin)
            evidence[(side < _NOISE_HEIGHT) & (count > _SIDE_WINDOWS / 2)] = 0.0
        return np.asarray(evidence)


def track_pulse(
    pulse: Floats, fs: float, window_s: float, step_s: float = 1.0, estimator: str = "amtc"
) -> RateTrack:
    """`track_rate`, with its windows judged again by the ridge in the steps.

    A window keeps the tracker's rate if the pulse is clean, or if the steps support that rate. It
    gets the ridge's rate where only the ridge is sure, unless that may be an overtone. Another
    estimator keeps its own rates, in the same windows.
    """
    track = track_rate(pulse, fs, window_s=window_s, step_s=step_s)
    covered, steps = np.isfinite(track.candidate_bpm), StepSpectrogram.of(pulse, fs)
    if not (covered.any() and steps.covered.any()):
        return track

    def in_windows(values: Floats) -> Floats:
        size = max(round(track.window_s - _WINDOW_S), 0) | 1
        smooth = uniform_filter1d(values, size, mode="nearest")
        return np.asarray(np.interp(track.time_s, steps.time_s, smooth))

    own_bpm = np.interp(steps.time_s, track.time_s[covered], track.candidate_bpm[covered])
    ridge_bpm = steps.ridge_bpm()
    evidence = steps.evidence(ridge_bpm)
    same = np.abs(own_bpm / ridge_bpm - 1) < _SAME_RATE
    support = np.maximum(steps.evidence(own_bpm), same * evidence)
    clean = _nearby(track.quality, covered, round(_SIDE_WINDOWS / step_s) | 1)[0] >= GOOD_QUALITY
    kept = np.isfinite(track.rate_bpm)
    kept &= clean | (in_windows(support) >= _SUPPORTING * LEAST_EVIDENCE)
    overtone = ~same & (ridge_bpm / 2 >= _BPM[_SEARCHED][0]) & steps.shows(ridge_bpm / 2)
    added = covered & (in_windows(evidence * ~overtone) >= LEAST_EVIDENCE)
    added &= ~kept | (~clean & (track.quality < _GUESSED))
    candidate, quality = np.where(added, in_windows(ridge_bpm), track.candidate_bpm), track.quality
    known = np.interp(steps.time_s, track.time_s[covered], candidate[covered])
    sway = (candidate < _SLOW_BPM) & (
        in_windows(steps.has_overtone(known).astype(np.float64)) < 0.5
    )
    if estimator != "amtc":
        track = track_rate(pulse, fs, window_s=track.window_s, step_s=step_s, estimator=estimator)
        candidate, quality = track.candidate_bpm, track.quality
    if added.any():
        start_s = track.time_s[added] - track.window_s / 2
        windows = Windows(standardize(pulse, fs), start_s, track.window_s, step_s)
        quality[added] = explained_share(windows, candidate[added])
    found = (kept | added) & ~sway
    rate = np.where(found, candidate, np.nan)
    return replace(track, rate_bpm=rate, quality=quality * found, candidate_bpm=candidate)
