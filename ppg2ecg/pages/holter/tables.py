"""The findings in words and tables: the summary, each kind's burden, and hour by hour."""

import math

import numpy as np
import pandas as pd

from ppg2ecg._util.start_time import known_start, started_at, zone_name
from ppg2ecg.pages.holter.record import KINDS, Holter, duration
from ppg2ecg.rhythm.findings import SURE
from ppg2ecg.rhythm.summary import AVERAGED, believed, bin_of, seconds_in, worst_first
from reports import Facts, Paragraph, Table

_ROWS_S = ((600, 60, "minute"), (3600, 300, "five minutes"), (math.inf, 3600, "hour"))
"""For a record up to this many seconds, the length of a row and its name."""
_COUNTED = ("pause", "run", "premature")
"""Brief events, which the table counts. Of the others it gives the time."""
_HEADLINES = {
    "pause": ("pause", "longest"),
    "run": ("run of early or weak pulses", "longest"),
    "fast": ("episode of fast pulse", "fastest"),
    "slow": ("episode of slow pulse", "slowest"),
    "irregular": ("episode of irregular pulse", "longest"),
    "bigeminy": ("episode of bigeminy or trigeminy", "longest"),
    "premature": ("early or missing pulse", ""),
}


def _counted(count: int, noun: str) -> str:
    head, of, tail = noun.partition(" of ")
    return f"{count:,} {head}{'' if count == 1 else 's'}{of}{tail}"


def _whole(values: np.ndarray) -> list[str]:
    return ["" if np.isnan(x) else f"{x:.0f}" for x in values]


def findings(holter: Holter) -> Paragraph:
    """What the pulse did, the gravest first."""
    events, found, doubtful = holter.events, [], 0
    for kind in (kind for kind in holter.kinds if kind in _HEADLINES):
        ranked, (noun, most) = worst_first(events, kind), _HEADLINES[kind]
        sure = int(believed(events)[ranked].sum())
        doubtful += len(ranked) - sure - int(events._contradicted[ranked].sum())
        i = ranked[0]
        size = duration(events.end_s[i] - events.start_s[i])
        size = f"{events.rate_bpm[i]:.0f} bpm" if kind in ("fast", "slow") else size
        worst = f"{f'the {most} ' if sure > 1 else ''}{size} at {holter.at(events.start_s[i])}"
        found += [_counted(sure, noun) + (f" ({worst})" if most else "")] if sure else []
    unread = 1 - events.readable
    text = f"The pulse showed {'; '.join(found)}." if found else "No clear event was found."
    if doubtful:
        text += f" {_counted(doubtful, 'doubtful event')} may be the sensor's doing."
    if wrong := int(events._contradicted.sum()):
        text += f" Left out here: {_counted(wrong, 'event')} that the recorded ECG contradicts."
    if unread >= 0.005:
        text += f" {100 * unread:.0f} % of the time could not be read, and may hide events."
    return Paragraph(text)


def facts(holter: Holter) -> Facts:
    events, rate = holter.events, holter.rate
    began = started_at(events.record.meta)
    span = "-".join(map(holter.at, events.span_s))
    if holter.has_clock:
        span += f" ({zone_name(known_start(events.record.meta)) or 'time zone not stated'})"
    if began:
        span += f", from {began + pd.Timedelta(seconds=events.span_s[0]):%Y-%m-%d}"
    read = events.readable
    items = {
        "Recorded": span if holter.has_clock else f"{span}, counted from the record's start",
        "Time analysed": (
            f"{duration(read * holter.length_s)} of {duration(holter.length_s)} "
            f"({100 * read:.0f} %)"
        ),
    }
    if len(rate.time_s):
        items["Mean rate"] = f"{rate.mean_bpm:.0f} bpm, from {len(rate.time_s):,} pulses"
    for name, (bpm, time_s) in rate.extremes.items():
        items[f"{name} rate"] = f"{bpm:.0f} bpm at {holter.at(time_s)}, over {AVERAGED} beats"
    return Facts(items)


def burden(holter: Holter) -> Table:
    events, rows = holter.events, []
    for kind, (name, _) in KINDS.items():
        own, share = events.kind == kind, events.burden(kind)
        sure = own & believed(events)
        if kind == "premature":
            share = min(own.sum() / max(len(holter.rate.time_s), 1), 1.0)
        timed = own.any() and kind != "premature"
        rows.append(
            {
                "Kind": name,
                "Events": int(own.sum()),
                "Of them doubtful": int(own.sum() - sure.sum()),
                "Time": duration(share * holter.length_s) if timed else "",
                "Burden (%)": f"{100 * share:.2f}",
                "Longest": duration(np.max((events.end_s - events.start_s)[sure]))
                if timed and sure.any()
                else "",
            }
        )
    caption = (
        "The burden is the share of the recorded time; for premature beats, of the pulses. Kinds "
        f"may overlap. An event is doubtful if its confidence is under {SURE}, or if a recorded "
        "ECG contradicts it. The longest is that of the others."
    )
    return Table(pd.DataFrame(rows), caption)


def by_period(holter: Holter) -> tuple[str, Table]:
    """A row for each hour of the clock, or for less in a short record, and the section's title."""
    events, (start_s, end_s) = holter.events, holter.events.span_s
    _, step_s, period = next(row for row in _ROWS_S if holter.length_s <= row[0])
    first_s = (holter.zero_s + start_s) // step_s * step_s - holter.zero_s
    marks_s = first_s + step_s * np.arange(max(math.ceil((end_s - first_s) / step_s - 1e-6), 1) + 1)
    edges_s = marks_s.clip(start_s, end_s)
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
            places = bin_of(events.spans(kind)[:, 0], edges_s)
            table[KINDS[kind][0]] = np.bincount(places, minlength=len(read_s))
        else:
            minutes = seconds_in(events, kind, edges_s) / 60
            table[f"{KINDS[kind][0]} (min)"] = [f"{x:z.1f}" for x in minutes]
    caption = (
        f"Each {period}: the time that could be read, the rate in bpm, and the events that occur. "
        "Pauses, runs and premature beats are counted, doubtful ones too."
    )
    title = "Hour by hour" if period == "hour" else "Minute by minute"
    return title, Table(pd.DataFrame(table), caption)
