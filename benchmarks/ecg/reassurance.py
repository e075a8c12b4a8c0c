"""Odd beats that are drawn as ordinary ones, in true ventricular tachycardia."""

from pathlib import Path

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.ecg.scores import attempt
from benchmarks.tables import Row, Tables, count, percent
from ppg2ecg.signal.filters import reference_ecg

CALIBRATION_S = 240.0
BEAT_S = (-0.1, 0.2)
ODD_FROM_S, ODD_UNDER = 288.0, 0.5
NORMAL_S, NORMAL_OVER = (242.0, 284.0), 0.9
SAME_BEAT_S = 0.15


def odd_and_normal(ecg: ppg2ecg.Signal) -> tuple[np.ndarray, np.ndarray]:
    """The R times of the odd beats and of the normal ones, by their likeness to the usual beat."""
    r_s = ppg2ecg.detect_r_peaks(ecg.values, ecg.fs).time_s
    r_s = r_s[(r_s > -BEAT_S[0]) & (r_s < ecg.duration_s - BEAT_S[1] - 1 / ecg.fs)]
    around = np.arange(*(round(s * ecg.fs) for s in BEAT_S))
    signal = np.nan_to_num(reference_ecg(ecg.values, ecg.fs))
    beats = signal[np.rint(r_s * ecg.fs).astype(int)[:, None] + around]
    likeness = np.corrcoef(np.median(beats[r_s < CALIBRATION_S], axis=0), beats)[0, 1:]
    normal = (r_s > NORMAL_S[0]) & (r_s < NORMAL_S[1]) & (likeness > NORMAL_OVER)
    return r_s[(r_s > ODD_FROM_S) & (likeness < ODD_UNDER)], r_s[normal]


def counts(path: Path) -> dict[str, int]:
    """A record that is refused draws no beat of either kind."""

    def infer() -> ppg2ecg.Reconstruction:
        model = ppg2ecg.fit(recording.crop(0, CALIBRATION_S))
        return model.reconstruct(recording.crop(CALIBRATION_S))

    def drawn(true_s: np.ndarray, least_quality: float = 0.0, marked_too: bool = False) -> int:
        if result is None:
            return 0
        chosen = (marked_too | ~result.premature) & (result.r_quality >= least_quality)
        return int((np.abs(true_s[:, None] - result.r_peaks[chosen]) < SAME_BEAT_S).any(1).sum())

    recording = ppg2ecg.read(path)
    (odd, normal), result = odd_and_normal(recording.require("ecg")), attempt(infer)
    return {
        "answered": int(result is not None),
        "odd": len(odd),
        "odd_drawn": drawn(odd, marked_too=True),
        "odd_ordinary": drawn(odd),
        "odd_good": drawn(odd, data.GOOD),
        "normal": len(normal),
        "normal_good": drawn(normal, data.GOOD),
    }


def row(part: str, table: pd.DataFrame) -> Row:
    x = table.sum(numeric_only=True)
    return {
        "Records (answered)": f"{part.capitalize()} ({count(table.answered)})",
        "Odd beats": x.odd,
        "Drawn, marked or not": percent(x.odd_drawn / x.odd, 1),
        "Drawn as ordinary": percent(x.odd_ordinary / x.odd, 1),
        "As ordinary and good": percent(x.odd_good / x.odd, 1),
        "Normal beats as ordinary and good": percent(x.normal_good / x.normal),
    }


def run() -> Tables:
    chosen = [x for x in data.records("Alarms") if x.path.name[0] == "v" and data.is_true_alarm(x)]
    table = pd.DataFrame({"part": x.part, **counts(x.path)} for x in data.unseen(chosen))
    yield "reassurance", [row(part, x) for part, x in table.groupby("part")]
