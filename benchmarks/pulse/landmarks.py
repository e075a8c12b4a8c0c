"""The pulse's landmarks beside those of pyPPG (Goda, Charlton and Behar).

pyPPG needs Python 3.10, so $PPG2ECG_PYPPG names the interpreter of another environment that has it.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, beside, number, percent
from ppg2ecg.common.matching import match_events

LANDMARKS = {
    "Dicrotic notch": ("notch_s", "dn"),
    "Diastolic peak": ("diastolic_s", "dp"),
    **{f"Wave {x}": (f"{x}_s", x) for x in "abcde"},
}
"""Each one's column with us, and with pyPPG."""
THEIRS = """
import pathlib, sys, numpy, pandas, dotmap, pyPPG, pyPPG.fiducials, pyPPG.preproc
for path in pathlib.Path(sys.argv[1]).glob("*.npz"):
    given = numpy.load(path)
    s = dotmap.DotMap(v=given["ppg"], fs=int(given["fs"]), filtering=True, name=path.stem)
    s.start_sig, s.end_sig = 0, len(s.v)
    s.ppg, s.vpg, s.apg, s.jpg = pyPPG.preproc.Preprocess().get_signals(s=s)
    s.correction = pandas.DataFrame(True, [0], ["on", "dn", "dp", "v", "w", "f"])
    s = pyPPG.PPG(s)
    points = pyPPG.fiducials.FpCollection(s=s).get_fiducials(s=s)
    (points.astype("Float64") / s.fs).to_csv(path.with_suffix(".csv"))
"""


def compared(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    def step_ms(times_s: pd.Series) -> float:
        return 1000 * (times_s - ours["upstroke_s"]).where(apart.notna()).diff().abs().mean()

    own, other = match_events(ours["time_s"].to_numpy(), theirs["sp"].to_numpy(), 0.15)
    ours, theirs = (x.iloc[k].reset_index() for x, k in ((ours, own), (theirs, other)))
    rows = {}
    for name, (our_name, their_name) in LANDMARKS.items():
        a, b = ours[our_name], theirs[their_name]
        apart = 1000 * (a - b).abs()
        rows[name] = a.notna().mean(), b.notna().mean(), apart.median(), step_ms(a), step_ms(b)
    return pd.DataFrame(rows, ["given", "they_gave", "apart", "step", "their_step"]).T


def row(name: str, x: pd.DataFrame) -> Row:
    return {
        "Landmark": name,
        "Pulses with it (pyPPG)": f"{percent(x.given.mean())} ({percent(x.they_gave.mean())})",
        "Median distance from pyPPG's, ms": number(x.apart.median(), 0),
        "Step, ms (pyPPG)": beside(x.step.median(), x.their_step.median(), 0),
    }


def run() -> Tables:
    if not (python := os.environ.get("PPG2ECG_PYPPG")):
        raise SystemExit("Set PPG2ECG_PYPPG to a Python 3.10 that has pyPPG installed.")
    chosen, ours = [*data.records("CapnoBase")[::3], *data.records("BIDMC")[::3]], []
    with tempfile.TemporaryDirectory() as folder:
        for k, record in enumerate(data.unseen(chosen)):
            ppg = record.read().require("ppg").crop(0, 60)
            ours.append(ppg2ecg.delineate_pulses(ppg).to_dataframe())
            np.savez(Path(folder, f"{k}.npz"), ppg=ppg.values, fs=ppg.fs)
        subprocess.run([python, "-W", "ignore", "-c", THEIRS, folder], check=True)
        tables = [compared(x, pd.read_csv(Path(folder, f"{k}.csv"))) for k, x in enumerate(ours)]
    yield "landmarks", [row(k, x) for k, x in pd.concat(tables).groupby(level=0, sort=False)]
