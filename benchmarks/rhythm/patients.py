"""Events in intensive care: the Challenge 2015's alarms, and PERform's atrial fibrillation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number, percent
from cohorts.protocols.alarms import CAUSE_FROM_S, RAISED_BY

ALARMS = {
    "a": ("Asystole", RAISED_BY["asystole"]),
    "b": ("Bradycardia", RAISED_BY["bradycardia"]),
    "t": ("Tachycardia", RAISED_BY["tachycardia"]),
    "v": ("Ventricular tachycardia", RAISED_BY["ventricular tachycardia"]),
    "f": ("Ventricular flutter or fibrillation", RAISED_BY["ventricular flutter fib"]),
}
"""By the first letter of a record's name: the alarm, and the kinds of event that raise it."""

Found = dict[data.Record, ppg2ecg.Events]


def judged(record: data.Record, events: ppg2ecg.Events) -> dict[str, object]:
    def late(kinds: Iterable[str], least: float = 0.0) -> bool:
        chosen = (events.end_s > CAUSE_FROM_S) & (events.confidence >= least)
        return bool(np.isin(events.kind[chosen], list(kinds)).any())

    alarm, kinds = ALARMS[record.path.name[0]]
    return {
        "alarm": alarm,
        "part": record.part,
        "true": data.is_true_alarm(record),
        "raised": late(kinds),
        "sure": late(kinds, data.GOOD),
        "silent": not late((*kinds, "noise")),
    }


def alarm_row(name: str, x: pd.DataFrame, shares: bool = False) -> Row:
    def cell(hits: pd.Series) -> str:
        return f"{percent(hits)} ({count(hits)})" if shares else count(hits)

    return {
        "Alarm": name,
        "True ones raised": cell(x.raised[x.true]),
        "Raised by a sure event": cell(x.sure[x.true]),
        "Missed silently": cell(x.silent[x.true]),
        "False ones not raised": cell(~x.raised[~x.true]),
    }


def alarm_rows(found: Found) -> list[Row]:
    table = pd.DataFrame(judged(*pair) for pair in found.items())
    held_out = table[table.part == data.HELD_OUT].groupby("alarm")
    return [
        *(alarm_row(f"All alarms, {part}", x, shares=True) for part, x in table.groupby("part")),
        *(alarm_row(f"{name}, {data.HELD_OUT}", x) for name, x in held_out),
    ]


def af_rows(found: Found) -> list[Row]:
    table = pd.DataFrame(
        {
            "group": f"{'In AF' if data.has_af(record) else 'Not in AF'}, {record.part}",
            "read": events.readable,
            "irregular": events.burden("irregular"),
        }
        for record, events in found.items()
    )
    return [
        {
            "PERform AF (patients)": f"{name} ({len(x)})",
            "Time read": percent(x.read),
            "Time called irregular": percent(x.irregular, 1),
        }
        for name, x in table.groupby("group")
    ]


def confidence_rows(found: Found) -> list[Row]:
    table = pd.concat(
        [x.to_dataframe() for record, x in found.items() if record.part == data.HELD_OUT],
        ignore_index=True,
    ).query("kind != 'noise'")
    bands = pd.cut(table.confidence, [0, 0.35, 0.5, 0.7, 0.9, 1], right=True)
    return [
        {
            "Confidence": f"{band.left:g} to {band.right:g}",
            "Its mean": number(x.confidence.mean(), 2),
            "Events that the ECG can judge": count(x.ecg_agrees.notna()),
            "Of those, borne out": percent(x.ecg_agrees.dropna()),
        }
        for band, x in table.groupby(bands, observed=True)
    ]


def run() -> Tables:
    alarms = {x: ppg2ecg.detect_events(x.path) for x in data.each("Alarms")}
    yield "alarms", alarm_rows(alarms)
    perform = {x: ppg2ecg.detect_events(x.path) for x in data.each("PERform AF")}
    yield "af-time", af_rows(perform)
    yield "confidence", confidence_rows(alarms | perform)
