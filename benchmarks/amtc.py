"""AMTC on one trace and 1,024 bins, against the SciPy spectrogram that feeds it."""

import numpy as np
from scipy.signal import spectrogram
from timing import compare

from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal import amtc

FS = 30
BINS = 1024


def main() -> None:
    t = np.arange(3600 * FS) / FS
    hz = 1.5 + 0.4 * np.sin(t / 100)
    x = np.sin(2 * np.pi * np.cumsum(hz) / FS) + np.random.default_rng(0).normal(size=len(t))

    def transform() -> tuple[Floats, Floats, Floats]:
        return spectrogram(x, FS, nperseg=10 * FS, noverlap=9 * FS, nfft=2 * BINS, mode="magnitude")

    frequency, times, magnitudes = transform()
    magnitudes = magnitudes[:BINS]
    error = np.abs(frequency[amtc.track(magnitudes).bins[0]] - np.interp(times, t, hz)).mean()
    print(f"{BINS} bins, {len(times)} frames; the trace is {60 * error:.2f} bpm off")
    compare("AMTC against its spectrogram", lambda: amtc.track(magnitudes), transform)


if __name__ == "__main__":
    main()
