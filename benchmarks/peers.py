"""What NeuroKit2 makes of a pulse, as the baseline."""

import neurokit2 as nk
import numpy as np

import ppg2ecg
from benchmarks.data import Record

UPSIDE_DOWN = ("Watch", "Treadmill")


def neurokit_pulses_s(record: Record, ppg: ppg2ecg.Signal) -> np.ndarray:
    """Its default detector. It is told which way up the pulse is, and gaps are bridged for it."""
    known, fs = np.isfinite(ppg.values), round(ppg.fs)
    values = np.interp(ppg.times, ppg.times[known], ppg.values[known])
    clean = nk.ppg_clean(-values if record.set in UPSIDE_DOWN else values, fs)
    return ppg.times[nk.ppg_peaks(clean, fs)[1]["PPG_Peaks"]]
