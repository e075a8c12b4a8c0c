"""How far each detected QRS complex can be trusted to be a heartbeat."""

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ecg import qrs

_SHAPE_REACH_S = 0.14
_SHAPE_POINTS = 24
_LIKENESS_REACH_S = 6.0


def beat_quality(
    ecg: Floats,
    envelope: Floats,
    at: Ints,
    position: Floats,
    bounds: Ints,
    share: Floats,
    fs: float,
) -> Floats:
    """Score each beat from 0 to 1 by the better of two tests: it stands clear, or it looks alike.

    Args:
        ecg, envelope: The signal and its amplitude in the QRS band.
        at, position: The middle of each complex and its R peak, in samples.
        bounds: The stretch that holds each beat, shape (n_beats, 2).
        share: Each complex's height over the usual one nearby.
        fs: Sampling rate in Hz.
    """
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


def resolved(raw: Floats, at: Ints, height: Floats, fs: float) -> Floats:
    """Return 0 for what a dead lead's flickering last bit or mains hum leaves, and else 1."""
    smallest, mean, span = _steps(raw, at, round(_SHAPE_REACH_S * fs))
    return _ramp(span / smallest, 2.1, 2.9) * _ramp(height / mean, 0.4, 1.0)


def _ramp(x: Floats, zero: float, one: float) -> Floats:
    return np.clip((x - zero) / (one - zero), 0, 1)


@kernel
def _steps(x: Floats, at: Ints, reach: int) -> tuple[Floats, Floats, Floats]:
    """Return the smallest and the mean step between samples round each beat, and their range."""
    smallest, mean, span = np.empty(len(at)), np.empty(len(at)), np.empty(len(at))
    for beat in range(len(at)):
        near = x[max(at[beat] - reach, 0) : at[beat] + reach + 1]
        least, total, low, high = np.inf, 1e-300, np.inf, -np.inf
        for i in range(len(near) - 1):
            step = abs(near[i + 1] - near[i])
            if step > 0:
                least, total = min(least, step), total + step
                low, high = min(low, near[i]), max(high, near[i])
        smallest[beat], mean[beat], span[beat] = least, total / len(near), max(high - low, 0.0)
    return smallest, mean, span


@kernel
def _shapes(x: Floats, position: Floats, bounds: Ints, reach: float) -> tuple[Floats, Floats]:
    """Return each beat's shape at unit length, without offset or slope, and how much it is a step.

    The step is the change of level across the beat, as a share of the beat's range.
    """
    shapes, step = np.empty((len(position), _SHAPE_POINTS)), np.zeros(len(position))
    spacing = 2 * reach / _SHAPE_POINTS
    averaged, middle = max(1, int(spacing + 0.5)), (_SHAPE_POINTS - 1) / 2
    raw = np.empty(int(2 * reach) + averaged + 3)
    for beat in range(len(position)):
        shape = shapes[beat]
        begin = position[beat] - middle * spacing - (averaged - 1) / 2
        qrs.copy_held(x, int(np.floor(begin)), bounds[beat, 0], bounds[beat, 1], raw)
        begin -= np.floor(begin)
        mean = slope = energy = 0.0
        low, high = np.inf, -np.inf
        for i in range(_SHAPE_POINTS):
            where = begin + i * spacing
            left = int(where)
            total = (where - left) * (raw[left + averaged] - raw[left])
            for j in range(left, left + averaged):
                total += raw[j] - raw[0]
            shape[i], low, high = total, min(low, total), max(high, total)
            mean += total * (1 / _SHAPE_POINTS)
            slope += total * (i - middle) * (12 / (_SHAPE_POINTS**3 - _SHAPE_POINTS))
        step[beat] = abs(shape[-1] - shape[0]) / max(high - low, 1e-300)
        for i in range(_SHAPE_POINTS):
            shape[i] -= mean + slope * (i - middle)
            energy += shape[i] * shape[i]
        scale = 1 / max(np.sqrt(energy), 1e-300)
        for i in range(_SHAPE_POINTS):
            shape[i] *= scale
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
