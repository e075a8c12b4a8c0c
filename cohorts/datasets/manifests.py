"""A user's own cohort: a table with one row for each record."""

import difflib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from cohorts.datasets.entries import Entry
from ppg2ecg.common.files import located
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.tables.table import read_rows, split_unit

MANIFESTS = ("manifest.csv", "manifest.tsv", "manifest.xlsx")
_NUMBERS = ("fs", "ecg_fs", "start", "end", "age", "weight", "entry")
_TEXTS = ("ppg", "ecg", "motion", "group", "category", "sex")
_PATHS = ("reference", "ecg_from", "corrections")
_COLUMNS = ("record", "subject", "name", "date", "label", "condition", *_PATHS, *_NUMBERS, *_TEXTS)
_UNITS = {"fs": "hz", "ecg_fs": "hz", "start": "s", "end": "s", "age": "years", "weight": "kg"}
_ABSENT = ("", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a")
_ENDINGS = r"(\.(hea|dat|mat|edf|bdf|csv|tsv|txt|xlsx|gz|avi|mp4|mkv|mov|webm))+$"


def locate_manifest(place: Path) -> Path:
    if place.is_file():
        return place
    for name in MANIFESTS:
        if (place / name).is_file():
            return place / name
    raise InputError(
        f"{place} holds no manifest.csv. Write one with the columns record and subject, or give "
        "the manifest itself as --data."
    )


def _heading(written: str, others: list[str], manifest: Path) -> str:
    name, unit = split_unit(written)
    if name in _UNITS and unit in ("", _UNITS[name]):
        return name
    if name in _UNITS:
        raise InputError(f"The column {written!r} must be in {_UNITS[name]}. Convert it.")
    if name.partition("#")[0] in _COLUMNS and "#" in name:
        raise InputError(f"It has several columns named {name.partition('#')[0]!r}. Keep one.")
    close = difflib.get_close_matches(name, [c for c in _COLUMNS if c not in others], 1, 0.75)
    if name not in _COLUMNS and close:
        warn(f"{manifest}: the column {written!r} is not used. Did you mean {close[0]!r}?")
    return written


def _plain(text: str) -> str:
    """Give one form to labels that look the same, so that a subject is not taken for two."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _number(text: str, column: str, decimal_commas: bool) -> float | None:
    if text.lower() in _ABSENT:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and (decimal_commas or "," in text):
        raise InputError(
            f"Its {column} {text!r} is ambiguous. Leave out a mark of thousands, or add a decimal."
        )
    try:
        value = float(text.replace(",", ".").removesuffix("+" if column == "age" else ""))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"Its {column} is {text!r}, but must be a number, 0 or more, or empty.")
    return value


def _date(text: str) -> str | None:
    if text.lower() in _ABSENT:
        return None
    try:
        return datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=None).isoformat()
    except ValueError:
        raise InputError(
            f"Its date is {text!r}. Write it as 2024-03-31 or 2024-03-31 14:05."
        ) from None


def name_of(record: str) -> str:
    """A record's path without the endings of its format."""
    return re.sub(_ENDINGS, "", record, flags=re.IGNORECASE) or "unnamed"


def _entry(line: int, row: Mapping[str, str], folder: Path, decimal_commas: bool) -> Entry:
    record = PurePosixPath(row["record"].replace("\\", "/"))
    name = row.get("name") or name_of(record.name)
    path, row = located(row["record"], folder), {"subject": row["record"], **row}
    try:
        for column in ("record", "subject"):
            if not row[column]:
                raise InputError(f"Its {column} is empty. Fill it in.")
        details: dict[str, Any] = {c: _number(row.get(c, ""), c, decimal_commas) for c in _NUMBERS}
        details |= {column: row.get(column) or None for column in _TEXTS}
        details |= {column: located(row[column], folder) for column in _PATHS if row.get(column)}
        if (entry := details["entry"]) is not None and entry.is_integer():
            details["entry"] = int(entry)
        details["group"] = details["group"] or row.get("label") or None
        return Entry(
            name=name,
            subject=row["subject"],
            path=path,
            date=_date(row.get("date", "")),
            **details,
        )
    except InputError as error:
        problem = f"Its row in the manifest, on line {line}, cannot be used. {error.message}"
        return Entry(name=name, subject=row["subject"], path=path, problem=problem)


def read_manifest(place: Path) -> list[Entry]:
    """List the records of a manifest, or of the manifest.csv in a folder.

    Paths are absolute or relative to the manifest. A row that cannot be used is kept, with its
    `problem`, so that it ends among the exclusions.
    """
    return manifest_rows(locate_manifest(place), ("record", "subject"))[0]


def manifest_rows(manifest: Path, required: Sequence[str]) -> tuple[list[Entry], pd.DataFrame]:
    """The records and the table. With no column `subject`, each file is one."""
    table = read_rows(manifest, required=required)
    with about(manifest):
        table.columns = [_heading(name, list(table), manifest) for name in table]
    for column in {"subject", "label", "condition", "group", "category", *_NUMBERS} & set(table):
        table[column] = table[column].map(_plain)
    spellings = table.get("subject", table["record"][:0]).drop_duplicates()
    bare = spellings.map(lambda name: name.casefold().lstrip("0").removesuffix(".0"))
    if len(alike := spellings[bare.duplicated(keep=False)]):
        warn(f"{manifest}: {', '.join(alike[:4])} look alike, but count as different subjects.")
    commas = any("," in cell for column in set(_NUMBERS) & set(table) for cell in table[column])
    rows = table.to_dict("index")
    return [_entry(line, row, manifest.parent, commas) for line, row in rows.items()], table
