"""Colour tables of fingertips on phones, against a chest strap's intervals over the same span."""

import numpy as np
import pandas as pd

import ppg2ecg
import rppg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number

FS = 30


def measured(record: data.Record) -> dict[str, float | None]:
    pulse, table = rppg.extract(record.path), pd.read_csv(record.path)
    red = np.interp(np.arange(0, table["time"].max(), 1000 / FS), table["time"], table["R"])
    plain = ppg2ecg.measure_prv(ppg2ecg.detect_pulses(red, FS), nonlinear=False)
    strap_ms = np.loadtxt(record.path.with_name("RR.txt"))
    return {
        "true_rate": 60_000 / strap_ms.mean(),
        "video_rate": pulse.rate_bpm,
        "red_rate": plain.mean_rate_bpm,
        "true_rmssd": np.sqrt(np.mean(np.diff(strap_ms) ** 2)),
        "video_rmssd": pulse.prv.rmssd_ms,
        "red_rmssd": plain.rmssd_ms,
    }


def row(name: str, errors: pd.Series) -> Row:
    return {
        "Measure": name,
        "Answered": count(errors.notna()),
        "Median error": number(errors.abs().median()),
        "Worst error": number(errors.abs().max()),
    }


def run() -> Tables:
    x = pd.DataFrame(map(measured, data.records("Fingertips")), dtype=float)
    rows = [
        row(f"{measure}, {how}", x[f"{source}_{key}"] - x[f"true_{key}"])
        for key, measure in (("rate", "Mean rate in bpm"), ("rmssd", "RMSSD in ms"))
        for source, how in (("video", "by `video`"), ("red", "from red alone"))
    ]
    yield "fingertips", rows
