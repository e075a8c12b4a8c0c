"""Joining MIMIC-III's clinical tables to waveform records (Zhu, 5.4.2).

A record belongs to the admission of its subject during which it began, or else to the nearest
one within a day. Of that admission's diagnoses that are in the table of disease groups, the one
with the lowest SEQ_NUM, MIMIC's order of priority, gives its group; with `primary_only`, only
SEQ_NUM 1 can. The thesis lists diseases
but no codes and no rule for patients with several, so both are ours.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import pandas as pd

from cohorts.datasets.entries import Entry, walk
from ppg2ecg.errors import InputError
from ppg2ecg.io.tables.table import read_table

DISEASE_GROUPS = Path(__file__).with_name("disease_groups.csv")
OTHER, UNMATCHED, ALL = "other", "unmatched", "all"

_COLUMNS = {
    "PATIENTS": ("subject_id", "gender", "dob"),
    "ADMISSIONS": ("subject_id", "hadm_id", "admittime", "dischtime"),
    "DIAGNOSES_ICD": ("subject_id", "hadm_id", "seq_num", "icd9_code"),
}
_SLACK = timedelta(days=1)
_OLDEST = 90.0
_PRIMARY = 1
"""The SEQ_NUM of the diagnosis that an admission was chiefly for."""


@dataclass(frozen=True)
class DiseaseGroup:
    """A disease and its ICD-9 codes, without dots. `*` stands for any further digits."""

    name: str
    category: str
    codes: tuple[str, ...]

    def holds(self, code: str) -> bool:
        return any(fnmatchcase(code, pattern) for pattern in self.codes)


def read_disease_groups(path: Path = DISEASE_GROUPS) -> list[DiseaseGroup]:
    """Read the table of groups. A code that several rows hold belongs to the first."""
    table = read_table(path, strings=True, required=("group", "category", "icd9"))
    groups = []
    for name, category, text in table[["group", "category", "icd9"]].itertuples(index=False):
        codes = tuple(re.findall(r"[^\s,;]+", text.replace(".", "").upper()))
        valid = all(re.fullmatch(r"[VE\d]\d{2,4}|[VE\d]\d{0,4}\*", code) for code in codes)
        if not (name and codes and valid):
            raise InputError(
                f"{path}: the group {name!r} has the codes {text!r}. Give each group a name and "
                "ICD-9 codes with their leading zeros, such as 42731 or 038*."
            )
        groups.append(DiseaseGroup(name, category, codes))
    if not groups:
        raise InputError(f"{path} lists no group. Add a row such as: chf,cardiac,428*")
    return groups


def find_tables(folder: Path) -> dict[str, Path]:
    """Find the three tables, plain or gzipped, under a folder. It is empty if there is none."""
    partial: list[tuple[Path, list[str]]] = []
    for parent, names in walk(folder):
        found = {
            match[1].upper(): parent / name
            for name in names
            if (match := re.fullmatch(rf"({'|'.join(_COLUMNS)})\.csv(\.gz)?", name, re.IGNORECASE))
        }
        if len(found) == len(_COLUMNS):
            return found
        if found:
            partial.append((parent, [name for name in _COLUMNS if name not in found]))
    for parent, lacking in partial:
        raise InputError(f"{parent} has no {lacking[0]}.csv. Put it beside the other tables.")
    return {}


def _rows(tables: dict[str, Path], name: str, subjects: Collection[str]) -> Iterator[tuple]:
    table = read_table(tables[name], strings=True, required=_COLUMNS[name])
    if table.empty:
        raise InputError(f"{tables[name]} has no rows. Copy or download it again.")
    for column in {"subject_id", "hadm_id", "seq_num"} & set(table):
        table[column] = table[column].str.removesuffix(".0")  # As pandas writes them beside a NaN.
    return table.loc[table["subject_id"].isin(subjects), _COLUMNS[name]].itertuples(index=False)


def _time(text: str, table: Path) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{table}: {text!r} is not a time such as 2164-10-23 21:09:00. Use the table as it is "
            "published, not as a spreadsheet saves it."
        ) from None


def _number(entry: Entry) -> str:
    return entry.subject.lstrip("p0")


class _Charts:
    """The clinical facts of some subjects."""

    def __init__(
        self, tables: dict[str, Path], groups: Sequence[DiseaseGroup], subjects: Collection[str]
    ) -> None:
        self._people = {
            subject: (sex or None, _time(born, tables["PATIENTS"]))
            for subject, sex, born in _rows(tables, "PATIENTS", subjects)
        }
        self._stays = defaultdict(list)
        for subject, admission, *times in _rows(tables, "ADMISSIONS", subjects):
            self._stays[subject].append(
                (admission, *(_time(t, tables["ADMISSIONS"]) for t in times))
            )
        self._diseases = defaultdict(list)
        group_of = cache(lambda code: next((g for g in groups if g.holds(code)), None))
        for _, admission, rank, code in _rows(tables, "DIAGNOSES_ICD", subjects):
            if group := group_of(code):
                self._diseases[admission].append((int(rank) if rank.isdecimal() else 999, group))

    def _admission(self, subject: str, began: datetime) -> str | None:
        distances = [
            (max(admitted - began, began - discharged, timedelta(0)), admission)
            for admission, admitted, discharged in self._stays[subject]
        ]
        return str(min(distances)[1]) if distances and min(distances)[0] <= _SLACK else None

    def describe(self, entry: Entry, primary_only: bool) -> Entry:
        began = datetime.fromisoformat(entry.date) if entry.date else None
        admission = self._admission(_number(entry), began) if began else None
        if began is None or admission is None:
            return replace(entry, group=UNMATCHED, category=UNMATCHED)
        if _number(entry) in self._people:
            sex, born = self._people[_number(entry)]
            # MIMIC moves the birth of anyone over 89 back by centuries.
            entry = replace(
                entry, sex=sex, age=min(round((began - born).days / 365.25, 1), _OLDEST)
            )
        ranked = sorted(self._diseases[admission], key=lambda disease: disease[0])
        primary = [group for rank, group in ranked if rank == _PRIMARY]
        counted = primary if primary_only else [group for _, group in ranked]
        return replace(
            entry,
            group=counted[0].name if counted else OTHER,
            category=counted[0].category if counted else OTHER,
            diagnoses=" ".join(dict.fromkeys(group.name for _, group in ranked)) or None,
            primary=primary[0].name if primary else OTHER,
        )


def join(
    entries: Sequence[Entry],
    tables: dict[str, Path],
    groups: Sequence[DiseaseGroup],
    *,
    primary_only: bool = False,
) -> list[Entry]:
    """Add age, sex and disease group. A record with no admission is in the group "unmatched"."""
    charts = _Charts(tables, groups, {_number(entry) for entry in entries})
    return [charts.describe(entry, primary_only) for entry in entries]


def count_groups(entries: Sequence[Entry], groups: Sequence[DiseaseGroup]) -> pd.DataFrame:
    """Count each category and group under both rules: by the primary diagnosis, and by any."""
    categories = {group.name: group.category for group in groups}
    longest_first = sorted(categories, key=len, reverse=True)  # A name may hold spaces.

    def by_any(entry: Entry) -> str:
        listed = f"{entry.diagnoses} "
        return next((name for name in longest_first if listed.startswith(f"{name} ")), OTHER)

    matched = [entry for entry in entries if entry.primary]
    counts: dict[tuple[str, str], dict[str, list[str]]] = {}
    for entry in matched:
        for rule, name in (("primary", str(entry.primary)), ("any", by_any(entry))):
            for row in {ALL, ALL if name == OTHER else name}:
                key = categories.get(name, OTHER), row
                counts.setdefault(key, {"primary": [], "any": []})[rule].append(entry.subject)
    return pd.DataFrame(
        {"category": category, "group": name}
        | {f"records_by_{rule}": len(subjects) for rule, subjects in rules.items()}
        | {f"subjects_by_{rule}": len(set(subjects)) for rule, subjects in rules.items()}
        for (category, name), rules in sorted(
            counts.items(), key=lambda row: (row[0][0], row[0][1] != ALL, row[0][1])
        )
    )
