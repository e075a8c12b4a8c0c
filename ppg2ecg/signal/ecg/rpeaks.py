"""R-peak detection: the time and the quality of each heartbeat in an ECG."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats, Ints, as_samples, check_fs
from ppg2ecg._util.jit import kernel
from ppg2ecg.beats import Beats
from ppg2ecg.signal.ecg import qrs
from ppg2ecg.signal.ecg.qrs_quality import beat_quality, resolved

CONTEXT_S = 40.0
"""A beat depends only on the samples within this many seconds of it, and on no grid."""

LOWEST_FS = 20.0

_SEARCH_S = 0.08
_SMOOTHING_S = 0.008
_BASELINE_S = 0.1
_VOTE_REACH_S = 20.0
_FIRST_DEFLECTION_WINS = 0.27  # Unless the second is 1.3 times as tall: the log of that.
_LONGEST_INTERVAL_S = 10.0


def detect_r_peaks(ecg: ArrayLike, fs: float, *, one_polarity: bool = False) -> Beats:
    """Find the R peaks of an ECG, finer than a sample, in seconds from its first sample.

    The "R peak" is the main deflection of the QRS complex, upward or downward. Neighbouring
    beats vote on which that is, so an ECG and its negative give the same times. Gain and offset
    do not matter. Gaps (NaN) and flat stretches hold no beats.

    A beat's quality is high if it stands clear of the noise round it, as a clean ectopic beat
    does, or if it looks like its neighbours. Noise gives beats of low quality.

    Args:
        ecg: One lead, in any units.
        fs: Its sampling rate in Hz.
        one_polarity: Let all beats vote, not only those nearby. Complexes whose two deflections
            are close rivals are then timed on the same one throughout, as fitting needs, but the
            result depends on more than `CONTEXT_S`.
    """
    fs = check_fs(fs, LOWEST_FS, "ECG")
    samples = np.require(as_samples(ecg, "ecg"), requirements="W")
    clean, stretches = qrs.usable_stretches(samples, fs)
    envelope = qrs.qrs_envelope(clean, fs, stretches)
    at, share = qrs.find_complexes(clean, envelope, fs)
    bounds = stretches[np.searchsorted(stretches[:, 0], at, side="right") - 1]
    offset, height = _deflections(clean, at, bounds, _smoothing_taps(fs), fs)
    position = at + _main_deflection(at, offset, height, fs, one_polarity)
    quality = beat_quality(clean, envelope, at, position, bounds, share, fs)
    quality *= resolved(samples, at, height.max(axis=1), fs)
    whole = (position > bounds[:, 0] + 0.02 * fs) & (position < bounds[:, 1] - 1 - 0.02 * fs)
    time_s = position[whole] / fs
    follows_gap = np.diff(bounds[whole, 0], prepend=-1) != 0
    follows_gap |= np.diff(time_s, prepend=-np.inf) > _LONGEST_INTERVAL_S
    return Beats(time_s, quality[whole], follows_gap)


def _smoothing_taps(fs: float) -> Floats:
    reach = round(3.5 * _SMOOTHING_S * fs)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (_SMOOTHING_S * fs)) ** 2)
    return taps / taps.sum()


def _main_deflection(
    at: Ints, offset: Floats, height: Floats, fs: float, one_polarity: bool
) -> Floats:
    """Choose between each complex's upward (column 0) and downward deflection."""
    balance = np.log(height[:, 0] / height[:, 1])
    upward_first = np.sign(offset[:, 1] - offset[:, 0])
    vote = balance + _FIRST_DEFLECTION_WINS * upward_first
    if one_polarity and len(vote):
        verdict = np.full(len(vote), np.median(vote))
    else:
        near = qrs.neighbours(at, _VOTE_REACH_S * fs)
        verdict = qrs.window_median(vote, *near) - qrs.window_median(-vote, *near)
    off_centre = np.abs(np.where(verdict >= 0, offset[:, 0], offset[:, 1])) > 0.06 * fs
    of_another_kind = (vote * verdict < 0) & (off_centre | (np.abs(vote - verdict / 2) > 1.0))
    upward = (verdict >= 0) ^ of_another_kind
    return np.where(upward, offset[:, 0], offset[:, 1])


@kernel
def _deflections(
    x: Floats, at: Ints, bounds: Ints, taps: Floats, fs: float
) -> tuple[Floats, Floats]:
    """Return the offset in samples and the height of each complex's top and bottom, (n, 2) each."""
    offset, height = np.zeros((len(at), 2)), np.full((len(at), 2), 1e-300)
    reach, wide = round(_SEARCH_S * fs), round(_BASELINE_S * fs)
    width = 2 * reach + 3
    raw, wave = np.empty(width + 2 * wide + 1), np.empty(width)
    for beat in range(len(at)):
        qrs.copy_held(x, at[beat] - reach - 1 - wide, bounds[beat, 0], bounds[beat, 1], raw)
        level, baseline = x[at[beat]], 0.0
        for i in range(len(raw)):
            raw[i] -= level
        for i in range(2 * wide + 1):
            baseline += raw[i]
        for i in range(width):
            wave[i] = -baseline / (2 * wide + 1)
            baseline += raw[i + 2 * wide + 1] - raw[i]
        for k in range(len(taps)):
            tap, window = taps[k], raw[wide - len(taps) // 2 + k :]
            for i in range(width):
                wave[i] += tap * window[i]
        for i in range(1, width - 1):
            rise, fall = wave[i] - wave[i - 1], wave[i] - wave[i + 1]
            if rise * fall >= 0 and rise != 0:
                side = 0 if rise > 0 else 1
                shift = 0.5 * (rise - fall) / (rise + fall)
                peak = (wave[i] + 0.25 * (rise - fall) * shift) * (1 - 2 * side)
                if peak > height[beat, side] * (1 + 1e-9):
                    offset[beat, side], height[beat, side] = i + shift - reach - 1, peak
        for side in range(2):
            height[beat, side] = max(height[beat, side], 0.01 * height[beat, 1 - side])
    return offset, height
