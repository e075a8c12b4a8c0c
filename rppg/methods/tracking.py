"""The rate of a video's pulse, kept only where it is more than noise would give.

A camera's noise is white in its steps, so a ridge there counts at a height at which a sensor's
would not. It is also sought apart from the tracker's own path.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.signal import amtc
from ppg2ecg.signal.ppg.waveform import standardize
from ppg2ecg.signal.rate.evidence import (
    BPM,
    LEAST_EVIDENCE,
    NOISE_HEIGHT,
    RIDGE_WINDOW_S,
    StepSpectrogram,
    explained_share,
    log_at,
    mean_nearby,
)
from ppg2ecg.signal.rate.tracker import RateTrack, track_rate
from ppg2ecg.signal.rate.windows import Windows
from rppg.methods.base import ratio

_SUPPORTING = 0.5  # The share of the evidence that will do for a rate that the tracker found.
_GUESSED = 0.15  # Under this quality the tracker has only bridged a window from its neighbours.
_SEARCHED = (BPM >= 42) & (BPM <= 200)  # A rate outside these must be clear to the tracker.
_WALK = amtc.Walk(max_step=11, step_sd=3.0, weight=1.0)  # In bpm a second.
_SIDE_WINDOWS = 15  # Evidence must go on for these on either side, or it is borrowed.
_SAME_RATE = 0.1  # Of the rate.
_LEEWAY_BPM = 2.0  # About a sure ridge. A rate that swings splits the tracker's peak in two.
_SOME_HEIGHT = 0.5  # The mean log height from which a given path holds something. Noise has -0.5.
_SLOW_BPM = 45.0  # Breathing and sway reach this. A pulse so slow must show its overtone too.
_LEAST_OVERTONE = 0.05  # Of the power. In the steps of a pulse, the two are about equal.


def best_ridge_bpm(steps: StepSpectrogram) -> Floats:
    """The smooth path over the highest ground, by AMTC."""
    size = np.sqrt(steps.heights[:, _SEARCHED])
    path = amtc.track(ratio(size, size.max(axis=1, keepdims=True)).T, walk=_WALK).bins[0]
    return np.asarray(BPM[_SEARCHED][path])


def _shows(steps: StepSpectrogram, rate_bpm: Floats) -> Bools:
    """Whether a path that was not fitted to these heights lies above the noise."""
    return mean_nearby(steps.along(rate_bpm), steps.covered)[0] > _SOME_HEIGHT


def _has_overtone(steps: StepSpectrogram, rate_bpm: Floats) -> Bools:
    """Whether twice a rate shows, and is not far weaker than the rate itself."""
    share = log_at(steps.power, 2 * rate_bpm) - log_at(steps.power, rate_bpm)
    strong = mean_nearby(share, steps.covered)[0] > np.log(_LEAST_OVERTONE)
    return np.asarray(strong & _shows(steps, 2 * rate_bpm))


def _own_evidence(steps: StepSpectrogram, rate_bpm: Floats) -> Floats:
    """The evidence for a path, or 0 where it comes from one side alone."""
    evidence, heights = steps.evidence(rate_bpm), steps.along(rate_bpm)
    for origin in (-(_SIDE_WINDOWS // 2), _SIDE_WINDOWS // 2):
        side, count = mean_nearby(heights, steps.covered, _SIDE_WINDOWS, origin)
        evidence[(side < NOISE_HEIGHT) & (count > _SIDE_WINDOWS / 2)] = 0.0
    return evidence


def track_pulse(
    pulse: Floats, fs: float, window_s: float, step_s: float = 1.0, estimator: str = "amtc"
) -> RateTrack:
    """`track_rate`, with its windows judged again by the ridge in the steps.

    A window keeps the tracker's rate if the pulse is clean, or if the steps support that rate. A
    noisy one stays near a sure ridge, and gets its rate where only the ridge is sure, unless that
    may be an overtone. Another estimator keeps its own rates, in the same windows.
    """
    track = track_rate(pulse, fs, window_s=window_s, step_s=step_s)
    covered, steps = np.isfinite(track.candidate_bpm), StepSpectrogram.of(pulse, fs, white=True)
    if not (covered.any() and steps.covered.any()):
        return track

    def in_windows(values: Floats) -> Floats:
        size = max(round(track.window_s - RIDGE_WINDOW_S), 0) | 1
        smooth = uniform_filter1d(values, size, mode="nearest")
        return np.asarray(np.interp(track.time_s, steps.time_s, smooth))

    own_bpm = np.interp(steps.time_s, track.time_s[covered], track.candidate_bpm[covered])
    ridge_bpm = best_ridge_bpm(steps)
    evidence = _own_evidence(steps, ridge_bpm)
    same = np.abs(own_bpm / ridge_bpm - 1) < _SAME_RATE
    support = np.maximum(_own_evidence(steps, own_bpm), same * evidence)
    side = round(_SIDE_WINDOWS / step_s) | 1
    clean = mean_nearby(track.quality, covered, side)[0] >= GOOD_QUALITY
    kept = np.isfinite(track.rate_bpm)
    kept &= clean | (in_windows(support) >= _SUPPORTING * LEAST_EVIDENCE)
    overtone = ~same & (ridge_bpm / 2 >= BPM[_SEARCHED][0]) & _shows(steps, ridge_bpm / 2)
    added = covered & (in_windows(evidence * ~overtone) >= LEAST_EVIDENCE)
    added &= ~kept | (~clean & (track.quality < _GUESSED))
    held = kept & ~clean & (in_windows(same * evidence) >= LEAST_EVIDENCE)
    leeway = np.select([added, held], [0.0, _LEEWAY_BPM], np.inf)
    middle, quality = in_windows(ridge_bpm), track.quality
    candidate = np.clip(track.candidate_bpm, middle - leeway, middle + leeway)
    known = np.interp(steps.time_s, track.time_s[covered], candidate[covered])
    sway = (candidate < _SLOW_BPM) & (
        in_windows(_has_overtone(steps, known).astype(np.float64)) < 0.5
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
