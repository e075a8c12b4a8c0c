"""The findings in words and tables: the summary, each kind's burden, and hour by hour.

The viewer's summary.js words `findings` and `facts` alike, to follow a reader's corrections.
"""

import math

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import within
from ppg2ecg.common.start_time import known_start, started_at, zone_name
from ppg2ecg.pages.holter.record import Holter
from ppg2ecg.pages.viewer.clock import duration
from ppg2ecg.pages.viewer.view import KINDS
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.rhythm.summary import AVERAGED, believed, bin_of, seconds_in, worst_first
from reports import Facts, Paragraph, Table

_ROWS_S = (
    (600, 60, "Minute by minute"),
    (3600, 300, "Every five minutes"),
    (math.inf, 3600, "Hour by hour"),
)
"""For a record up to this many seconds, the length of a row and the table's title."""
_COUNTED = ("pause", "run", "premature")
"""Brief events, which the table counts. Of the others it gives the time."""
NOUNS = {
    "pause": "pause",
    "run": "run of early or weak pulses",
    "irregular": "irregular pulse",
    "fast": "fast pulse",
    "slow": "slow pulse",
    "bigeminy": "bigeminy or trigeminy",
    "premature": "early or missing pulse",
}


def _counted(count: int, noun: str) -> str:
    head, of, tail = noun.partition(" of ")
    return f"{count:,} {head}{'' if count == 1 else 's'}{of}{tail}"


def _whole(values: np.ndarray) -> list[str]:
    return ["" if np.isnan(x) else f"{x:.0f}" for x in values]


def _burden(holter: Holter, kind: str) -> tuple[float, float]:
    """The readable seconds in a kind's believed events, and their share of all readable time."""
    seconds = float(seconds_in(holter.events, kind, np.array(holter.events.span_s))[0])
    whole_s = holter.length_s * (1 if kind == "noise" else holter.events.readable)
    return seconds, seconds / max(whole_s, 1e-9)


def _finding(holter: Holter, kind: str, count: int) -> str:
    events, i = holter.events, worst_first(holter.events, kind)[0]
    if kind == "premature":
        return _counted(count, NOUNS[kind])
    size = duration(events.end_s[i] - events.start_s[i])
    worst = f"{'the longest ' if count > 1 else ''}{size} at {holter.at(events.start_s[i])}"
    if kind in _COUNTED:
        return f"{_counted(count, NOUNS[kind])} ({worst})"
    bpm, at_s = (column[i] for column in holter.extremes)
    if np.isfinite(bpm):
        worst = f"{'down' if kind == 'slow' else 'up'} to {bpm:.0f} bpm at {holter.at(at_s)}"
    percent = 100 * _burden(holter, kind)[1]
    share = f"{percent:.0f}" if percent >= 1 else "under 1"
    return (
        f"{NOUNS[kind]} for {share} % of the readable time, in {_counted(count, 'episode')} "
        f"({worst})"
    )


def findings(holter: Holter) -> Paragraph:
    """What the pulse did, the gravest first."""
    events, sure = holter.events, believed(holter.events)
    counts = {kind: int(sure[events.kind == kind].sum()) for kind in NOUNS}
    found = [_finding(holter, kind, count) for kind, count in counts.items() if count]
    wrong = int((~sure & events._contradicted).sum())
    doubtful = int((~sure).sum()) - wrong
    unread = 1 - events.readable
    text = f"The pulse showed {'; '.join(found)}." if found else "No clear event was found."
    if doubtful:
        text += f" {_counted(doubtful, 'doubtful event')} may be the sensor's doing."
    if wrong:
        text += f" Left out here: {_counted(wrong, 'event')} that the recorded ECG contradicts."
    if unread >= 0.005:
        text += f" {100 * unread:.0f} % of the time could not be read, and may hide events."
    return Paragraph(text)


