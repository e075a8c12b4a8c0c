"""The `info` command."""

import sys
from pathlib import Path
from typing import Any

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, to_json

_LISTED = 5
_FACTS = {"age": "Age", "weight": "Weight, kg", "sex": "Sex", "segments": "Segments"}


def _seconds(value: float) -> str:
    return f"{round(value, 3):.10g}"


def _spans(spans: list[list[float]]) -> str:
    """List the longest few spans, in order."""
    longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:_LISTED])
    more = f" and {len(spans) - _LISTED} shorter" if len(spans) > _LISTED else ""
    return ", ".join(f"{_seconds(low)}-{_seconds(high)} s" for low, high in longest) + more


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _heading(facts: dict[str, Any]) -> list[str]:
    meta = facts["meta"]
    minutes, seconds = divmod(round(facts["duration_s"]), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    since = f", from {_seconds(facts['start_s'])} s" if facts["start_s"] else ""
    shown = {key: f"{v:g}" if isinstance(v, float) else str(v) for key, v in meta.items()}
    if meta.get("age_is_minimum"):
        shown["age"] += " or more"
    rows = [
        ["Record", f"{facts['record']} ({facts['format']})"],
        ["Duration", f"{_seconds(facts['duration_s'])} s ({clock}){since}"],
        ["Started", " ".join(meta[key] for key in ("start_date", "start_time") if key in meta)],
        ["Subject", facts["subject"] or ""],
        *([label, shown.get(key, "")] for key, label in _FACTS.items()),
        ["PPG", facts["ppg"] or "none taken: name one with --ppg"],
        ["ECG", facts["ecg"] or "none taken: name one with --ecg"],
    ]
    return _aligned([row for row in rows if row[1]])


def _channel_row(channel: dict[str, Any]) -> list[str]:
    gaps = "not checked" if channel["gaps"] is None else "none"
    if channel["gaps"]:
        gaps = f"{len(channel['gaps'])} ({_seconds(channel['gap_s'])} s)"
    role = (channel["role"] or "").upper()
    return [channel["name"], role, f"{channel['fs']:.10g}", channel["units"], gaps]


def _remarks(channel: dict[str, Any]) -> list[str]:
    name, faults, remarks = channel["name"], channel["unreadable"], []
    if channel["gaps"]:
        remarks.append(f"Gaps in {name}: {_spans(channel['gaps'])}.")
    if channel["range"] and channel["range"][0] == channel["range"][1]:
        remarks.append(f"{name} is flat.")
    if faults and channel["role"]:
        spans = _spans([[fault["start_s"], fault["end_s"]] for fault in faults])
        more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
        remarks.append(f"{name} cannot be read in {spans}. {faults[0]['reason']}{more}.")
    return remarks


def _text(facts: dict[str, Any]) -> str:
    from ppg2ecg.recording import INFERRED_NOTICE

    channels = facts["channels"]
    header = ["Channel", "Taken as", "Rate, Hz", "Units", "Gaps"]
    remarks = [remark for channel in channels for remark in _remarks(channel)]
    remarks += [f"ECG: {INFERRED_NOTICE}"] if facts["meta"].get("inferred") else []
    lines = [*_heading(facts), "", *_aligned([header, *map(_channel_row, channels)]), "", *remarks]
    # Names come from the file, and must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines).strip()


def info(record: Path, *, json: bool = False, options: RecordOptions = WHOLE_RECORD) -> None:
    """Show a record's channels, their rates, its duration and gaps, and which are PPG and ECG.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    json
        Print one JSON object.
    """
    facts = options.open(record).describe()
    encoding = sys.stdout.encoding or "utf-8"
    print(to_json(facts) if json else _text(facts).encode(encoding, "replace").decode(encoding))
