"""The figures of docs/events.md: python benchmarks/events.py [--tuning]

Each record is read with weights that never saw its person: see folds.py. Limits were tuned on
fold 0, and `--tuning` scores only that.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from alarm_records import ALARMS, Alarm, alarms
from folds import DATA, FOLD_OF, hold_out
from open_sets import print_table
from scipy.signal import resample_poly
from wrists import wrists

import ppg2ecg
from cohorts.protocols.alarms import CAUSE_FROM_S, RAISED_BY
from ppg2ecg.errors import collecting
from ppg2ecg.rhythm.agreement import ecg_agrees
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.signal.detectors.records import beats_at

KINDS_BY_LETTER = dict(zip(ALARMS, RAISED_BY.values(), strict=True))
GRAVE = ("pause", "run", "irregular")
FALSE_IF_CONTRADICTED = (*GRAVE, "premature", "bigeminy", "slow")
FOLDS = (0,) if "--tuning" in sys.argv else (0, 1)
PARTS = ("tuned on", "held out")


def of_fold(pattern: str, fold: int) -> list[Path]:
    return [path for path in sorted(DATA.glob(pattern)) if FOLD_OF.get(path) == fold]


def events_of(path: Path, record: object = None) -> ppg2ecg.Events:
    hold_out(path)
    with collecting():
        return ppg2ecg.detect_events(path if record is None else record)


def sure(events: ppg2ecg.Events, kinds: Iterable[str]) -> np.ndarray:
    return np.isin(events.kind, list(kinds)) & (events.confidence >= SURE)


def alarm_table() -> list[ppg2ecg.Events]:
    def late(alarm: Alarm, kinds: Iterable[str], least: float = 0.0) -> bool:
        events = found[alarm]
        chosen = (events.end_s > CAUSE_FROM_S) & (events.confidence >= least)
        return bool(np.isin(events.kind[chosen], list(kinds)).any())

    def cell(hits: list[bool]) -> str:
        return f"{sum(hits)}/{len(hits)} ({np.mean(hits):.0%})"

    found = {a: events_of(a.path) for a in alarms() if FOLD_OF[a.path] in FOLDS}
    rows = []
    for fold in FOLDS:
        for letters, name in [*ALARMS.items(), ("".join(ALARMS), "All")]:
            own = [a for a in found if FOLD_OF[a.path] == fold and a.letter in letters]
            true = [(a, KINDS_BY_LETTER[a.letter]) for a in own if a.true]
            columns = (
                [late(a, kinds) for a, kinds in true],
                [late(a, kinds, SURE) for a, kinds in true],
                [not late(a, (*kinds, "noise")) for a, kinds in true],
                [not late(a, KINDS_BY_LETTER[a.letter]) for a in own if not a.true],
            )
            rows.append([f"{name}, {PARTS[fold]}", *map(cell, columns)])
    header = ["True raised", "With confidence 0.5", "Missed silently", "False not raised"]
    print_table(["Alarm", *header], rows)
    return [events for alarm, events in found.items() if FOLD_OF[alarm.path] == FOLDS[-1]]


def healthy(fold: int) -> Iterator[tuple[str, ppg2ecg.Events, np.ndarray | None]]:
    """Each record's set, its events, and the reference's R times if there is a reference."""
    for wrist in wrists():
        if wrist.tuned_on == (fold == 0):
            yield wrist.kind, events_of(wrist.path), wrist.r_s
    for path in of_fold("exercise/*.gz", fold):
        table = pd.read_csv(path, header=None).to_numpy()
        ppg, ecg = table[table[:, 3] != 0, 2:4].T
        yield (
            "Finger",
            events_of(path, ppg2ecg.Signal(ppg, 50)),
            ppg2ecg.detect_r_peaks(ecg, 50).time_s,
        )
    for path in of_fold("wrist/e4/*.zip", fold):
        yield "E4", events_of(path), None
    for path in sorted(DATA.glob(f"two-devices/{'ab'[fold]}*/ppg.csv.gz")):
        yield "Sinus arrhythmia", events_of(path), None


def healthy_table() -> None:
    """A sure pause, run or irregular episode always counts. Another must be borne out."""
    rows = []
    for fold in FOLDS:
        for name, events, r_s in healthy(fold):
            false = sure(events, GRAVE)
            if r_s is not None:
                spans_s = np.column_stack([events.start_s, events.end_s])
                agrees = ecg_agrees(events.kind, spans_s, beats_at(r_s), events.thresholds)
                false |= sure(events, FALSE_IF_CONTRADICTED) & (agrees != 1)
            hours = np.ptp(events.span_s) / 3600
            kinds = "".join(f"{x} " for x in events.kind[false])
            rows.append(
                (f"{name}, {PARTS[fold]}", hours, false.sum(), hours * events.readable, kinds)
            )
    sums = pd.DataFrame(rows).groupby(0).sum().itertuples()
    print_table(
        ["Healthy people", "Hours", "False sure events an hour", "Time read", "Which"],
        (
            [
                name,
                f"{h:.1f}",
                f"{n / h:.2f}",
                f"{read / h:.0%}",
                pd.Series(x.split()).value_counts().to_dict(),
            ]
            for name, h, n, read, x in sums
        ),
    )


def faults(ppg: np.ndarray, fs: int) -> dict[str, np.ndarray]:
    at, level = 200 * fs, ppg.mean()
    hiss = level + 0.01 * ppg.std() * np.random.default_rng(0).normal(size=1800 * fs)
    line = np.linspace(ppg[at], ppg[at + 5 * fs], 5 * fs)
    return {
        "Gain cut to 1/16": np.r_[ppg[:at], level + (ppg[at:] - level) / 16],
        "Turned over": np.r_[ppg[:at], 2 * level - ppg[at:]],
        "5 s of straight line": np.r_[ppg[:at], line, ppg[at + 5 * fs :]],
        "30 min of faint noise": np.r_[ppg[:at], hiss, ppg[at:]],
    }


def fault_table() -> None:
    rows, kinds = [], (*GRAVE, "slow")
    for fold in FOLDS:
        for path in of_fold("bidmc/bidmc??.hea", fold):
            ppg = resample_poly(ppg2ecg.read(path).require("ppg").values, 1, 5, padtype="mean")
            if not sure(events_of(path, ppg2ecg.Signal(ppg, 25)), kinds).any():
                for name, x in faults(ppg, 25).items():
                    wrong = sure(events_of(path, ppg2ecg.Signal(x, 25)), kinds).any()
                    rows.append((f"{name}, {PARTS[fold]}", wrong))
    groups = pd.DataFrame(rows).groupby(0)[1]
    print_table(["Fault", "Taken for the heart"], ([n, f"{x.sum()}/{len(x)}"] for n, x in groups))


def perform_table() -> list[ppg2ecg.Events]:
    rows = []
    for fold in FOLDS:
        found = {path: events_of(path) for path in of_fold("perform-af/*/*.hea", fold)}
        for label, in_af in (("AF", True), ("Not AF", False)):
            group = [x for path, x in found.items() if ("non_af" not in path.name) == in_af]
            shares = [(x.burden("irregular"), x.burden("run"), x.readable) for x in group]
            cells = (f"{x:.1%}" for x in np.mean(shares, axis=0))
            rows.append([f"{label}, {PARTS[fold]} ({len(group)})", *cells])
    print_table(["Patients", "Time irregular", "Time in runs", "Time read"], rows)
    return list(found.values())


def calibration_table(found: list[ppg2ecg.Events]) -> None:
    """Among the events on which the recorded ECG gives a verdict."""
    with collecting():
        table = pd.concat([x.to_dataframe() for x in found]).dropna(subset="ecg_agrees")
    groups = table.groupby(pd.cut(table.confidence, [0, 0.35, 0.5, 0.7, 0.9, 1]), observed=True)
    print_table(
        ["Confidence", "Events", "Mean confidence", "Borne out by the ECG"],
        (
            [k, len(x), f"{x.confidence.mean():.2f}", f"{x.ecg_agrees.mean():.2f}"]
            for k, x in groups
        ),
    )


if __name__ == "__main__":
    healthy_table()
    fault_table()
    calibration_table(alarm_table() + perform_table())
