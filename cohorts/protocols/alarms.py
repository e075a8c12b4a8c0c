"""A study of bedside alarms: does the pulse alone bear out the true ones, and not the false?"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cohorts.config.definition import Study
from cohorts.datasets.entries import Entry
from cohorts.execution.tasks import Refusal, Tasks
from cohorts.protocols.selection import Flow
from cohorts.stats.statistics import share_interval
from ppg2ecg.errors import InputError

ALARM_S = 300.0
"""When each record's alarm sounded. Nothing after it is read, as a monitor could not."""
CAUSE_FROM_S = 286.0
"""An alarm's cause lies in the 10 s before it, and a few more allow for an event's blurred end."""
RAISED_BY = {
    "asystole": ("pause",),
    "bradycardia": ("slow",),
    "tachycardia": ("fast",),
    "ventricular tachycardia": ("run", "fast"),
    "ventricular flutter fib": ("pause", "run", "fast"),
}
"""The kinds of event that bear out each alarm, by its name in the records' headers."""
ALL = "all"

_TRUE = "true alarm"
_COLUMNS = ["record", "subject", "alarm", "true_alarm", "raised", "correct", "events"]


def events_at_alarm(entry: Entry) -> dict[str, Any] | Refusal:
    """Return the kinds of event that end in the seconds before the alarm."""
    from ppg2ecg.rhythm.detection import detect_events

    if entry.group not in RAISED_BY or entry.category is None:
        return Refusal("Its header does not name its alarm and whether that was true.")
    source = entry.open()
    source.require("ppg")
    if source.end_s < ALARM_S - 1:
        return Refusal(f"It ends at {source.end_s:g} s, before the alarm at {ALARM_S:g} s.")
    recording = source.read(None, ALARM_S, kinds=["ppg"])
    try:
        events = detect_events(recording)
    except InputError as error:
        return {"kinds": [], "note": error.message}
    return {"kinds": sorted(set(events.kind[events.end_s > CAUSE_FROM_S].tolist())), "note": ""}


def score_all(study: Study, flow: Flow, tasks: Tasks) -> pd.DataFrame:
    """Return one row a record. One that is refused counts as judged wrongly."""
    rows = []
    for member, found in flow.sift(
        tasks, "reference", events_at_alarm, description="Finding events"
    ):
        entry, refused = member.entry, bool(found["note"])
        true = entry.category == _TRUE
        raised = (
            not true if refused else any(k in RAISED_BY[str(entry.group)] for k in found["kinds"])
        )
        judged = [entry.group, true, raised, raised == true, " ".join(found["kinds"])]
        rows.append([entry.name, entry.subject, *judged, entry.group, refused, found["note"]])
    return pd.DataFrame(rows, columns=[*_COLUMNS, "group", "refused", "note"])


def _summary(results: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for alarm in (ALL, *RAISED_BY):
        rows = results if alarm == ALL else results[results["alarm"] == alarm]
        true = rows["true_alarm"]
        if len(rows):
            row = {"alarm": alarm, "records": len(rows), "refused": rows["refused"].sum()}
            row |= {"true_alarms": true.sum(), "false_alarms": (~true).sum()}
            parts = {"true_raised": rows[true], "false_not_raised": rows[~true], "correct": rows}
            for name, part in parts.items():
                share, low, high = share_interval(part["correct"])
                row |= {name: share, f"{name}_low": low, f"{name}_high": high}
            yield row


def analyse(study: Study, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables by name. One that would be empty is left out."""
    return {} if results.empty else {"summary": pd.DataFrame(_summary(results))}
