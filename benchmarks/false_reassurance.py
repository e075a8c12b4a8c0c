"""Abnormal beats that are drawn as ordinary ones: python benchmarks/false_reassurance.py

Each true ventricular tachycardia record is fitted on 0-240 s, and the rest is reconstructed. A true
beat is odd or normal by its correlation with the median calibration beat, so the labels are an
algorithm's. A record that is refused draws no beat of either kind. The weights are those that never
saw the patient: see folds.py.
"""

from pathlib import Path

import numpy as np
from alarm_records import HALVES, alarms
from folds import hold_out
from open_sets import print_table

import ppg2ecg
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.errors import collecting
from ppg2ecg.signal.filters import reference_ecg

CALIBRATION_S = 240.0
BEAT_S = (-0.1, 0.2)
ODD_FROM_S, ODD_UNDER = 288.0, 0.5
NORMAL_S, NORMAL_OVER = (242.0, 284.0), 0.9
SAME_BEAT_S = 0.15


def odd_and_normal(ecg: ppg2ecg.Signal) -> tuple[np.ndarray, np.ndarray]:
    """The R times of the odd beats and of the normal ones."""
    r_s = ppg2ecg.detect_r_peaks(ecg.values, ecg.fs).time_s
    r_s = r_s[(r_s > -BEAT_S[0]) & (r_s < ecg.duration_s - BEAT_S[1] - 1 / ecg.fs)]
    around = np.arange(*(round(s * ecg.fs) for s in BEAT_S))
    signal = np.nan_to_num(reference_ecg(ecg.values, ecg.fs))
    beats = signal[np.rint(r_s * ecg.fs).astype(int)[:, None] + around]
    likeness = np.corrcoef(np.median(beats[r_s < CALIBRATION_S], axis=0), beats)[0, 1:]
    normal = (r_s > NORMAL_S[0]) & (r_s < NORMAL_S[1]) & (likeness > NORMAL_OVER)
    return r_s[(r_s > ODD_FROM_S) & (likeness < ODD_UNDER)], r_s[normal]


def counts(path: Path) -> list[int]:
    """Odd beats: all, drawn as ordinary, and so at good quality. Normal: all, and the last."""
    recording = ppg2ecg.read(path)
    odd, normal = odd_and_normal(recording.require("ecg"))
    try:
        with collecting():
            model = ppg2ecg.fit(recording.crop(0, CALIBRATION_S))
            result = model.reconstruct(recording.crop(CALIBRATION_S))
    except ppg2ecg.InputError:
        return [len(odd), 0, 0, len(normal), 0, 0]

    def drawn(true_s: np.ndarray, least_quality: float) -> int:
        ordinary_s = result.r_peaks[~result.premature & (result.r_quality >= least_quality)]
        return int((np.abs(true_s[:, None] - ordinary_s) < SAME_BEAT_S).any(axis=1).sum())

    good = GOOD_QUALITY
    return [len(odd), drawn(odd, 0), drawn(odd, good), len(normal), drawn(normal, good), 1]


def row(name: str, rows: list[list[int]]) -> list[object]:
    odd, ordinary, good, normal, kept, fitted = np.sum(rows, axis=0)
    shares = (f"{share:.1%}" for share in (ordinary / odd, good / odd, kept / normal))
    return [name, f"{fitted} of {len(rows)}", odd, normal, *shares]


if __name__ == "__main__":
    chosen = [alarm for alarm in alarms() if alarm.letter == "v" and alarm.true]
    found = {}
    for alarm in chosen:
        hold_out(alarm.path)
        found[alarm] = counts(alarm.path)
    header = ["Half", "Records drawn", "Odd beats", "Normal beats", "Odd drawn as ordinary"]
    print_table(
        [*header, "The same, at good quality", "Normal drawn as ordinary, at good quality"],
        [
            *(row(half, [found[a] for a in chosen if a.half == half]) for half in HALVES),
            row("both", list(found.values())),
        ],
    )
