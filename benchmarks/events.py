"""The figures of docs/events.md: python benchmarks/events.py

The rules were set on the development half of the alarm records and on PERform. The held-out half
shows what to expect of other patients.
"""

import os
from pathlib import Path

import numpy as np
from alarm_records import ALARMS, HALVES, Alarm, alarms
from open_sets import print_table, recordings
from timing import compare

import ppg2ecg
from cohorts.protocols.alarms import CAUSE_FROM_S, RAISED_BY
from ppg2ecg.errors import collecting
from ppg2ecg.rhythm.findings import SURE

KINDS_BY_LETTER = dict(zip(ALARMS, RAISED_BY.values(), strict=True))


def raised(alarm: Alarm, events: ppg2ecg.Events, least_confidence: float = 0.0) -> bool:
    late = (events.end_s > CAUSE_FROM_S) & (events.confidence >= least_confidence)
    return bool(np.isin(events.kind[late], KINDS_BY_LETTER[alarm.letter]).any())


def cells(verdicts: dict[Alarm, bool], letters: str = "".join(ALARMS)) -> list[str]:
    """True alarms raised and false ones not raised, in each half and in both."""
    row = []
    for halves in (HALVES[:1], HALVES[1:], HALVES):
        for true in (True, False):
            right = [
                up == true
                for alarm, up in verdicts.items()
                if alarm.letter in letters and alarm.half in halves and alarm.true == true
            ]
            row.append(f"{sum(right)}/{len(right)} ({np.mean(right):.0%})")
    return row


def alarm_tables() -> None:
    records = {alarm: ppg2ecg.read(alarm.path).require("ppg") for alarm in alarms()}
    found = {alarm: ppg2ecg.detect_events(ppg) for alarm, ppg in records.items()}
    header = [f"{h}: {v}" for h in (*HALVES, "both") for v in ("true raised", "false not raised")]
    usual = {alarm: raised(alarm, events) for alarm, events in found.items()}
    rows = [[name, *cells(usual, letter)] for letter, name in ALARMS.items()]
    print_table(["Alarm", *header], [*rows, ["All", *cells(usual)]])
    faster = {a: raised(a, ppg2ecg.detect_events(ppg, fast_bpm=120)) for a, ppg in records.items()}
    sure = {alarm: raised(alarm, events, SURE) for alarm, events in found.items()}
    rows = [["fast_bpm=120", *cells(faster)], ["Confidence 0.5 or more", *cells(sure)]]
    print_table(["Setting", *header], rows)


def perform_table() -> None:
    found = {record.name: ppg2ecg.detect_events(record) for record in recordings("PERform AF")}
    rows = []
    for label, in_af in (("AF", True), ("Not AF", False)):
        group = [events for name, events in found.items() if ("non_af" not in name) == in_af]
        irregular = np.array([events.burden("irregular") for events in group])
        breaks = np.array([events.burden("pause") + events.burden("run") for events in group])
        rows.append(
            [
                f"{label} ({len(group)})",
                np.count_nonzero(irregular),
                f"{irregular.mean():.1%}",
                f"{np.median(breaks):.1%}",
                f"{np.median(irregular + breaks):.1%}" if not in_af else "",
                f"{breaks.max():.1%}",
                f"{np.mean([events.readable for events in group]):.0%}",
            ]
        )
    header = ["Subjects", "With an irregular episode", "Time irregular", "Pause or run, median"]
    print_table([*header, "Any of the three, median", "Pause or run, most", "Readable"], rows)


def healthy_table() -> None:
    """Two adults with marked sinus arrhythmia, in whom every such finding is taken as false."""
    folder, rows = Path(os.environ["PPG2ECG_DATA"], "two-devices"), []
    for person in "ab":
        with collecting():  # Their time stamps jitter.
            found = list(map(ppg2ecg.detect_events, sorted(folder.glob(f"{person}*/ppg.csv.gz"))))
        seconds = np.array([np.ptp(events.span_s) for events in found])
        row = [person, f"{seconds.sum() / 60:.0f}"]
        row.append(f"{np.average([e.burden('irregular') for e in found], weights=seconds):.0%}")
        for kind in ("irregular", "run", "pause", "premature"):
            confidence = np.concatenate([e.confidence[e.kind == kind] for e in found])
            row.append(f"{len(confidence)} ({np.count_nonzero(confidence >= SURE)})")
        rows.append(row)
    counts = [f"{name} (sure)" for name in ("Irregular", "Runs", "Pauses", "Premature")]
    print_table(["Healthy adult", "Minutes", "Time irregular", *counts], rows)


def speed() -> None:
    for name in ("BIDMC", "PERform AF"):
        recording = recordings(name)[1]
        fs, model = round(recording.require("ppg").fs), ppg2ecg.fit(recording)
        hour = np.resize(recording.require("ppg").values, 3600 * fs)
        compare(
            f"detect_events over reconstruct, 1 h of {name}",
            lambda hour=hour, fs=fs: ppg2ecg.detect_events(hour, fs),
            lambda hour=hour, fs=fs, model=model: model.reconstruct(hour, fs),
        )


if __name__ == "__main__":
    alarm_tables()
    perform_table()
    healthy_table()
    speed()
