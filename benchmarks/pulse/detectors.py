"""Detectors of pulses and of R peaks against CapnoBase's labels, outside its labelled artifacts."""

from collections.abc import Callable
from dataclasses import asdict, replace

import neurokit2 as nk
import numpy as np
import pandas as pd
from sleepecg import detect_heartbeats

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, beside, number, percent
from ppg2ecg import Recording, Signal
from ppg2ecg.common.arrays import within
from ppg2ecg.evaluation.agreement import beat_errors
from ppg2ecg.evaluation.metrics import f1_score

PULSES = {
    "upstroke": "the default",
    "local-maximum": "Li",
    "slope-sum": "Li",
    "adaptive-slope-sum": "Li",
    "two-window": "Li",
    "neurokit": "Elgendi",
    "neurokit-charlton": "Charlton",
}
R_TOLERANCE_S = 0.05


def artifacts(case: Recording, kind: str) -> np.ndarray:
    return case.artifacts.get(kind, np.empty((0, 2)))


def pulse_errors(case: Recording, detector: str) -> dict[str, float]:
    peaks, spans = case.labels["ppg"], artifacts(case, "ppg")
    spans_begun = np.searchsorted(np.sort(spans[:, 0]), peaks)
    true = ppg2ecg.Beats(peaks, np.ones(len(peaks)), np.diff(spans_begun, prepend=-1) > 0)
    found = ppg2ecg.detect_pulses(case.require("ppg"), detector=detector)
    return asdict(beat_errors(*(x[~within(x.time_s, spans)] for x in (true, found))))


def pulse_row(cases: list[Recording], detector: str) -> Row:
    x = pd.DataFrame(pulse_errors(case, detector) for case in cases).mean()
    return {
        "Pulse detector": f"`{detector}`, {PULSES[detector]}",
        "Beats found": percent(x.correct_percent / 100, 2),
        "Extra beats": percent(x.incorrect_percent / 100, 2),
        "Interval error, ms": number(x.interval_error_ms),
        "RMSSD error, ms": number(x.rmssd_error_ms),
    }


def noisy(ecg: Signal) -> Signal:
    noise = np.random.default_rng(0).normal(0, ecg.values.std(), len(ecg))
    return replace(ecg, values=ecg.values + noise)


def neurokit(ecg: Signal) -> np.ndarray:
    fs = round(ecg.fs)
    return np.asarray(nk.ecg_peaks(nk.ecg_clean(ecg.values, fs), fs)[1]["ECG_R_Peaks"]) / fs


CONDITIONS: dict[str, Callable[[Signal], Signal]] = {
    "As recorded": lambda ecg: ecg,
    "Upside down": lambda ecg: replace(ecg, values=-ecg.values),
    "In white noise of equal power": noisy,
}
R_PEAKS: dict[str, Callable[[Signal], np.ndarray]] = {
    "ppg2ecg": lambda ecg: ppg2ecg.detect_r_peaks(ecg).time_s,
    "sleepecg": lambda ecg: detect_heartbeats(ecg.values, ecg.fs, backend="c") / ecg.fs,
    "NeuroKit2": neurokit,
}


def r_peak_row(cases: list[Recording], detector: str) -> Row:
    row: Row = {"R peaks: mean F1 (worst case)": detector}
    for condition, change in CONDITIONS.items():
        scores = []
        for case in cases:
            both = case.labels["ecg"], R_PEAKS[detector](change(case.require("ecg")))
            true, found = (x[~within(x, artifacts(case, "ecg"))] for x in both)
            scores.append(f1_score(true, found, R_TOLERANCE_S))
        row[condition] = beside(np.mean(scores), min(scores), 3)
    return row


def run() -> Tables:
    cases = [x.read() for x in data.records("CapnoBase")]
    yield "pulses", [pulse_row(cases, name) for name in PULSES]
    yield "r-peaks", [r_peak_row(cases, name) for name in R_PEAKS]
