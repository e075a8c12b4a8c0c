"""R-peak detection: the time and the quality of each heartbeat in an ECG."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.arrays import Floats, Ints, as_samples, check_fs
from ppg2ecg.jit import kernel
from ppg2ecg.recording import Beats
from ppg2ecg.signal import qrs

CONTEXT_S = 40.0
"""A beat depends only on the samples within this many seconds of it, and on no grid."""

LOWEST_FS = 20.0

_SEARCH_S = 0.08
_SMOOTHING_S = 0.008
_BASELINE_S = 0.12
_VOTE_REACH_S = 20.0
_FIRST_DEFLECTION_WINS = 0.5
_SHAPE_REACH_S = 0.14
_SHAPE_POINTS = 24
_LIKENESS_REACH_S = 6.0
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
    clean, stretches = qrs.usable_stretches(np.require(as_samples(ecg, "ecg"), None, "W"), fs)
    envelope = qrs.qrs_envelope(clean, fs, stretches)
    at, share = qrs.find_complexes(envelope, fs)
    bounds = stretches[np.searchsorted(stretches[:, 0], at, side="right") - 1]
    offset, height = _deflections(clean, at, bounds, _peak_filter(fs), round(_SEARCH_S * fs))
    position = at + _main_deflection(at, offset, height, fs, one_polarity)
    quality = _quality(clean, envelope, at, position, bounds, share, fs)
    whole = (position > bounds[:, 0] + 0.02 * fs) & (position < bounds[:, 1] - 1 - 0.02 * fs)
    time_s = position[whole] / fs
    follows_gap = np.diff(bounds[whole, 0], prepend=-1) != 0
    follows_gap |= np.diff(time_s, prepend=-np.inf) > _LONGEST_INTERVAL_S
    return Beats(time_s, quality[whole], follows_gap)


def _peak_filter(fs: float) -> Floats:
    """Return the taps that smooth a complex a little and take its baseline away."""
    reach = round(_BASELINE_S * fs)
    lag = np.arange(-reach, reach + 1)
    narrow = np.exp(-0.5 * (lag / (_SMOOTHING_S * fs)) ** 2)
    wide = np.cos(0.5 * np.pi * lag / (reach + 1))
    return narrow / narrow.sum() - wide / wide.sum()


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
    of_another_kind = (vote * verdict < 0) & (np.abs(vote - verdict / 2) > 1.2)
    upward = (verdict >= 0) ^ of_another_kind
    return np.where(upward, offset[:, 0], offset[:, 1])


def _quality(
    ecg: Floats,
    envelope: Floats,
    at: Ints,
    position: Floats,
    bounds: Ints,
    share: Floats,
    fs: float,
) -> Floats:
    shapes, step = _shapes(ecg, position, bounds, _SHAPE_REACH_S * fs)
    likeness = _likeness(shapes, *qrs.neighbours(at, _LIKENESS_REACH_S * fs))
    contrast = envelope[at] / np.maximum(qrs.background(envelope, at, fs), 1e-6 * envelope[at])
    contrast_nearby = qrs.window_median(contrast, *qrs.neighbours(at, 2 * fs))
    stands_clear = (
        _ramp(np.minimum(contrast, 1.5 * contrast_nearby), 3, 9)
        * _ramp(step, 0.9, 0.6)
        * _ramp(share, 6, 3)
    )
    looks_alike = _ramp(likeness, 0.7, 0.98) * _ramp(contrast_nearby, 1.5, 3)
    return np.maximum(stands_clear, looks_alike)


def _ramp(x: Floats, zero: float, one: float) -> Floats:
    return np.clip((x - zero) / (one - zero), 0, 1)


@kernel
def _deflections(
    x: Floats, at: Ints, bounds: Ints, taps: Floats, reach: int
) -> tuple[Floats, Floats]:
    """Return the offset in samples and the height of each complex's top and bottom, (n, 2) each."""
    offset, height = np.zeros((len(at), 2)), np.full((len(at), 2), 1e-300)
    width, lead = 2 * reach + 3, reach + 1 + len(taps) // 2
    raw, wave = np.empty(width + len(taps)), np.empty(width)
    for beat in range(len(at)):
        for i in range(len(raw)):
            j = min(max(at[beat] - lead + i, bounds[beat, 0]), bounds[beat, 1] - 1)
            raw[i] = x[j] - x[at[beat]]
        for i in range(width):
            total, window = 0.0, raw[i:]
            for k in range(len(taps)):
                total += taps[k] * window[k]
            wave[i] = total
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


@kernel
def _shapes(x: Floats, position: Floats, bounds: Ints, reach: float) -> tuple[Floats, Floats]:
    """Return each beat's shape at unit length, without offset or slope, and how much it is a step.

    The step is the change of level across the beat, as a share of the beat's range.
    """
    shapes, step = np.empty((len(position), _SHAPE_POINTS)), np.zeros(len(position))
    spacing = 2 * reach / _SHAPE_POINTS
    averaged, middle = max(1, int(spacing + 0.5)), (_SHAPE_POINTS - 1) / 2
    for beat in range(len(position)):
        shape, first, last = shapes[beat], bounds[beat, 0], bounds[beat, 1] - 1
        mean = slope = energy = 0.0
        low, high = np.inf, -np.inf
        for i in range(_SHAPE_POINTS):
            where = position[beat] + (i - middle) * spacing - (averaged - 1) / 2
            left, total = int(np.floor(where)), 0.0
            for j in range(left, left + averaged):
                a, b = x[min(max(j, first), last)], x[min(max(j + 1, first), last)]
                total += a + (where - left) * (b - a)
            shape[i], low, high = total, min(low, total), max(high, total)
            mean += total / _SHAPE_POINTS
            slope += total * (i - middle) * 12 / (_SHAPE_POINTS**3 - _SHAPE_POINTS)
        step[beat] = abs(shape[-1] - shape[0]) / max(high - low, 1e-300)
        for i in range(_SHAPE_POINTS):
            shape[i] -= mean + slope * (i - middle)
            energy += shape[i] * shape[i]
        for i in range(_SHAPE_POINTS):
            shape[i] /= max(np.sqrt(energy), 1e-300)
    return shapes, step


@kernel
def _likeness(shapes: Floats, first: Ints, stop: Ints) -> Floats:
    """Return each shape's third best correlation with its eight nearest neighbours."""
    likeness = np.empty(len(shapes))
    for beat in range(len(shapes)):
        best = second = third = 0.0
        for other in range(max(first[beat], beat - 4), min(stop[beat], beat + 5)):
            if other != beat:
                rho = 0.0
                for i in range(shapes.shape[1]):
                    rho += shapes[beat, i] * shapes[other, i]
                third = max(third, min(second, rho))
                second, best = max(second, min(best, rho)), max(best, rho)
        likeness[beat] = third
    return likeness
