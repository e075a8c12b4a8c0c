"""How far each detected QRS complex can be trusted to be a heartbeat."""

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.ecg.neighbours import filtered_excerpts, neighbours
from ppg2ecg.signal.ecg.qrs import Complexes
from ppg2ecg.signal.moving import ramp, window_median

_SHAPE_REACH_S = 0.14
"""A beat's shape is taken this far either side of its R peak, which holds the widest complex."""
_SHAPE_POINTS = 24
_LIKENESS_REACH_S, _LIKENESS_BEATS = 6.0, 4
"""A beat is compared with this many either side, as far as they are within this time."""

# Each pair is the value of a measure that scores 0, and the value that scores 1.
_CONTRAST = (3.0, 9.0)
"""Height over the envelope beside the beat. The peaks of noise reach about 3."""
_STEP = (0.9, 0.6)
"""Change of level across the beat over its range. A moved electrode leaves a step."""
_SHARE = (6.0, 3.0)
"""Height over the usual one. Ectopic beats are seldom more than three times as tall."""
_LIKENESS = (0.7, 0.98)
"""Correlation with the third most alike neighbour. Peaks of noise reach about 0.7."""
_CONTRAST_NEARBY = (1.5, 3.0)
"""Median contrast of the beats nearby. Mains hum and sine waves look alike, but have none."""
_RIVAL = (1.0, 0.7)
"""Another wave's claim to be this beat. Near a tie, the wrong one may have been timed."""

_STEADY = 0.1
"""Intervals within this share of each other belong to an undisturbed rhythm."""
_RECOVERY_S = 0.42
"""The ventricles conduct no sinus beat this soon after an ectopic one."""


def beat_quality(
    ecg: Floats, complexes: Complexes, position: Floats, bounds: Ints, fs: float
) -> tuple[Floats, Bools]:
    """Score each beat from 0 to 1 by the better of two tests: it stands clear, or it looks alike.

    Either score falls if another wave was nearly taken for the beat.

    Args:
        ecg: The signal.
        complexes: Its QRS complexes.
        position: The R peak of each, in samples.
        bounds: The stretch that holds each beat, shape (n_beats, 2).
        fs: Sampling rate in Hz.

    Returns:
        The scores, and a mark on each complex that is an artifact between two beats.
    """
    at, contrast = complexes.at, complexes.contrast
    shapes, step = _shapes(ecg, position, bounds, _SHAPE_REACH_S * fs)
    contrast_nearby = window_median(contrast, *neighbours(at, 2 * fs))
    stands_clear = (
        ramp(np.minimum(contrast, 1.5 * contrast_nearby), *_CONTRAST)
        * ramp(step, *_STEP)
        * ramp(complexes.share, *_SHARE)
    )
    likeness = _likeness(shapes, at, _LIKENESS_REACH_S * fs)
    looks_alike = ramp(likeness, *_LIKENESS) * ramp(contrast_nearby, *_CONTRAST_NEARBY)
    quality = np.maximum(stands_clear, looks_alike) * ramp(complexes.rival, *_RIVAL)
    return quality, _artifacts(position / fs, quality, likeness)


def resolved(raw: Floats, at: Ints, height: Floats, fs: float) -> Floats:
    """Return 0 for what a dead lead's flickering last bit or mains hum leaves, and else 1."""
    reach = round(_SHAPE_REACH_S * fs)
    first, stop = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(raw))
    smallest, total, span = steps = np.empty((3, len(at)))
    _steps(raw, first, stop, steps)
    return ramp(span / smallest, 2.1, 2.9) * ramp(height * (stop - first) / total, 0.4, 1.0)


def _artifacts(time_s: Floats, quality: Floats, likeness: Floats) -> Bools:
    """Mark odd complexes that a steady rhythm ignores, unless they can be interpolated beats."""
    marked = np.zeros(len(time_s), dtype=np.bool_)
    interval = np.diff(time_s)
    across = interval[1:-2] + interval[2:-1]
    change = np.maximum(np.abs(interval[:-3] - across), np.abs(interval[3:] - across))
    no_beat = (quality[2:-2] < GOOD_QUALITY) | (interval[2:-1] < _RECOVERY_S)
    marked[2:-2] = (change < _STEADY * across) & (likeness[2:-2] < _LIKENESS[0]) & no_beat
    return marked


@kernel
def _steps(x: Floats, first: Ints, stop: Ints, out: Floats) -> None:
    """Write the smallest step between samples round each beat, their sum, and their range."""
    for beat in range(len(first)):
        near = x[first[beat] : stop[beat]]
        least, total, low, high = np.inf, 1e-300, np.inf, -np.inf
        for i in range(len(near) - 1):
            step = abs(near[i + 1] - near[i])
            least = step if (step > 0) & (step < least) else least
            total += step if step > 0 else 0.0
            low = near[i] if near[i] < low else low
            high = near[i] if near[i] > high else high
        out[0, beat] = least
        out[1, beat] = total
        out[2, beat] = high - low


def _shapes(x: Floats, position: Floats, bounds: Ints, reach: float) -> tuple[Floats, Floats]:
    """Return each beat's shape at unit length, without offset or slope, and how much it is a step.

    The step is the change of level across the beat, as a share of the beat's range.
    """
    spacing = 2 * reach / _SHAPE_POINTS
    lag = np.arange(_SHAPE_POINTS) - (_SHAPE_POINTS - 1) / 2
    half, whole = int(reach + spacing) + 2, np.floor(position)
    # Each point is the mean over its own spacing, between the shapes at two whole samples.
    distance = np.abs(np.arange(-half, half + 1)[:, None] - lag * spacing)
    weights = np.clip((max(spacing, 1) + 1) / 2 - distance, 0, 1)
    weights /= weights.sum(axis=0)
    both = np.hstack([np.pad(weights, ((0, 1), (0, 0))), np.pad(weights, ((1, 0), (0, 0)))])
    early, late = np.hsplit(filtered_excerpts(x, whole.astype(np.int64) - half, bounds, both), 2)
    shapes = np.asfortranarray(early + (position - whole)[:, None] * (late - early))
    step = np.abs(shapes[:, -1] - shapes[:, 0]) / np.maximum(np.ptp(shapes, axis=1), 1e-300)
    shapes -= shapes @ (1 / _SHAPE_POINTS + np.outer(lag, lag) / (lag @ lag))
    return shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300), step


def _likeness(shapes: Floats, at: Ints, reach: float) -> Floats:
    """Return each shape's third best correlation with its nearest neighbours."""
    rho = np.zeros((len(at), 2 * _LIKENESS_BEATS))
    for step in range(1, _LIKENESS_BEATS + 1):
        near = at[step:] - at[:-step] <= int(reach)
        alike = near * np.einsum("ij,ij->i", shapes[step:], shapes[:-step])
        rho[step:, step - 1] = rho[:-step, -step] = alike
    return np.sort(rho, axis=1)[:, -3]
