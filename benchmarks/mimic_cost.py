"""An estimate of the core-hours for MIMIC-III's matched subset: python benchmarks/mimic_cost.py

It scales up what BIDMC's records cost, which come from the same monitors.
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from open_sets import recordings

import cohorts
import ppg2ecg
from ppg2ecg.cli import main as command
from ppg2ecg.io.writers import write_recording

RECORDS = 22_317
HOURS = 3_000_000 * RECORDS / 67_830  # Its share, by records, of the whole waveform database.


def study_s(folder: Path) -> float:
    """Processor seconds a record, for the experiments of the `mimic3` study."""
    experiments = cohorts.read_study("mimic3").experiment
    study = cohorts.Study(cohort="bidmc", folds=10, experiment=experiments)
    data = Path(os.environ["PPG2ECG_DATA"], "bidmc")
    cohorts.run_study(replace(study, records=["bidmc0[12]"]), data, folder / "warm")
    start = time.process_time()
    done = cohorts.run_study(study, data, folder / "study")
    return (time.process_time() - start) / done.results["record"].nunique()


def hour_s(folder: Path, hours: int = 45) -> float:
    """Processor seconds an hour, for `reconstruct` from WFDB to WFDB."""
    recording = recordings("BIDMC")[1]
    ppg2ecg.fit(recording).save(folder / "model")
    ppg = np.resize(recording.require("ppg").values, hours * 3600 * 125)
    write_recording(ppg2ecg.Recording.from_arrays(ppg, fs=125), folder / "ppg.hea")
    arguments = folder / "ppg.hea", "--model", folder / "model", "--out", folder / "ecg.hea"
    start = time.process_time()
    if command(["reconstruct", *map(str, arguments)]):
        raise SystemExit("reconstruct failed.")
    return (time.process_time() - start) / hours


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        stretch, hour = study_s(Path(scratch)), hour_s(Path(scratch))
    print(f"The study: {stretch:.2f} s a stretch, {3 * RECORDS * stretch / 3600:.0f} core-hours")
    print(f"reconstruct: {hour:.2f} s an hour, {HOURS * hour / 3600:.0f} core-hours")
