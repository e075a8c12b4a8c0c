"""The rate estimators on TROIKA's treadmill records, against the publisher's ECG rate."""

import numpy as np
import pandas as pd
from scipy.io import loadmat

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, number, percent
from ppg2ecg.signal.rate import ESTIMATORS

DECLINED_BPM = 20.0


def errors(record: data.Record, ppg: str | None = None, **options: str) -> pd.Series:
    """The error in each of the reference's windows (8 s, every 2 s). NaN where declined."""
    true = loadmat(record.path.with_name(f"{record.path.stem}_BPMtrace.mat"))["BPM0"].ravel()
    try:
        source = ppg2ecg.open_record(record.path, fs=125, ppg=ppg)
        track = ppg2ecg.track_rate(source, window_s=8, **options)
    except ppg2ecg.InputError:
        return pd.Series(np.full(len(true), np.nan))
    found = pd.Series(track.rate_bpm, track.time_s.round(3))
    return (found.reindex(4.0 + 2 * np.arange(len(true))) - true).abs()


def row(name: str, **options: str) -> Row:
    each = [errors(record, **options) for record in data.records("TROIKA")]
    means = [x.fillna(DECLINED_BPM).mean() for x in each]
    return {
        "Estimator": name,
        "Windows answered": percent(pd.concat(each).notna()),
        "Error, bpm": number(np.mean(means)),
        "Worst record, bpm": number(max(means)),
    }


def run() -> Tables:
    rows = [
        row("`amtc`, the default"),
        row("`amtc`, first PPG sensor alone", ppg="PPG1"),
        row("`amtc`, second PPG sensor alone", ppg="PPG2"),
        row("`amtc`, no accelerometer", motion="none"),
    ]
    yield "estimators", rows + [row(f"`{x}`", estimator=x) for x in ESTIMATORS if x != "amtc"]
