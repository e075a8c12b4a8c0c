"""Events that never happened: in healthy people, and where only the sensor fails."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number, percent
from ppg2ecg.rhythm.agreement import ecg_agrees
from ppg2ecg.signal.detectors.records import beats_at

GRAVE = ("pause", "run", "irregular")
SENSORS = {
    "Watch": "Watch",
    "Treadmill": "Treadmill",
    "E4": "E4, no ECG",
    "Exercise": "Exercise",
    "Strap": "Strap's oximeter, ECG unused",
}
FAULT_FS = 25


def sure(events: ppg2ecg.Events, kinds: Iterable[str]) -> np.ndarray:
    return np.isin(events.kind, list(kinds)) & (events.confidence >= data.GOOD)


def events_and_r_s(record: data.Record) -> tuple[ppg2ecg.Events, np.ndarray | None]:
    if record.set == "Exercise":
        recording = record.read()
        recording = recording.crop(0, recording.ecg.times[recording.ecg.values != 0][-1])
        return ppg2ecg.detect_events(recording.ppg), ppg2ecg.detect_r_peaks(recording.ecg).time_s
    has_reference = record.set in ("Watch", "Treadmill")
    return ppg2ecg.detect_events(record.path), record.chest_r_s() if has_reference else None


def false_events(record: data.Record) -> dict[str, object]:
    """A sure pause, run or irregular episode always counts. Another must be borne out."""
    events, r_s = events_and_r_s(record)
    false = grave = sure(events, GRAVE)
    if r_s is not None:
        spans_s = np.column_stack([events.start_s, events.end_s])
        agrees = ecg_agrees(events.kind, spans_s, beats_at(r_s), events.thresholds)
        false = grave | sure(events, ("premature", "bigeminy", "slow")) & (agrees != 1)
    hours = np.ptp(events.span_s) / 3600
    part = data.TUNED_ON if record.set == "Strap" else record.part
    return {
        "group": f"{SENSORS[record.set]}, {part}",
        "hours": hours,
        "read": hours * events.readable,
        "false": false.sum(),
        "grave": grave.sum(),
    }


def faults(ppg: np.ndarray) -> dict[str, np.ndarray]:
    fs, level = FAULT_FS, ppg.mean()
    at = 200 * fs
    hiss = level + 0.01 * ppg.std() * np.random.default_rng(0).normal(size=1800 * fs)
    line = np.linspace(ppg[at], ppg[at + 5 * fs], 5 * fs)
    return {
        "Gain cut to 1/16": np.r_[ppg[:at], level + (ppg[at:] - level) / 16],
        "Turned over": np.r_[ppg[:at], 2 * level - ppg[at:]],
        "5 s of straight line": np.r_[ppg[:at], line, ppg[at + 5 * fs :]],
        "30 min of faint noise": np.r_[ppg[:at], hiss, ppg[at:]],
    }


def fault_rows() -> list[Row]:
    def alarming(ppg: np.ndarray) -> bool:
        return sure(ppg2ecg.detect_events(ppg2ecg.Signal(ppg, FAULT_FS)), (*GRAVE, "slow")).any()

    trials = []
    for record in data.each("BIDMC"):
        given = record.read().require("ppg")
        ppg = resample_poly(given.values, FAULT_FS, round(given.fs), padtype="mean")
        if not alarming(ppg):
            trials += [(name, record.part, alarming(x)) for name, x in faults(ppg).items()]
    table = pd.DataFrame(trials, columns=["fault", "part", "wrong"])
    return [
        {"Sensor fault": name}
        | {f"Taken for the heart, {part}": count(x.wrong[x.part == part]) for part in data.PARTS}
        for name, x in table.groupby("fault", sort=False)
    ]


def run() -> Tables:
    sums = pd.DataFrame(map(false_events, data.each(*SENSORS))).groupby("group").sum()
    rows = [
        {
            "Healthy people": x.Index,
            "Hours": number(x.hours),
            "Time read": percent(x.read / x.hours),
            "False sure events an hour": number(x.false / x.hours, 2),
            "Their number": x.false,
            "Pauses, runs or irregular among them": x.grave,
        }
        for x in sums.itertuples()
    ]
    yield "false-events", rows
    yield "sensor-faults", fault_rows()
