"""What NeuroKit2 makes of a pulse, as the baseline."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import neurokit2 as nk
import numpy as np

import ppg2ecg

PIECE_S, OVERLAP_S = 30, 3


def _peaks(clean: np.ndarray, fs: int, detector: str) -> np.ndarray:
    """In pieces, since one large artifact raises its threshold for all that it is given."""
    peaks: list[int] = []
    for start in range(0, len(clean), PIECE_S * fs):
        stop = min(start + PIECE_S * fs, len(clean))
        low = max(stop - (PIECE_S + OVERLAP_S) * fs, 0)
        with suppress(IndexError, ValueError):  # It found no pulse.
            found = nk.ppg_findpeaks(clean[low : stop + OVERLAP_S * fs], fs, method=detector)
            peaks += [low + x for x in found["PPG_Peaks"] if start <= low + x < stop]
    return np.array(peaks, int)


def neurokit_pulses_s(ppg: ppg2ecg.Signal) -> Iterator[np.ndarray]:
    """Either way up, by two detectors, and timed by peak and by upstroke. Its default is first."""
    known, fs = np.isfinite(ppg.values), round(ppg.fs)
    values = np.interp(ppg.times, ppg.times[known], ppg.values[known])
    for sign, detector in product((1, -1), ("elgendi", "charlton")):
        clean = nk.ppg_clean(sign * values, fs)
        peaks = _peaks(clean, fs, detector)
        yield ppg.times[peaks]
        before = np.maximum(peaks[:, None] - np.arange(fs // 3 + 1), 0)
        steepest = np.gradient(clean)[before].argmax(axis=1)
        yield ppg.times[np.unique(before[np.arange(len(peaks)), steepest])]
