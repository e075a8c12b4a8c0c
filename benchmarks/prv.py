"""Each pulse detector against the publisher's PPG peaks in $PPG2ECG_DATA/capnobase."""

import os
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

import ppg2ecg
from ppg2ecg._util.arrays import within
from ppg2ecg.evaluation.agreement import beat_errors
from ppg2ecg.signal.detectors.table import DETECTORS

SHOWN = ["correct_percent", "incorrect_percent", "interval_error_ms", "rmssd_error_ms"]


def main() -> None:
    rows = []
    for path in sorted(Path(os.environ["PPG2ECG_DATA"], "capnobase").glob("*.mat")):
        recording = ppg2ecg.read(path)
        ppg, peaks = recording.require("ppg"), recording.labels["ppg"]
        artifacts = recording.artifacts.get("ppg", np.empty((0, 2)))
        spans_begun = np.searchsorted(np.sort(artifacts[:, 0]), peaks)
        true = ppg2ecg.Beats(peaks, np.ones(len(peaks)), np.diff(spans_begun, prepend=-1) > 0)
        for name, detector in DETECTORS["ppg"].items():
            found = detector.find(ppg.values, ppg.fs, 0)
            both = (beats[~within(beats.time_s, artifacts)] for beats in (true, found))
            rows.append({"detector": name, **asdict(beat_errors(*both))})
    scores = pd.DataFrame(rows).groupby("detector", sort=False)[SHOWN]
    print(f"Means over {scores.size().max()} records, outside the labelled artifacts")
    print(scores.mean().round(2).to_string())


if __name__ == "__main__":
    main()
