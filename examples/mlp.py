"""A small neural network from the pulse to the ECG, for `evaluate` and for studies."""

import numpy as np
from sklearn.neural_network import MLPRegressor

from ppg2ecg import InputError, Recording, Signal
from ppg2ecg.signal.filters import bandpass


class Mlp:
    """Maps 1.5 s of the PPG's slope to the 0.13 s of ECG that begins 0.5 s into it."""

    fs = 125.0
    seen_s = np.arange(-0.5, 1.0, 0.02)
    drawn_s = np.arange(16) / fs
    most_windows = 12_000

    def windows(self, ppg: Signal, at_s: np.ndarray) -> np.ndarray:
        slope = np.gradient(bandpass(ppg.values, ppg.fs, 0.5, 15))
        rows = np.nan_to_num(np.interp(at_s[:, None] + self.seen_s, ppg.times, slope))
        return (rows / (rows.std(axis=1, keepdims=True) + 1e-12)).astype(np.float32)

    def fit(self, recordings: list[Recording]) -> None:
        rng, x, y = np.random.default_rng(0), [], []
        for recording in recordings:
            ecg, count = recording.ecg, self.most_windows // len(recordings)
            at_s = rng.uniform(ecg.start_s + 1, ecg.end_s - 1, count)
            clean = bandpass(ecg.values, ecg.fs, 0.5, 40)
            x.append(self.windows(recording.ppg, at_s))
            y.append(np.interp(at_s[:, None] + self.drawn_s, ecg.times, clean))
        x, y = np.concatenate(x), np.concatenate(y).astype(np.float32)
        known = np.isfinite(y).all(axis=1)
        if known.sum() < 100:
            raise InputError("The calibration holds too little ECG.")
        self.scale = y[known].std()
        self.network = MLPRegressor(
            hidden_layer_sizes=(128, 64), max_iter=40, learning_rate_init=0.003, random_state=0
        )
        self.network.fit(x[known], y[known] / self.scale)

    def reconstruct(self, ppg: Signal) -> Signal:
        at_s = np.arange(ppg.start_s, ppg.end_s, 1 / self.fs)
        pieces = self.scale * self.network.predict(self.windows(ppg, at_s))
        # Each sample is drawn by 16 windows, and gets their mean.
        ecg = np.mean([np.roll(column, lag) for lag, column in enumerate(pieces.T)], axis=0)
        return Signal(ecg, self.fs, "ECG", start_s=ppg.start_s)
