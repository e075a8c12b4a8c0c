"""The default method on UBFC's clips, on its clean trace, and on simulated videos.

python benchmarks/video_accuracy.py [real|simulated|verdicts|references]
"""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from open_sets import print_table

import ppg2ecg
import rppg
from rppg.simulation import SCENES

METRICS = {
    "rate_error_bpm": ("Rate error (bpm)", 2),
    "snr_db": ("SNR (dB)", 1),
    "waveform_correlation": ("Waveform correlation", 2),
    "interval_error_ms": ("Interval error (ms)", 1),
}
RATES_BPM = (58, 77, 96, 140)
FIRST_SEED = 100


def data() -> Path:
    if "PPG2ECG_DATA" not in os.environ:
        sys.exit("Set PPG2ECG_DATA to the folder that holds the data.")
    return Path(os.environ["PPG2ECG_DATA"])


def clips() -> list[tuple[Path, Path]]:
    return [(p, p.with_name("ground_truth.txt")) for p in sorted(data().glob("ubfc/*/vid.*"))]


def simulated(
    scene: rppg.Scene, rates: tuple[int, ...] = RATES_BPM
) -> Iterator[tuple[rppg.FrameSource, ppg2ecg.Recording]]:
    """Clips of 30 s, one for each rate."""
    for rate in rates:
        subject = ppg2ecg.simulate(30, rate_bpm=rate, ectopic=0, seed=FIRST_SEED + rate)
        yield rppg.simulate_frames(subject.require("ppg"), scene, seed=FIRST_SEED + rate), subject


def shown(rows: pd.DataFrame) -> list[str]:
    return [f"{rows[name].mean():.{digits}f}" for name, (_, digits) in METRICS.items()]


def row(label: str, cases: Iterable[tuple[Any, Any]]) -> list[str]:
    rows = pd.concat([rppg.compare(video, truth, methods=["auto"]) for video, truth in cases])
    return [
        label,
        *shown(rows),
        f"{rows['rate_error_bpm'].max():.1f}",
        f"{rows['reliable'].sum()} of {len(rows)}",
    ]


def real_rows() -> Iterator[list[str]]:
    yield row("UBFC clips", clips())
    trace = data() / "ubfc-trace/subject10_rgb.csv", data() / "ubfc/subject10/ground_truth.txt"
    yield row("UBFC trace", [trace])


def simulated_rows() -> Iterator[list[str]]:
    for name, scene in SCENES.items():
        yield row(f"Simulated: {name}", simulated(scene))


def pieces(traces: rppg.ColorTraces, seconds: int) -> Iterator[rppg.Pulse]:
    for start in range(0, round(traces.time_s[-1]) - seconds + 1, seconds):
        yield rppg.extract(traces.crop(start, start + seconds))


def verdicts() -> None:
    """How often pieces of the UBFC clips, and of each scene without its pulse, are reliable."""
    real = [(rppg.trace(video), rppg.read_reference(path)) for video, path in clips()]
    ppg = ppg2ecg.simulate(180).require("ppg")
    photographs = [
        rppg.trace(rppg.simulate_frames(ppg, replace(scene, strength=0), seed=FIRST_SEED + i))
        for i, scene in enumerate(SCENES.values())
    ]
    rows = []
    for seconds in (12, 20, 30, 60):
        pulses = [(pulse, truth) for traces, truth in real for pulse in pieces(traces, seconds)]
        errors = [rppg.score(p, t).metrics["rate_error_bpm"] for p, t in pulses if p.reliable]
        false = [pulse.reliable for traces in photographs for pulse in pieces(traces, seconds)]
        counts = f"{len(errors)} of {len(pulses)}", f"{sum(false)} of {len(false)}"
        rows.append([seconds, counts[0], f"{np.mean(errors):.1f}", f"{max(errors):.1f}", counts[1]])
    header = ["Length (s)", "UBFC: reliable", "Their rate error", "Worst", "No pulse: reliable"]
    print_table(header, rows)


def references() -> None:
    """The UBFC figures, with the reference's rate or its clock taken in other ways."""
    rows = []
    for video, path in clips():
        pulse, reference = rppg.extract(video), rppg.read_reference(path)
        counted = rppg.score(pulse, reference).truth.beats
        near = np.abs(counted.time_s - pulse.rate.time_s[:, None]) < pulse.rate.window_s / 2
        by_count = [60 / np.nanmean(counted.intervals_s[inside]) for inside in near]
        ppg, _, clock = np.loadtxt(path)
        timed = np.interp(pulse.ppg.times, clock - clock[0], ppg)
        by_clock = rppg.score(pulse, ppg2ecg.Recording.from_arrays(timed, fs=pulse.ppg.fs)).metrics
        error = np.nan_to_num(np.abs(pulse.rate.rate_bpm - by_count), nan=20).mean()
        rows.append([error, by_clock["rate_error_bpm"], by_clock["waveform_correlation"]])
    print(
        "Against counted beats: {:.2f} bpm. By the file's own times: {:.2f} bpm, "
        "correlation {:.2f}.".format(*np.mean(rows, axis=0))
    )


def main(*wanted: str) -> None:
    header = ["Clips", *(label for label, _ in METRICS.values()), "Worst rate error", "Reliable"]
    for name, rows in {"real": real_rows, "simulated": simulated_rows}.items():
        if name in wanted or not wanted:
            print_table(header, rows())
    for check in (verdicts, references):
        if check.__name__ in wanted or not wanted:
            check()


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    main(*sys.argv[1:])
