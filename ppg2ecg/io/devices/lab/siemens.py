"""Pulse logs of Siemens MRI scanners: the tables of ticks, and the monitoring unit's .puls."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.common.start_time import started_later
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices.lines import first_match
from ppg2ecg.io.reader import LoadedReader, Reader, Request, need_rate
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.text import read_text

_TICKS_A_SECOND = 400  # They count from midnight.
_TICKS_A_DAY = 86_400 * _TICKS_A_SECOND
_ROW = re.compile(r"^[ \t]*(\d+)[ \t]+(?:([A-Z]\w*)[ \t]+)?(\d+)[ \t]*([A-Z]?)", re.MULTILINE)
_TRIGGER_VALUE = 2048
_FIRST_MARKER = 5000  # In a .puls file, values from here up are triggers and other marks.
_UNIT_RATES = (50, 100, 200, 400)
_MIDNIGHT = {"start_time": "00:00:00"}


def _as_csv(blocks: Iterator[str]) -> Iterator[str]:
    return ("".join(f"{','.join(row)}\n" for row in _ROW.findall(block)) for block in blocks)


def open_tick_log(request: Request) -> Reader:
    lines = request.head.lines
    header = first_match(lines, r"\s*(ACQ_TIME_TICS|Time_tics)\s") or 0
    facts = dict(re.findall(r"(\w+)\s*= *(\w+)", "\n".join(lines[:header])))
    names = ["tick", "channel", "value", "trigger"]
    frame = known_table(request.path, header + 1, ",", names, clean=_as_csv).whole().frame
    ticks, values = (cells.numbers(frame[name]) for name in ("tick", "value"))
    # A trigger has a row of its own, between the samples or out of order, with a dummy value.
    kept = frame["trigger"].isna().to_numpy() | (values != _TRIGGER_VALUE)
    if kept.sum() < 2:
        raise InputError("Its Siemens log holds no samples. Choose the PULS log of the scan.")
    first, values = ticks[kept][0], values[kept]
    ticks = (ticks[kept] - first + _TICKS_A_SECOND) % _TICKS_A_DAY - _TICKS_A_SECOND
    stated = facts.get("SampleTime", "")
    step = max(
        int(stated[:6]) if stated.isdigit() else np.median(np.diff(np.unique([*ticks, -1]))), 1
    )
    # After one short step every tick lies between two places, and all must round the same way.
    places = np.floor(ticks / step + 0.5).astype(np.int64)
    limits.check_gaps(places.max(), len(places), "tick")
    rows_of, found = pd.factorize(frame["channel"][kept].fillna([*lines[header].split(), ""][1]))

    def load(index: int) -> np.ndarray:
        samples, rows = np.full(places.max() + 1, np.nan), (rows_of == index) & (places >= 0)
        samples[places[rows]] = values[rows]
        return samples

    fs, length = float(_TICKS_A_SECOND / step), int(places.max()) + 1
    channels = [
        Channel(name, fs, "", length, "VALUE" if len(found) == 1 else name) for name in found
    ]
    reader = LoadedReader(request.path, "Siemens log", channels, load)
    reader.meta |= started_later(_MIDNIGHT, first % _TICKS_A_DAY / _TICKS_A_SECOND)
    with suppress(KeyError, ValueError):
        reader.meta["start_date"] = datetime.date.fromisoformat(facts["ScanDate"][:8]).isoformat()
    return reader


def _unit_rate(text: str, count: int, span_ms: int | None, fs: float | None) -> float:
    """Take the stated rate, or else the unit's rate that the times in the footer show."""
    if stated := re.search(r"PULS_SAMPLES_PER_SECOND = (\d{1,6})", text):
        return float(stated[1])
    rates = [
        rate for rate in _UNIT_RATES if span_ms and abs(1000 * count / span_ms / rate - 1) < 0.05
    ]
    return rates[0] if rates else need_rate(fs, "Its footer is missing or does not fit its samples")


def open_unit_log(request: Request) -> Reader:
    text = read_text(request.path, limits.LINE_BYTES // 4)
    # Four settings come first, or five before a note. Notes stand between 5002 and 6002.
    body = re.sub(r"\A\s*((\d+ ){4,5}(?=5002 )|(\d+ ){4})", "", text)
    body = re.sub(r"(?s)\b5002\s.{0,2000}?\s6002\b|ACQ FINISHED", " ", body)
    numbers = re.split(r"\b5003\b|[^\d\s]", body, maxsplit=1)[0]
    values = np.array(numbers.split(), dtype=np.float64)
    values = values[values < _FIRST_MARKER]
    times = {key: int(ms) for key, ms in re.findall(r"Log(Start|Stop)MDHTime: *(\d{1,9})", text)}
    span_ms = (times["Stop"] - times["Start"]) % 86_400_000 if len(times) == 2 else None
    channel = Channel("PULS", _unit_rate(text, len(values), span_ms, request.fs), "", len(values))
    reader = LoadedReader(request.path, "Siemens log", [channel], lambda index: values)
    reader.meta |= started_later(_MIDNIGHT, times["Start"] / 1000) if "Start" in times else {}
    return reader
