"""The breathing rate against the breaths: python benchmarks/breathing.py [--tuning]

Limits were tuned on BIDMC's fold 0 and on every other case of CapnoBase. Each record is read with
weights that never saw its patient: see folds.py.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import wfdb
from folds import DATA, FOLD_OF, hold_out
from open_sets import print_table

import ppg2ecg
from ppg2ecg.common.arrays import Floats

AGREED = 2.0
"""BIDMC's two annotators must agree within this many breaths a minute."""


def counted(breaths_s: Floats, middles_s: Floats) -> Floats:
    inside = (breaths_s[np.abs(breaths_s - t) <= 30] for t in middles_s)
    return np.array([60 / np.diff(x).mean() if len(x) > 2 else np.nan for x in inside])


def true_rate(path: Path, middles_s: Floats) -> Floats:
    if path.suffix == ".mat":
        with h5py.File(path) as file:
            return counted(file["labels/co2/startexp/x"][:].ravel() / 300, middles_s)
    marks = wfdb.rdann(str(path.with_suffix("")), "breath")
    times_s, whose = marks.sample / marks.fs, np.array(marks.aux_note)
    one, two = (counted(times_s[whose == name], middles_s) for name in ("ann1", "ann2"))
    return np.where(np.abs(one - two) <= AGREED, (one + two) / 2, np.nan)


def records(tuning_only: bool) -> Iterator[tuple[str, Path]]:
    for name, pattern in ("BIDMC", "bidmc/bidmc??.hea"), ("CapnoBase", "capnobase/*.mat"):
        for k, path in enumerate(sorted(DATA.glob(pattern))):
            fold = FOLD_OF.get(path, k % 2)
            if not (fold and tuning_only):
                hold_out(path)
                yield f"{name}, {'held out' if fold else 'tuned on'}", path


def neurokit(ppg: ppg2ecg.Signal, middles_s: Floats) -> Floats:
    """Its respiration from the pulse rate, and that signal's breaths."""
    import neurokit2 as nk

    fs = round(ppg.fs)
    peaks = nk.ppg_peaks(nk.ppg_clean(np.nan_to_num(ppg.values), fs), fs)[1]
    respiration = nk.ecg_rsp(nk.signal_rate(peaks["PPG_Peaks"], fs, len(ppg)), fs)
    try:
        return counted(nk.rsp_peaks(respiration, fs)[1]["RSP_Peaks"] / fs, middles_s)
    except IndexError:  # It found no breath.
        return np.nan * middles_s


def main(tuning_only: bool) -> None:
    tables = []
    for name, path in records(tuning_only):
        ppg = ppg2ecg.read(path).require("ppg")
        table = ppg2ecg.track_breathing(ppg).to_dataframe()
        middles_s = table["time_s"].to_numpy()
        more = {"true": true_rate(path, middles_s), "theirs": neurokit(ppg, middles_s)}
        tables.append(table.assign(data=name, **more).dropna(subset="true"))
    rows = []
    for name, x in pd.concat(tables).groupby("data"):
        ours, theirs = (x.rate_per_min - x.true).abs(), (x.theirs - x.true).abs()
        errors = ours.mean(), theirs.mean(), theirs[ours.notna()].mean()
        rows.append([name, f"{100 * ours.notna().mean():.0f}", *(f"{e:.1f}" for e in errors)])
    print_table(["Data", "Answered, %", "Error", "NeuroKit2", "NeuroKit2, where we answer"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main("--tuning" in sys.argv)
