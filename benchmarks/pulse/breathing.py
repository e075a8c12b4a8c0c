"""The breathing rate against CapnoBase's capnogram and the breaths marked in BIDMC."""

from functools import partial

import h5py
import neurokit2 as nk
import numpy as np
import pandas as pd
import wfdb

import ppg2ecg
from benchmarks import data
from benchmarks.peers import neurokit_pulses_s
from benchmarks.pulse.counting import counted_rate
from benchmarks.tables import Row, Tables, number, percent

AGREED = 2.0
"""BIDMC's two annotators must agree within this many breaths a minute."""

counted = partial(counted_rate, window_s=60, fewest=3)


def true_rate(record: data.Record, middles_s: np.ndarray) -> np.ndarray:
    if record.set == "CapnoBase":
        with h5py.File(record.path) as file:
            return counted(file["labels/co2/startexp/x"][:].ravel() / 300, middles_s)
    marks = wfdb.rdann(str(record.path.with_suffix("")), "breath")
    times_s, whose = marks.sample / marks.fs, np.array(marks.aux_note)
    one, two = (counted(times_s[whose == name], middles_s) for name in ("ann1", "ann2"))
    return np.where(np.abs(one - two) <= AGREED, (one + two) / 2, np.nan)


def neurokit(ppg: ppg2ecg.Signal, middles_s: np.ndarray) -> np.ndarray:
    """Its respiration from the pulse rate, and that signal's breaths."""
    fs = round(ppg.fs)
    peaks = np.rint(fs * next(neurokit_pulses_s(ppg))).astype(int)
    respiration = nk.ecg_rsp(nk.signal_rate(peaks, fs, len(ppg)), fs)
    try:
        return counted(nk.rsp_peaks(respiration, fs)[1]["RSP_Peaks"] / fs, middles_s)
    except IndexError:  # It found no breath.
        return np.nan * middles_s


def windows(record: data.Record) -> pd.DataFrame:
    ppg = record.read().require("ppg")
    table = ppg2ecg.track_breathing(ppg).to_dataframe()
    middles_s = table["time_s"].to_numpy()
    table["true"], table["theirs"] = true_rate(record, middles_s), neurokit(ppg, middles_s)
    return table.dropna(subset="true").assign(group=record.group)


def row(name: str, x: pd.DataFrame) -> Row:
    ours, theirs = (x.rate_per_min - x.true).abs(), (x.theirs - x.true).abs()
    return {
        "Data": name,
        "Windows answered": percent(ours.notna()),
        "Their error, breaths a minute": number(ours.mean()),
        "NeuroKit2's error there": number(theirs[ours.notna()].mean()),
    }


def run() -> Tables:
    table = pd.concat([windows(x) for x in data.each("BIDMC", "CapnoBase")], ignore_index=True)
    yield "breathing", [row(name, x) for name, x in table.groupby("group")]