def facts(holter: Holter) -> Facts:
    events, rate = holter.events, holter.rate
    began = started_at(events.record.meta)
    span = "-".join(map(holter.at, events.span_s))
    if holter.view.clock.is_known:
        span += f" ({zone_name(known_start(events.record.meta)) or 'time zone not stated'})"
    if began:
        span += f", from {began + pd.Timedelta(seconds=events.span_s[0]):%Y-%m-%d}"
    read = events.readable
    items = {
        "Recorded": span
        if holter.view.clock.is_known
        else f"{span}, counted from the record's start",
        "Time analysed": (
            f"{duration(read * holter.length_s)} of {duration(holter.length_s)} "
            f"({100 * read:.0f} %)"
        ),
    }
    if len(rate.time_s):
        items["Mean rate"] = f"{rate.mean_bpm:.0f} bpm, from {len(rate.time_s):,} pulses"
    unsure = np.isin(events.kind, ["slow", "fast"]) & ~believed(events)
    for name, (bpm, time_s) in rate.extremes.items():
        doubt = within(np.array([time_s]), np.c_[events.start_s, events.end_s][unsure])[0]
        items[f"{name} rate"] = f"{bpm:.0f} bpm at {holter.at(time_s)}, over {AVERAGED} beats" + (
            ", in a doubtful event" if doubt else ""
        )
    return Facts(items)


def burden(holter: Holter) -> Table:
    events, rows = holter.events, []
    for kind in (*NOUNS, "noise"):
        own, (seconds, share) = events.kind == kind, _burden(holter, kind)
        sure = own & believed(events)
        if kind == "premature":
            share = min(sure.sum() / max(len(holter.rate.time_s), 1), 1.0)
        timed = sure.any() and kind != "premature"
        rows.append(
            {
                "Kind": KINDS[kind][0],
                "Events": int(sure.sum()),
                "Time": duration(seconds) if timed else "",
                "Burden (%)": f"{100 * share:z.2f}",
                "Longest": duration(np.max((events.end_s - events.start_s)[sure])) if timed else "",
                "Doubtful": int(own.sum() - sure.sum()),
            }
        )
    caption = (
        "The burden is the share of the readable time; for premature beats, of the pulses; for "
        "noise, of all the time. Kinds may overlap. Doubtful events count only in the last column: "
        f"their confidence is under {SURE}, or a recorded ECG contradicts them."
    )
    return Table(pd.DataFrame(rows), caption)


def by_period(holter: Holter) -> tuple[str, Table]:
    """A row for each hour of the clock, or for less in a short record, and the section's title."""
    events, (start_s, end_s) = holter.events, holter.events.span_s
    _, step_s, title = next(row for row in _ROWS_S if holter.length_s <= row[0])
    first_s = (holter.view.clock.zero_s + start_s) // step_s * step_s - holter.view.clock.zero_s
    count = max(math.ceil((end_s - 1 - first_s) / step_s), 1)  # A last second gets no row.
    marks_s = first_s + step_s * np.arange(count + 1)
    edges_s = np.r_[start_s, marks_s[1:-1], end_s]
    rates = holter.rate.binned(edges_s)
    read_s = (np.diff(edges_s) - seconds_in(events, "noise", edges_s)) * (events.readable > 0)
    table: dict[str, object] = {
        "From": [holter.at(time_s, seconds=False) for time_s in marks_s[:-1]],
        "Read (min)": [f"{x / 60:z.1f}" for x in read_s],
        "Pulses": rates.intervals.astype(int),
        "Min": _whole(rates.low_bpm),
        "Mean": _whole(rates.mean_bpm),
        "Max": _whole(rates.high_bpm),
    }
    for kind in (kind for kind in holter.kinds if kind != "noise"):
        if kind in _COUNTED:
            places = bin_of(events.start_s[(events.kind == kind) & believed(events)], edges_s)
            table[KINDS[kind][0]] = np.bincount(places, minlength=len(read_s))
        else:
            minutes = seconds_in(events, kind, edges_s) / 60
            table[f"{KINDS[kind][0]} (min)"] = [f"{x:z.1f}" for x in minutes]
    caption = (
        "The time that could be read, the rate in bpm, and the events but for the doubtful ones. "
        "Pauses, runs and premature beats are counted."
    )
    return title, Table(pd.DataFrame(table), caption)
