"""Writing continuous EDF+, a few data records at a time.

EDF has no value for a gap and no short last record, so both are filled and annotated.
"""

import datetime
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ppg2ecg.common.start_time import Start, zone_note
from ppg2ecg.common.units import ascii_unit
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.edf.record import FILE_FIELDS, NO_SIGNAL, SIGNAL_FIELDS
from ppg2ecg.io.reader import FORMAT_VERSION
from ppg2ecg.io.spool import Annotation, Annotations, Spool, ascii_text
from ppg2ecg.io.time_units import MONTHS
from ppg2ecg.notices import INFERRED_NOTICE

_TOP = 2**15 - 1
_RECORD_SAMPLES = 30_000  # EDF+ wants a data record within 61,440 bytes
_SAMPLES_A_WRITE = 2**18


def _decimal(number: float, digits: int = 7) -> str:
    return np.format_float_positional(number, precision=digits, trim="-")


def _record_shape(rates: Sequence[float]) -> tuple[str, list[int]]:
    """Choose a record's duration, as its 8 characters, and each channel's samples in it.

    Take the shortest from about a second on that gives every rate to 5 parts in a billion.
    """
    most = max(int(_RECORD_SAMPLES * rates[0] / sum(rates)), 1)
    second = min(max(round(rates[0]), 1), most)
    shapes = []
    for count in (*range(second, most + 1), *range(second - 1, 0, -1)):
        seconds = count / rates[0]
        text = _decimal(seconds, max(7 - len(str(int(seconds))), 0))
        counts = [round(rate * seconds) for rate in rates]
        error = max(abs(n / (float(text) * r) - 1) for n, r in zip(counts, rates, strict=True))
        shapes.append((error, text, counts))
        if error < 5e-9:
            break
    error, text, counts = min(shapes)
    if error > 1e-6:
        raise InputError("EDF cannot hold these rates together. Write each to its own file.")
    return text, counts


def _bound(value: float, up: bool) -> str:
    """Round a physical limit outwards until it fits in 8 characters."""
    outwards = math.ceil if up else math.floor
    for decimals in range(6, -1, -1):
        text = _decimal(outwards(value * 10**decimals) / 10**decimals, decimals)
        if len(text) <= 8:
            return text
    texts = (f"{outwards(value / 10**exponent)}e{exponent}" for exponent in itertools.count(1))
    return next(text for text in texts if len(text) <= 8)


def _onset(time_s: float, began: Start) -> str:
    """The header holds whole seconds, and EDF+ counts every time from there."""
    return f"+{_decimal(time_s + (0 if began is None else began.microsecond / 1e6))}"


def _timed(annotation: Annotation, began: Start) -> bytes:
    """Spell an annotation as EDF+ does: its onset, any duration, and its text."""
    end_s, text = annotation.end_s, " ".join(re.split(r"[\x00-\x1f]", annotation.text))
    length = "" if end_s is None else f"\x15{_decimal(end_s - annotation.start_s)}"
    return f"{_onset(annotation.start_s, began)}{length}\x14{text}\x14\0".encode(errors="replace")


