"""R-peak detection against CapnoBase's labels, and its speed against sleepecg's C detector.

python benchmarks/rpeaks.py [accuracy] [speed]
"""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from open_sets import print_table, recordings
from scipy.signal import resample_poly
from sleepecg import detect_heartbeats
from timing import compare

from ppg2ecg._util.arrays import Floats, within
from ppg2ecg._util.matching import match_events
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.recording import Recording, Signal
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks

TOLERANCE_S = 0.05


def ours(ecg: Signal) -> Floats:
    return detect_r_peaks(ecg.values, ecg.fs).time_s


def sleepecg(ecg: Signal) -> Floats:
    return detect_heartbeats(ecg.values, ecg.fs, backend="c") / ecg.fs


def noisy(decibels: float) -> Callable[[Signal], Signal]:
    def add_noise(ecg: Signal) -> Signal:
        level = ecg.values.std() * 10 ** (-decibels / 20)
        return replace(ecg, values=ecg.values + np.random.default_rng(0).normal(0, level, len(ecg)))

    return add_noise


CONDITIONS: dict[str, Callable[[Signal], Signal]] = {
    "As recorded": lambda ecg: ecg,
    "Inverted": lambda ecg: replace(ecg, values=-ecg.values),
    "Resampled to 100 Hz": lambda ecg: Signal(resample_poly(ecg.values, 1, 3), ecg.fs / 3),
    "White noise, SNR 6 dB": noisy(6),
    "White noise, SNR 0 dB": noisy(0),
}


def outside_artifacts(case: Recording, times_s: Floats) -> Floats:
    return times_s[~within(times_s, case.artifacts.get("ecg", np.empty((0, 2))))]


def accuracy_row(name: str, cases: list[Recording]) -> list[str]:
    mine, theirs, trusted, right = [], [], 0, 0
    for case in cases:
        ecg = CONDITIONS[name](case.require("ecg"))
        beats = detect_r_peaks(ecg.values, ecg.fs)
        series = case.labels["ecg"], beats.time_s, beats.time_s[beats.quality >= GOOD_QUALITY]
        true, found, good, peer = (outside_artifacts(case, t) for t in (*series, sleepecg(ecg)))
        mine.append(f1_score(true, found, TOLERANCE_S))
        theirs.append(f1_score(true, peer, TOLERANCE_S))
        trusted, right = trusted + len(good), right + len(match_events(true, good, TOLERANCE_S)[0])
    figures = np.mean(mine), min(mine), right / trusted, np.mean(theirs), min(theirs)
    return [name, *(f"{figure:.3f}" for figure in figures)]


def accuracy(cases: list[Recording]) -> None:
    header = ["ECG", "Mean F1", "Worst F1", "Precision of good beats", "sleepecg, mean", "Worst"]
    print_table(header, (accuracy_row(name, cases) for name in CONDITIONS))


def speed(cases: list[Recording]) -> None:
    fs = cases[0].require("ecg").fs
    joined = np.concatenate([case.require("ecg").values for case in cases[:8]])
    hour = Signal(joined[: round(3600 * fs)], fs)
    compare("R peaks in 1 h at 300 Hz, over sleepecg", lambda: ours(hour), lambda: sleepecg(hour))


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "speed": speed}
    capnobase = recordings("CapnoBase")
    for part in sys.argv[1:] or parts:
        parts[part](capnobase)
