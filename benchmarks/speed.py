"""Reconstruction and pulse detection against NeuroKit2: python benchmarks/speed.py"""

import neurokit2
import numpy as np
from open_sets import recordings
from timing import compare

import ppg2ecg


def measure(name: str) -> None:
    """Time an hour, made by repeating the set's second record."""
    recording = recordings(name)[1]
    fs, model = round(recording.require("ppg").fs), ppg2ecg.fit(recording)
    hour = np.resize(recording.require("ppg").values, 3600 * fs)

    def peer() -> object:
        return neurokit2.ppg_peaks(neurokit2.ppg_clean(hour, sampling_rate=fs), sampling_rate=fs)

    clock = ", following the monitor's clock" if model.follows_clock else ""
    compare(f"reconstruct, 1 h at {fs} Hz{clock}", lambda: model.reconstruct(hour, fs), peer)
    compare(f"detect_pulses, 1 h at {fs} Hz", lambda: ppg2ecg.detect_pulses(hour, fs), peer)


if __name__ == "__main__":
    measure("CapnoBase")
    measure("BIDMC")
