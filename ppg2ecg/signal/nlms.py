"""Motion removal by normalised least mean squares (Zhu 2.2.2 and 3.3.3)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from ppg2ecg.common.arrays import Floats, as_samples, check_fs
from ppg2ecg.common.jit import kernel
from ppg2ecg.errors import InputError, choose
from ppg2ecg.signal.filters import bandpass

__all__ = ["remove_motion"]


def __dir__() -> list[str]:
    return __all__


BAND_HZ = (0.4, 5.0)
"""Where motion can be taken for a pulse."""

_REFERENCE_FS = 25.0
_LEVEL_S = 4.0
_FUSION_S = 8.0


@kernel
def _predict(x: Floats, motion: Floats, taps: int, step: float, floor: float) -> Floats:
    """Eq. 3.7 and 3.8: the part of `x` that the latest samples of the motion predict."""
    weights, predicted = np.zeros((taps, motion.shape[1])), np.zeros(len(x))
    for t in range(len(x)):
        total, power = 0.0, floor
        for lag in range(min(taps, t + 1)):
            for axis in range(motion.shape[1]):
                total += weights[lag, axis] * motion[t - lag, axis]
                power += motion[t - lag, axis] ** 2
        predicted[t] = total
        gain = step * (x[t] - total) / power
        for lag in range(min(taps, t + 1)):
            for axis in range(motion.shape[1]):
                weights[lag, axis] += gain * motion[t - lag, axis]
    return predicted


Filter = Callable[[Floats], Floats]


def _joint(x: Floats, motion: Floats, fs: float, predict: Filter) -> Floats:
    """Zhu's NLMS-1Ch: one filter on all axes."""
    return predict(motion)


def _parallel(x: Floats, motion: Floats, fs: float, predict: Filter) -> Floats:
    """Zhu's NLMS-2Ch: one filter an axis. Each time and frequency keeps the quietest output."""
    from scipy.signal import ShortTimeFFT, get_window

    length = round(_FUSION_S * fs)
    transform = ShortTimeFFT(get_window("hann", length), length // 4, fs)
    outputs = np.array([x - predict(np.ascontiguousarray(axis[:, None])) for axis in motion.T])
    spectra = transform.stft(np.pad(outputs, ((0, 0), (0, length))))
    quietest = np.take_along_axis(spectra, np.abs(spectra).argmin(axis=0)[None], axis=0)[0]
    return np.asarray(x - transform.istft(quietest)[: len(x)])


SCHEMES = {"joint": _joint, "parallel": _parallel}


def as_motion(motion: ArrayLike, n_samples: int) -> Floats:
    """Return motion channels with shape (n_samples, n_axes), given either way round."""
    try:
        axes = np.asarray(motion, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"motion must be an array of numbers ({error}).") from None
    axes = axes[:, None] if axes.ndim == 1 else axes
    if axes.ndim != 2 or n_samples not in axes.shape or axes.size == 0:
        raise InputError(
            f"motion has shape {axes.shape}, but needs one row for each of the pulse's "
            f"{n_samples} samples and one column an axis. Resample it to the pulse's times."
        )
    return axes if len(axes) == n_samples else axes.T


def remove_motion(
    x: ArrayLike,
    motion: ArrayLike,
    fs: float,
    *,
    scheme: str = "joint",
    still: float | None = None,
    memory_s: float = 0.32,
    step: float = 0.1,
) -> Floats:
    """Subtract from a pulse what the motion predicts, and only while there is motion.

    At rest a motion sensor feels the heartbeat itself, and the filter would remove the pulse.

    Args:
        x: The pulse. NaN marks gaps, which stay gaps.
        motion: Acceleration or position at the same times, shape (n_samples, n_axes).
        fs: The sampling rate in Hz.
        scheme: "joint" or "parallel".
        still: The RMS of the motion in 0.4-5 Hz, in its own units, up to which the subject is at
            rest. The default suits accelerometers: 1 % of gravity, which is read from the
            channels' mean, and at least 0.01. For head position, give it in pixels.
        memory_s: The length of the filter.
        step: The adaptation constant at 25 Hz, between 0 and 2.

    Departures from the paper: Zhu switches the filter on by hand, and suggests this threshold in
    3.6.1. The filter sees only 0.4-5 Hz, and its step is scaled to adapt equally fast at any
    `fs`. He does not say how the parallel outputs are fused.

    Returns:
        The pulse without the motion's trace, at the same times and in the same units.

    Examples:
        >>> swing = np.sin(2 * np.pi * 2.5 * np.arange(1500) / 50)
        >>> bool(remove_motion(3 * swing, swing[:, None], 50)[1000:1400].std() < 0.5)
        True
    """
    x, fs = as_samples(x, "pulse"), check_fs(fs)
    axes = as_motion(motion, len(x))
    fuse = choose(SCHEMES, scheme, "scheme")
    if not (0 < step < 2 and 0 < memory_s < np.inf and (still is None or still >= 0)):
        raise InputError("step must lie between 0 and 2, memory_s above 0, and still from 0.")
    moves = np.nan_to_num(np.column_stack([bandpass(axis, fs, *BAND_HZ) for axis in axes.T]))
    moves[np.isnan(x)] = 0.0
    power = np.sum(moves**2, axis=1)
    span = max(round(_LEVEL_S * fs), 1)
    still = _rest_level(axes) if still is None else still
    moving = uniform_filter1d(power, span) > max(still**2, 1e-12 * power.max())
    if not moving.any():
        return x.copy()
    moves[~moving] = 0.0
    pulse = np.nan_to_num(bandpass(x, fs, *BAND_HZ))
    taps = max(round(memory_s * fs), 1)
    floor = 1e-3 * taps * float(power[moving].mean())
    pace = min(step * _REFERENCE_FS / fs, max(step, 1.0))
    predicted = fuse(pulse, moves, fs, lambda some: _predict(pulse, some, taps, pace, floor))
    return np.where(moving, x - predicted, x)


def _rest_level(axes: Floats) -> float:
    means = [axis[np.isfinite(axis)].mean() for axis in axes.T if np.isfinite(axis).any()]
    return 0.01 * max(float(np.linalg.norm(means)), 1.0)
