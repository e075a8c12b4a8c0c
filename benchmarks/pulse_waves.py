"""The pulse's landmarks beside pyPPG's: python benchmarks/pulse_waves.py PYTHON

PYTHON is the interpreter of another environment that has pyPPG (Goda, Charlton and Behar), which
needs Python 3.10. The first minute of every third record is scored.
"""

import subprocess
import sys
import tempfile
import timeit
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from open_sets import print_table, recordings

import ppg2ecg
from ppg2ecg.common.matching import match_events
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.wave.breathing import breathing_of
from ppg2ecg.signal.wave.shape import waves_of

NAMES = {"notch_s": "dn", "diastolic_s": "dp", **{f"{x}_s": x for x in "abcde"}}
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


def steadiness_ms(lag_s: pd.Series) -> float:
    return 1000 * float(lag_s.diff().abs().mean())


def compared(ours: pd.DataFrame, theirs: pd.DataFrame) -> list[dict[str, object]]:
    own, other = match_events(ours["time_s"].to_numpy(), theirs["sp"].to_numpy(), 0.15)
    ours, theirs = (x.iloc[k].reset_index() for x, k in ((ours, own), (theirs, other)))
    rows = []
    for name, their_name in NAMES.items():
        both = ours[name].notna() & theirs[their_name].notna()
        times_s = ours[name], theirs[their_name]
        values = [100 * x.notna().mean() for x in times_s]
        values += [1000 * (times_s[0] - times_s[1]).abs().median()]
        values += [steadiness_ms((x - ours["upstroke_s"]).where(both)) for x in times_s]
        rows.append({"name": name, **dict(enumerate(map(float, values)))})
    return rows


def beside_pyppg(name: str, python: str) -> None:
    signals = [x.require("ppg").crop(0, 60) for x in recordings(name)[::3]]
    with tempfile.TemporaryDirectory() as folder:
        for k, ppg in enumerate(signals):
            np.savez(Path(folder, f"{k}.npz"), ppg=ppg.values, fs=ppg.fs)
        subprocess.run([python, "-W", "ignore", "-c", THEIRS, folder], check=True)
        tables = [pd.read_csv(Path(folder, f"{k}.csv")) for k in range(len(signals))]
    ours = (ppg2ecg.delineate_pulses(x).to_dataframe() for x in signals)
    rows = pd.DataFrame([row for pair in zip(ours, tables, strict=True) for row in compared(*pair)])
    groups = rows.groupby("name", sort=False)
    table = groups[[0, 1]].mean().join(groups[[2, 3, 4]].median())
    header = ["Given, %", "By pyPPG, %", "Apart, ms", "Step, ms", "pyPPG's step, ms"]
    print_table(
        [name, *header], ([f"`{k}`", *(f"{x:.0f}" for x in r)] for k, r in table.iterrows())
    )


def cost() -> None:
    ppg = ppg2ecg.Signal(np.resize(recordings("BIDMC")[1].require("ppg").values, 450_000), 125)
    sensor, beats = sensor_of(ppg), ppg2ecg.detect_pulses(ppg)
    finding_s = min(timeit.repeat(lambda: ppg2ecg.detect_pulses(ppg), number=1))
    for view in waves_of, breathing_of:
        ratio = min(timeit.repeat(lambda view=view: view(sensor, beats), number=1)) / finding_s
        print(f"{view.__name__} adds {ratio:.2f} of the time that finding the pulses takes.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    beside_pyppg("CapnoBase", sys.argv[1])
    beside_pyppg("BIDMC", sys.argv[1])
    cost()
