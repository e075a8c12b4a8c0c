"""Labelled records, and the table that lists them."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppg2ecg.common.files import PathLike, located
from ppg2ecg.errors import InputError, about
from ppg2ecg.io import Source, open_record
from ppg2ecg.io.inputs import RecordingLike, as_recording, holds_channels
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.table import read_table, split_unit
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.sensor import sensor_of

_REQUIRED = ("record", "subject", "label")
_UNITS = {"fs": "hz", "start": "s", "end": "s"}
_NO_VALUE = ("", "na", "n/a", "nan", "null", "?")
_BLOCK_S = 3600.0


@dataclass(frozen=True, eq=False)
class Case:
    """A record, who was recorded, and its class.

    Attributes:
        record: A path, a Recording, the PPG as a Signal, a DataFrame, a wfdb Record or an MNE
            Raw. It needs 8 s or more.
        subject: Cases of one subject never fall on both sides of a split by patient.
        label: Its class, in any words.
        options: Any of `fs` (Hz), `ppg`, `ecg`, `start` and `end` (s), as for `ppg2ecg.read`.

    Examples:
        >>> ppg2ecg.diagnosis.Case("night/ann.hea", "Ann", "sinus", {"start": 60, "end": 70}).name
        'ann'
    """

    record: RecordingLike | Signal
    subject: str
    label: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The record's name, for tables and messages."""
        if isinstance(self.record, str | os.PathLike):
            return Path(self.record).name.removesuffix(".hea")
        return (isinstance(self.record, Recording) and self.record.name) or str(self.subject)

    def open(self) -> Source | Recording:
        """Open the record without reading a long file into memory.

        Returns:
            The open record, or the recording if it is in memory already.

        Examples:
            >>> ppg2ecg.diagnosis.Case(ppg2ecg.simulate(10).ppg, "Ann", "sinus").open().end_s
            10.0
        """
        return opened_ppg(self.record, "record", **self.options)

    def read(self) -> Recording:
        """Read the whole record.

        Returns:
            The recording, with its ECG if it has one.

        Examples:
            >>> ppg2ecg.diagnosis.Case(ppg2ecg.simulate(10), "Ann", "sinus").read().duration_s
            10.0
        """
        opened = self.open()
        return opened if isinstance(opened, Recording) else opened.read()


Cases = Iterable[Case] | PathLike
"""Cases, or the path of a table that lists them."""


def opened_ppg(record: RecordingLike | Signal, argument: str, **options: Any) -> Source | Recording:
    """Open whatever holds a PPG, or name the `argument` that does not."""
    if isinstance(record, Signal):
        return Recording(ppg=record)
    if isinstance(record, Source):
        return record
    if isinstance(record, Recording) or not holds_channels(record):
        return as_recording(record, argument)
    return open_record(record, **options)


def ppg_blocks(opened: Source | Recording) -> Iterator[Recording]:
    """The PPG an hour at a time, with what helps to read it."""
    sensor = sensor_of(opened)
    for start_s in sensor.start_s + np.arange(0, sensor.duration_s, _BLOCK_S):
        if isinstance(opened, Recording):
            yield opened.crop(start_s, start_s + _BLOCK_S)
        else:
            yield opened.read(start_s, start_s + _BLOCK_S, kinds=["ppg"])


def read_labels(path: PathLike, **defaults: Any) -> list[Case]:
    """Read a table with the columns `record`, `subject` and `label`.

    A record's path is absolute or relative to the table. The optional columns `fs`, `ppg`,
    `ecg`, `start`, `end` and `corrections` say how to read each record, and `defaults` fill their
    empty cells. `fs` is in Hz, and `start` and `end` in seconds.

    Returns:
        A case for each row. No record is opened yet.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("labels.csv").write_text("record,subject,label\\na.csv,Ann,AF\\n")
        >>> [(case.name, case.label) for case in read_labels("labels.csv", fs=100)]
        [('a.csv', 'AF')]
    """
    table = read_table(path, strings=True, required=_REQUIRED)
    with about(path):
        if table.empty:
            raise InputError("It lists no record. Add a row for each.")
        for column in _REQUIRED:
            _check_filled(table[column], column)
        for column in ("subject", "label"):
            _check_spelling(table[column], column)
        options = _options(table)
    folder = Path(path).parent
    if "corrections" in table:
        options["corrections"] = [located(x, folder) if x else None for x in table["corrections"]]
    return [
        Case(
            Path(located(row["record"], folder)),
            row["subject"],
            row["label"],
            defaults | {key: x[i] for key, x in options.items() if x[i] is not None},
        )
        for i, row in enumerate(table.to_dict("records"))
    ]


def _check_filled(texts: Iterable[str], column: str) -> None:
    for number, text in enumerate(texts, start=1):
        if text.lower() in _NO_VALUE or (text.startswith("#") and text.endswith(("!", "?", "/A"))):
            raise InputError(
                f"Row {number} under the header has no {column}"
                + (f": {text!r} marks a missing value. " if text else ". ")
                + "Fill it in, or delete the row."
            )


def _check_spelling(texts: Iterable[str], column: str) -> None:
    """Two spellings would split a class, or put one patient on both sides of a split."""
    seen: dict[str, str] = {}
    for text in texts:
        plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
        first = seen.setdefault(" ".join(plain.split()), text)
        if first != text:
            raise InputError(
                f"The {column}s {first!r} and {text!r} differ only in case, spacing or a full "
                "stop. Spell them alike, or give them different names."
            )


def _options(table: pd.DataFrame) -> dict[str, list[Any]]:
    options: dict[str, list[Any]] = {}
    for heading in table.columns:
        name, unit = split_unit(heading)
        if name in ("ppg", "ecg"):
            options[name] = [text or None for text in table[heading]]
        elif name in _UNITS:
            if (unit or table.attrs["units"][heading]).lower() not in ("", _UNITS[name]):
                raise InputError(f"The column {heading!r} must be in {_UNITS[name]}. Convert it.")
            numbers = cells.parse_numbers(table[heading]).astype(float)
            options[name] = [None if np.isnan(x) else x for x in numbers]
    return options
