"""Zero-phase filters that leave gaps as gaps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppg2ecg.common.arrays import Floats, as_samples, check_fs, runs
from ppg2ecg.common.jit import kernel
from ppg2ecg.errors import InputError

Complexes = NDArray[np.complex128]

LONGEST_BRIDGE_S = 0.05
"""Gaps up to this long, or of one sample, are too short to hide a beat."""

ECG_BAND_HZ = (0.5, 40.0)
"""The band of the reference ECG, and so of the inferred one."""


def bridge_gaps(x: ArrayLike, fs: float) -> Floats:
    """Draw a straight line across each very short gap. Longer gaps stay NaN."""
    samples = as_samples(x)
    missing = np.isnan(samples)
    if not missing.any():
        return samples
    start, stop = runs(missing).T
    longest = max(1, int(LONGEST_BRIDGE_S * check_fs(fs)))
    short = (stop - start <= longest) & (start > 0) & (stop < len(samples))
    if not short.any():
        return samples
    holes = np.flatnonzero(missing)[np.repeat(short, stop - start)]
    edges = np.union1d(start[short] - 1, stop[short])
    bridged = samples.copy()
    bridged[holes] = np.interp(holes, edges, samples[edges])
    return bridged


def _butterworth(order: int, low: float, high: float) -> tuple[Floats, Complexes, float]:
    """The zeros, poles and gain, by the bilinear transform. Edges are in cycles a sample.

    SciPy gives the same, but importing `scipy.signal` takes a third of the `fit` command's time.
    """
    poles = -np.exp(0.5j * np.pi * np.arange(1 - order, order, 2) / order)
    lower = np.tan(np.pi * low)
    if high < 0.5:
        upper = np.tan(np.pi * high)
        half = poles * (upper - lower) / 2
        apart = np.sqrt(half**2 - lower * upper)
        poles, gain = np.r_[half + apart, half - apart], (upper - lower) ** order
    else:
        poles, gain = lower / poles, 1.0
    zeros = np.where(np.arange(len(poles)) < order, 1.0, -1.0)
    return zeros, (1 + poles) / (1 - poles), float(gain / np.prod(1 - poles).real)


@kernel
def _run(x: Floats, zeros: Floats, poles: Complexes, gain: float) -> Floats:
    """Filter in place, through one first-order section for each pole."""
    state = np.zeros(len(poles), np.complex128)
    for i in range(len(x)):
        value = gain * x[i] + 0j
        for k in range(len(poles)):
            out = value + state[k]
            state[k] = poles[k] * out - zeros[k] * value
            value = out
        x[i] = value.real
    return x


def bandpass(x: ArrayLike, fs: float, low_hz: float, high_hz: float, order: int = 2) -> Floats:
    """Butterworth band-pass, run forward and backward over each stretch between gaps.

    An upper edge at or past the Nyquist frequency leaves a high-pass.
    """
    fs = check_fs(fs)
    if not 0 < low_hz < min(high_hz, fs / 2):
        raise InputError(f"The band {low_hz:g}-{high_hz:g} Hz does not fit a rate of {fs:g} Hz.")
    zeros, poles, gain = _butterworth(order, low_hz / fs, high_hz / fs)
    samples = bridge_gaps(x, fs)
    filtered = np.full(len(samples), np.nan)
    for start, stop in runs(~np.isnan(samples)):
        pad = min(stop - start - 1, round(fs / low_hz))
        y = np.pad(samples[start:stop], pad, "reflect", reflect_type="odd")
        for _ in range(2):  # Less its first value, a signal starts in the filter's steady state.
            y = _run(y - y[0], zeros, poles, gain)[::-1]
        filtered[start:stop] = y[pad : len(y) - pad]
    return filtered


def reference_ecg(ecg: ArrayLike, fs: float) -> Floats:
    """The recorded ECG as models learn it and as they are scored against it."""
    return bandpass(ecg, fs, *ECG_BAND_HZ)