def _annotations(
    spools: Sequence[Spool],
    labels: Sequence[str],
    counts: Sequence[int],
    duration: float,
    began: Start,
) -> dict[int, bytes]:
    """Return the annotations that begin in each record."""
    notes: dict[int, bytes] = defaultdict(bytes)
    records = max(-(-s.length // n) for s, n in zip(spools, counts, strict=True))
    for note in (*dict.fromkeys(spool.heading.note for spool in spools), zone_note(began)):
        notes[0] += _timed(Annotation(0.0, None, note), began) if note else b""
    marks = [
        (first, stop, count, NO_SIGNAL + label)
        for spool, label, count in zip(spools, labels, counts, strict=True)
        for first, stop in spool.gaps
    ]
    if spools[0].length < records * counts[0]:
        marks.append((spools[0].length, records * counts[0], counts[0], "Padding"))
    for first, stop, count, text in marks:
        span = Annotation(first * duration / count, stop * duration / count, text)
        notes[first // count] += _timed(span, began)
    return notes


def _packed(rows: Sequence[dict[str, object]], sizes: dict[str, int]) -> bytes:
    cells = (
        str(row.get(name, ""))[:size].ljust(size) for name, size in sizes.items() for row in rows
    )
    return "".join(cells).encode("ascii")


def _signal_fields(label: str, low: str, high: str, count: int) -> dict[str, object]:
    return {
        "label": label,
        "physical minimum": low,
        "physical maximum": high,
        "digital minimum": -_TOP - 1,
        "digital maximum": _TOP,
        "samples a record": count,
    }


def _transducer(note: str) -> str:
    """The field holds 80 characters, so a longer notice is whole only in its annotation."""
    return INFERRED_NOTICE if note.startswith(INFERRED_NOTICE) else note


def _file_fields(
    signals: int, records: int, duration: str, start_s: float, padding_s: float, began: Start
) -> dict[str, object]:
    notes = f"format={FORMAT_VERSION} start_s={_decimal(start_s)} pad={_decimal(padding_s)}"
    date, short_date = "X", "01.01.85"
    if isinstance(began, datetime.datetime):
        date = f"{began:%d}-{MONTHS[began.month - 1].upper()}-{began.year:04}"
        short_date = f"{began:%d.%m.%y}"
    return {
        "version": 0,
        "patient": "X X X X",
        "recording": f"Startdate {date} X X ppg2ecg {notes}",
        "start date": short_date,
        "start time": "00.00.00" if began is None else f"{began:%H.%M.%S}",
        "header size": 256 * (signals + 1),
        "reserved": "EDF+C",
        "number of records": records,
        "record duration": duration,
        "number of signals": signals,
    }


def _digital(spool: Spool, low: float, high: float, first: int, stop: int) -> np.ndarray:
    values = spool.read(first, stop)
    values[np.isnan(values)] = min(max(0.0, low), high)
    return np.rint((values - low) * ((2 * _TOP + 1) / (high - low)) - _TOP - 1).astype("<i2")


def write_edf_annotations(path: Path, annotations: Annotations, began: Start) -> None:
    """Write a file with no signal, as hypnograms are: its data records last no time."""
    empty = f"{_onset(0, began)}\x14\x14\0".encode()
    records = [empty]
    for annotation in annotations:
        timed = _timed(annotation, began)
        if len(records[-1]) + len(timed) > 2 * _RECORD_SAMPLES:
            records.append(empty)
        records[-1] += timed
    count = math.ceil(max(map(len, records)) / 2)
    head = _packed([_file_fields(1, len(records), "0", 0.0, 0.0, began)], FILE_FIELDS)
    head += _packed([_signal_fields("EDF Annotations", "-1", "1", count)], SIGNAL_FIELDS)
    path.write_bytes(head + b"".join(record.ljust(2 * count, b"\0") for record in records))


def write_edf(
    path: Path,
    spools: Sequence[Spool],
    start_s: float,
    annotations: Annotations,
    began: Start,
) -> None:
    duration, counts = _record_shape([spool.heading.fs for spool in spools])
    seconds = float(duration)
    records = max(-(-s.length // n) for s, n in zip(spools, counts, strict=True))
    names = [ascii_text(spool.heading.name)[:16].strip() for spool in spools]
    labels = names if len(set(names)) == len(names) else numbered([name[:13] for name in names])
    bounds = [(_bound(s.range[0], up=False), _bound(s.range[1], up=True)) for s in spools]
    notes = _annotations(spools, labels, counts, seconds, began)

    def each_records_notes() -> Iterator[bytes]:
        waiting = iter(annotations)
        following = next(waiting, None)
        for record in range(records):
            text = notes.get(record, b"")
            while following and min(int(following.start_s / seconds), records - 1) <= record:
                text, following = text + _timed(following, began), next(waiting, None)
            yield text

    # Each record's annotations begin with its own time, in 24 bytes at most.
    note_bytes = 2 * math.ceil((24 + max(map(len, each_records_notes()))) / 2)
    signals = [
        _signal_fields(label, *bound, count)
        | {"transducer": _transducer(spool.heading.note)}
        | {"units": ascii_text(ascii_unit(spool.heading.units))}
        for spool, label, bound, count in zip(spools, labels, bounds, counts, strict=True)
    ]
    signals.append(_signal_fields("EDF Annotations", "-1", "1", note_bytes // 2))
    padding = min(records - s.length / n for s, n in zip(spools, counts, strict=True)) * seconds
    head = _file_fields(len(signals), records, duration, start_s, padding, began)
    step, noted = max(_SAMPLES_A_WRITE // (sum(counts) + note_bytes), 1), each_records_notes()
    with open(path, "wb") as file:
        file.write(_packed([head], FILE_FIELDS) + _packed(signals, SIGNAL_FIELDS))
        for first in range(0, records, step):
            stop = min(first + step, records)
            columns = [
                _digital(spool, float(low), float(high), first * n, stop * n).reshape(-1, n)
                for spool, (low, high), n in zip(spools, bounds, counts, strict=True)
            ]
            texts = [
                f"{_onset(record * seconds, began)}\x14\x14\0".encode() + next(noted)
                for record in range(first, stop)
            ]
            columns.append(np.array(texts, f"S{note_bytes}").view("<i2").reshape(len(texts), -1))
            file.write(np.hstack(columns).data)
