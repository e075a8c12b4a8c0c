"""NeuroKit2's detectors (Makowski et al. 2021), each after the cleaning that it is meant to have.

They get each stretch between gaps, a PPG turned upright, and their peaks stay on whole samples.
"""

import warnings

import numpy as np

from ppg2ecg.common.arrays import Floats, runs
from ppg2ecg.signal.filters import bridge_gaps

_SHORTEST_STRETCH_S = 7.0
"""Charlton's detector works in windows of 6 s."""
_LOWEST_FS = {"ppg": 25.0, "ecg": 100.0}
"""NeuroKit2's filters do not fit slower signals, so those are interpolated first."""


def peaks_s(samples: Floats, fs: float, kind: str, method: str) -> list[Floats]:
    """The times of the peaks of a "ppg" or an "ecg", for each stretch between gaps."""
    x = bridge_gaps(samples, fs)
    return [
        start / fs + _peaks_s(x[start:stop], fs, kind, method)
        for start, stop in runs(np.isfinite(x))
        if stop - start >= _SHORTEST_STRETCH_S * fs and np.ptp(x[start:stop]) > 0
    ]


def _peaks_s(x: Floats, fs: float, kind: str, method: str) -> Floats:
    from scipy.signal import resample_poly

    times = int(np.ceil(_LOWEST_FS[kind] / fs))
    x, fs = resample_poly(x - x.mean(), times, 1), fs * times
    rate = round(fs)  # Some of its detectors fail on a float.
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        try:
            if kind == "ppg":
                found = nk.ppg_findpeaks(nk.ppg_clean(x, rate), rate, method)["PPG_Peaks"]
            else:
                found = nk.ecg_findpeaks(nk.ecg_clean(x, rate, method), rate, method)["ECG_R_Peaks"]
        except IndexError:  # How it fails where it finds no wave at all.
            found = []
    return np.unique(np.asarray(found, np.float64)) / fs
