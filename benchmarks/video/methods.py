"""Every method on the same UBFC clips, and a few of them on simulated scenes."""

import pandas as pd

import ppg2ecg
import rppg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number
from rppg.simulation import SCENES

RATES_BPM = (77, 140)
IN_SCENES = ["auto", "pos", "green"]


def method_row(name: str, x: pd.DataFrame) -> Row:
    return {
        "Method": f"`{name}`",
        "Reliable": count(x.reliable),
        "Rate error, bpm": number(x.rate_error_bpm.mean()),
        "Never declining, bpm": number(x.undeclined_error_bpm.mean()),
        "Correlation": number(x.waveform_correlation.mean(), 2),
        "Interval error, ms": number(x.interval_error_ms.mean(), 0),
    }


def scene_row(name: str, scene: rppg.Scene) -> Row:
    tables = []
    for rate in RATES_BPM:
        subject = ppg2ecg.simulate(30, rate_bpm=rate, ectopic=0, seed=100 + rate)
        video = rppg.simulate_frames(subject.require("ppg"), scene, seed=100 + rate)
        tables.append(rppg.compare(video, subject, methods=IN_SCENES))
    return {"Rate error, bpm (reliable)": f"Simulated: {name}"} | {
        f"`{method}`": f"{number(x.rate_error_bpm.mean())} ({count(x.reliable)})"
        for method, x in pd.concat(tables).groupby("method", sort=False)
    }


def run() -> Tables:
    table = pd.concat(
        rppg.compare(x.path, x.path.with_name("ground_truth.txt")) for x in data.records("UBFC")
    )
    yield "video-methods", [method_row(k, x) for k, x in table.groupby("method", sort=False)]
    yield "scenes", [scene_row(name, scene) for name, scene in SCENES.items()]
