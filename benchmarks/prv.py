"""The figures of docs/rate-and-prv.md: python benchmarks/prv.py [detectors] [rmssd]"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd
from folds import DATA, hold_out
from open_sets import SETS, print_table, recordings

import ppg2ecg
from ppg2ecg.common.arrays import within
from ppg2ecg.evaluation.agreement import beat_errors
from ppg2ecg.signal.detectors.records import record_beats
from ppg2ecg.signal.detectors.table import DETECTORS

SHOWN = {
    "correct_percent": "Beats found, %",
    "incorrect_percent": "Extra beats, %",
    "interval_error_ms": "Interval error, ms",
    "rmssd_error_ms": "RMSSD error, ms",
}
FINGERTIP_FS = 30


def detectors() -> None:
    """Each detector against CapnoBase's labels, outside the labelled artifacts."""
    records = recordings("CapnoBase")
    for kind, table in DETECTORS.items():
        rows = []
        for recording in records:
            signal, peaks = recording.require(kind), recording.labels[kind]
            artifacts = recording.artifacts.get(kind, np.empty((0, 2)))
            spans_begun = np.searchsorted(np.sort(artifacts[:, 0]), peaks)
            true = ppg2ecg.Beats(peaks, np.ones(len(peaks)), np.diff(spans_begun, prepend=-1) > 0)
            for name in table:
                found = record_beats(signal, kind, name)
                both = (beats[~within(beats.time_s, artifacts)] for beats in (true, found))
                rows.append({"detector": name, **asdict(beat_errors(*both))})
        means = pd.DataFrame(rows).groupby("detector", sort=False)[list(SHOWN)].mean()
        print_table(
            [f"{kind.upper()} detector", *SHOWN.values()],
            ([f"`{name}`", *(f"{x:.2f}" for x in row)] for name, row in means.iterrows()),
        )


def fingertip() -> Iterator[tuple[ppg2ecg.Signal, float | None]]:
    for folder in sorted(DATA.glob("fingertip/subject_*")):
        table = pd.read_csv(folder / "PPG.csv")
        grid_ms = np.arange(0, table["time"].max(), 1000 / FINGERTIP_FS)
        red = ppg2ecg.Signal(np.interp(grid_ms, table["time"], table["R"]), FINGERTIP_FS)
        yield red, float(np.sqrt(np.mean(np.diff(np.loadtxt(folder / "RR.txt")) ** 2)))


def paired(name: str) -> Iterator[tuple[ppg2ecg.Signal, float | None]]:
    for recording in recordings(name):
        hold_out(recording.source)
        yield recording.require("ppg"), ppg2ecg.measure_prv(recording, signal="ecg").rmssd_ms


def rmssd() -> None:
    """RMSSD from the pulse against the ECG's."""
    rows = []
    for label, pairs in {"Phone camera": fingertip(), **{n: paired(n) for n in SETS}}.items():
        both = [(ppg2ecg.measure_prv(ppg2ecg.detect_pulses(x)).rmssd_ms, ms) for x, ms in pairs]
        found, true = np.array(both, dtype=np.float64).T
        error = f"{np.nanmedian(np.abs(found - true)):.1f}"
        rows.append(
            [label, len(both), np.isfinite(found).sum(), error, (found > 1.5 * true + 10).sum()]
        )
    print_table(["Data", "Records", "RMSSD given", "Median error, ms", "Far too high"], rows)


def main() -> None:
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    for part in (detectors, rmssd):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()


if __name__ == "__main__":
    main()
