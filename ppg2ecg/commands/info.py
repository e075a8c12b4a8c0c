"""The `info` command."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ppg2ecg.commands.common import WHOLE_PAIR, PairOptions, to_json

_LISTED = 5
_FACTS = {
    "age": "Age",
    "weight": "Weight, kg",
    "sex": "Sex",
    "segments": "Segments",
    "entries": "Recordings",
}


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
    from ppg2ecg.common.start_time import known_start, zone_name

    meta = facts["meta"]
    started = " ".join(meta[key] for key in ("start_date", "start_time") if key in meta)
    zone = zone_name(known_start(meta)) or "time zone not stated"
    minutes, seconds = divmod(round(facts["duration_s"]), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    since = f", from {_seconds(facts['start_s'])} s" if facts["start_s"] else ""
    shown = {key: f"{v:g}" if isinstance(v, float) else str(v) for key, v in meta.items()}
    if meta.get("age_is_minimum"):
        shown["age"] += " or more"
    rows = [
        ["Record", f"{facts['record']} ({facts['format']})"],
        ["Duration", f"{_seconds(facts['duration_s'])} s ({clock}){since}"],
        ["Started", f"{started} ({zone})" if "start_time" in meta else started],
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
    from ppg2ecg.notices import INFERRED_NOTICE

    channels = facts["channels"]
    header = ["Channel", "Taken as", "Rate, Hz", "Units", "Gaps"]
    remarks = [remark for channel in channels for remark in _remarks(channel)]
    remarks += [f"ECG: {INFERRED_NOTICE}"] if facts["meta"].get("inferred") else []
    lines = [*_heading(facts), "", *_aligned([header, *map(_channel_row, channels)]), "", *remarks]
    return "\n".join(line.replace("\n", "?") for line in lines).strip()


def _model(path: Path) -> tuple[dict[str, Any], str]:
    from ppg2ecg.models.model import load_model

    model = load_model(path)
    rows = [[key[0].upper() + key[1:], value] for key, value in model._facts().items()]
    text = "\n".join([*_aligned([["Model", str(path)], *rows]), "", model._notice])
    return {"path": str(path), "format": "model", **model.describe()}, text


def _classifier(path: Path) -> tuple[dict[str, Any], str]:
    from ppg2ecg.diagnosis import load_classifier
    from ppg2ecg.diagnosis.classifier_file import NOTICE

    classifier = load_classifier(path)
    subjects = ", ".join(f"{label}: {count}" for label, count in classifier.subjects.items())
    rows = [
        ["Classifier", str(path)],
        ["Subjects", subjects],
        ["Features", ", ".join(classifier.groups)],
    ]
    facts = {
        "labels": classifier.labels,
        "subjects": classifier.subjects,
        "features": classifier.groups,
    }
    text = "\n".join([*_aligned(rows), "", NOTICE])
    return {"path": str(path), "format": "classifier", **facts, "notice": NOTICE}, text


def _pair(record: Path, options: PairOptions) -> tuple[dict[str, Any], str]:
    """Describe two files, and how their clocks lie. The files are shown even if that fails."""
    from ppg2ecg.errors import InputError, warn
    from ppg2ecg.io.formats import open_pair, read_pair
    from ppg2ecg.signal.clocks.alignment import find_clocks

    span = {"start": options.start, "end": options.end}
    sources = open_pair(record, **{k: v for k, v in asdict(options).items() if k not in span})
    pair = read_pair(*sources, start=options.start, end=options.end)
    first, second = (source.describe() for source in sources)
    facts, texts = first | {"ecg": second["ecg"], "ecg_from": second}, [_text(first), _text(second)]
    try:
        clocks = find_clocks(pair)
        facts, texts = facts | clocks.to_dict(), [*texts, clocks.describe()]
    except InputError as error:
        warn(f"The two clocks could not be aligned. {error.message}")
        facts |= {"offset_s": None, "drift_ppm": None}
    return facts, "\n\n".join(texts)


def info(record: Path, *, json: bool = False, options: PairOptions = WHOLE_PAIR) -> None:
    """Show how a file is understood: a record's channels, rates and gaps, or what a model is.

    It says which channels are taken as the pulse wave (PPG) and the electrocardiogram (ECG). With
    --ecg-from it also gives the offset between the two clocks, and their drift in parts per
    million (ppm).

    Example: ppg2ecg info wrist.csv --ecg-from chest.csv

    Args:
        record: A recording in any format that is read, a model file (or "generic"), or a
            classifier.
        json: Print one JSON object.
    """
    from ppg2ecg.common.archive import archive_kind

    kind = "model" if str(record) == "generic" and not record.exists() else archive_kind(record)
    if kind in ("model", "classifier"):
        facts, text = (_model if kind == "model" else _classifier)(record)
    elif options.ecg_from is not None:
        facts, text = _pair(record, options)
    else:
        facts = options.open(record).describe()
        text = _text(facts)
    # Names come from the file, and must not steer the terminal.
    text = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    print(to_json(facts) if json else text.encode(encoding, "replace").decode(encoding))
