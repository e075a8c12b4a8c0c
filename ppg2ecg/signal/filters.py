"""Zero-phase filters that leave gaps as gaps."""

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats, as_samples, check_fs, runs
from ppg2ecg.errors import InputError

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


def bandpass(x: ArrayLike, fs: float, low_hz: float, high_hz: float, order: int = 2) -> Floats:
    """Butterworth band-pass, run forward and backward over each stretch between gaps.

    An upper edge at or past the Nyquist frequency leaves a high-pass.
    """
    from scipy.signal import butter, sosfiltfilt

    fs = check_fs(fs)
    if not 0 < low_hz < min(high_hz, fs / 2):
        raise InputError(f"The band {low_hz:g}-{high_hz:g} Hz does not fit a rate of {fs:g} Hz.")
    if high_hz < fs / 2:
        sections = butter(order, (low_hz, high_hz), "bandpass", fs=fs, output="sos")
    else:
        sections = butter(order, low_hz, "highpass", fs=fs, output="sos")
    samples = bridge_gaps(x, fs)
    filtered = np.full(len(samples), np.nan)
    for start, stop in runs(~np.isnan(samples)):
        pad = min(stop - start - 1, round(fs / low_hz))
        filtered[start:stop] = sosfiltfilt(sections, samples[start:stop], padlen=pad)
    return filtered


def reference_ecg(ecg: ArrayLike, fs: float) -> Floats:
    """The recorded ECG as models learn it and as they are scored against it."""
    return bandpass(ecg, fs, *ECG_BAND_HZ)
