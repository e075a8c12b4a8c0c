"""Fingertips on a phone's lens: real colour tables, and the path from video to ECG.

python benchmarks/video_fingertip.py [tables|ecg [N_SESSIONS]]

No real fingertip video with an ECG is at hand. So `ecg` drives a simulated fingertip with the real
PPG of a finger oximeter, sends it through H.264, and pairs it with the chest strap of that session.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from open_sets import print_table
from video_accuracy import data
from video_variants import h264

import ppg2ecg
import rppg
from rppg.frames.file import write_video

SPAN_S = (30.0, 150.0)
CALIBRATION = 0.6
DRIFT = 800e-6  # Of the video's clock.
COLOURS = ((200, 0, 18), (207, 57, 0), (330, 60, 2))  # Green at zero, blue at zero, red clipped.


def tables() -> None:
    rows = []
    for table in sorted(data().glob("fingertip/*/PPG.csv")):
        pulse, strap = rppg.extract(table), np.loadtxt(table.with_name("RR.txt"))
        rmssd = np.sqrt(np.mean(np.diff(strap) ** 2))
        rows.append([pulse.rate_bpm, 60_000 / strap.mean(), pulse.prv.rmssd_ms, rmssd])
    rate, true_rate, rmssd, true_rmssd = np.array(rows, float).T
    for name, error in (("Rate (bpm)", rate - true_rate), ("RMSSD (ms)", rmssd - true_rmssd)):
        given = np.abs(error[np.isfinite(error)])
        print(
            f"{name}: given for {len(given)} of {len(error)}, median error "
            f"{np.median(given):.1f}, worst {given.max():.1f}"
        )


def filmed(ppg: ppg2ecg.Signal, number: int) -> ppg2ecg.Recording:
    """The video's pulse, as the other commands read it from pulse.csv."""
    slow = replace(ppg, fs=ppg.fs * (1 - DRIFT))
    video = rppg.simulate_fingertip(
        slow, colour=COLOURS[number % len(COLOURS)], size=(160, 96), seed=number
    )
    with tempfile.TemporaryDirectory() as folder:
        write_video(video, Path(folder, "a.mp4"), 30, h264(29, b="110k"))
        rppg.extract(Path(folder, "a.mp4")).to_dataframe().to_csv(f"{folder}/a.csv", index=False)
        return ppg2ecg.read(f"{folder}/a.csv")


def shifted_rho(pulse: ppg2ecg.Recording, ecg: ppg2ecg.Recording) -> float:
    pair = pulse.with_ecg(ecg.require("ecg"))
    calibration, test = pair.crop(None, cut_s := CALIBRATION * pair.end_s), pair.crop(cut_s)
    try:
        scores = ppg2ecg.evaluate(test, ppg2ecg.fit(calibration)).scores
    except ppg2ecg.InputError as error:
        print(f"Refused, which counts as 0: {error}")
        return 0.0
    return next(iter(scores.values()))["rho_shifted"]


def ecg(n_sessions: str = "99") -> None:
    rows = []
    for number, folder in enumerate(sorted(data().glob("two-devices/*seated"))[::2]):
        if number == int(n_sessions):
            break
        ppg = ppg2ecg.read(folder / "ppg.csv.gz").require("ppg").crop(*SPAN_S)
        strap = ppg2ecg.read(folder / "ecg.csv.gz").crop(SPAN_S[0] - 5, SPAN_S[1] + 5)
        contact = ppg2ecg.Recording(replace(ppg, start_s=0.0))
        rows.append([folder.name, *(shifted_rho(x, strap) for x in (filmed(ppg, number), contact))])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    shown = [[name, *(f"{x:.2f}" for x in rho)] for name, *rho in rows]
    print_table(["Session", "Shifted rho: through video", "The oximeter itself"], shown)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    for part in (tables, ecg):
        if sys.argv[1:2] in ([], [part.__name__]):
            part(*sys.argv[2:])
