"""R-peak detection against CapnoBase's labels and other detectors, its speed, and the screen.

python benchmarks/rpeaks.py [accuracy] [speed] [screen]
"""

import os
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from open_sets import print_table, recordings
from scipy.signal import resample_poly
from sleepecg import detect_heartbeats
from timing import compare

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Floats, within
from ppg2ecg.common.matching import match_events
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.io import read
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors.neurokit import peaks_s
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.ecg.screen import screen_ecg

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


def neurokit(method: str) -> Callable[[Signal], Floats]:
    def detect(ecg: Signal) -> Floats:
        return np.concatenate(peaks_s(ecg.values, ecg.fs, kind="ecg", method=method))

    return detect


DETECTORS = {
    "ppg2ecg": ours,
    "sleepecg": sleepecg,
    "NeuroKit2": neurokit("neurokit"),
    "NeuroKit2, Pan-Tompkins": neurokit("pantompkins1985"),
}


def accuracy_column(name: str, cases: list[Recording]) -> list[str]:
    scores, trusted, right = defaultdict(list), 0, 0
    for case in cases:
        ecg = CONDITIONS[name](case.require("ecg"))
        true = outside_artifacts(case, case.labels["ecg"])
        for detector, detect in DETECTORS.items():
            found = outside_artifacts(case, detect(ecg))
            scores[detector].append(f1_score(true, found, TOLERANCE_S))
        beats = detect_r_peaks(ecg)
        good = outside_artifacts(case, beats.time_s[beats.quality >= GOOD_QUALITY])
        trusted, right = trusted + len(good), right + len(match_events(true, good, TOLERANCE_S)[0])
    return [
        *(f"{np.mean(x):.3f} ({min(x):.3f})" for x in scores.values()),
        f"{right / trusted:.3f}",
    ]


def accuracy(cases: list[Recording]) -> None:
    names = [*DETECTORS, "Precision of ppg2ecg's good beats"]
    columns = [accuracy_column(name, cases) for name in CONDITIONS]
    print_table(["Mean F1 (worst)", *CONDITIONS], zip(names, *columns, strict=True))


def screen(cases: list[Recording]) -> None:
    """How much the screen leaves out of records that are full of real arrhythmia."""
    headers = sorted(Path(os.environ["PPG2ECG_DATA"], "alarms").glob("*.hea"))
    alarms = [read(path) for path in headers if "True alarm" in path.read_text()]
    sets = {"CapnoBase": (cases, 0), "PERform AF": (recordings("PERform AF"), 0)}
    sets |= {"True alarms": (alarms, 0), "True alarms, last 16 s": (alarms, 284)}
    rows = []
    for name, (records, start_s) in sets.items():
        ecgs = [record.require("ecg") for record in records]
        spoilt_s = [np.diff(screen_ecg(ecg).spans.clip(start_s)).sum() for ecg in ecgs]
        share = sum(spoilt_s) / sum(ecg.end_s - start_s for ecg in ecgs)
        rows.append([name, len(ecgs), np.count_nonzero(spoilt_s), f"{100 * share:.2f}"])
    print_table(["ECG", "Records", "With a span left out", "Time left out, %"], rows)


def speed(cases: list[Recording]) -> None:
    fs = cases[0].require("ecg").fs
    joined = np.concatenate([case.require("ecg").values for case in cases[:8]])
    hour = Signal(joined[: round(3600 * fs)], fs)
    compare("R peaks in 1 h at 300 Hz, over sleepecg", lambda: ours(hour), lambda: sleepecg(hour))


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "speed": speed, "screen": screen}
    capnobase = recordings("CapnoBase")
    for part in sys.argv[1:] or parts:
        parts[part](capnobase)
