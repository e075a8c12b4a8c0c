"""From a folder to the records that a study scores, and the reason for each that it does not."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from cohorts.config.definition import Study
from cohorts.datasets import mimic_tables
from cohorts.datasets.adapters import ADAPTERS
from cohorts.datasets.entries import Entry, with_unique_names
from cohorts.execution.attempts import Call, Failure, Input, Reading
from cohorts.execution.cache import change_times, content_digest, key_of
from cohorts.execution.tasks import Refusal, Tasks
from ppg2ecg.errors import InputError, warn

STAGES = {
    "listing": "Listed wrongly or twice",
    "selection": "Not among the study's records or groups",
    "stretches": "No good stretch of lead II and PPG",
    "reading": "Unreadable, or a signal is lacking",
    "reference": "Nothing to score against",
    "splitting": "No mode of the study applies",
}
"""The steps at which a record can be excluded, in order."""

_OPTION = re.compile(r"with --(ecg-fs|ecg-from|ppg|ecg|fs|start|entry|motion)\b(?: and --end)?")


@dataclass(frozen=True)
class Member:
    """A record in the study. Its `key` changes whenever its files or the way it is read do."""

    entry: Entry
    key: str
    input: Input
    duration_s: float | None = None
    warnings: tuple[str, ...] = ()

    def task(self, function: Callable[..., Any], *arguments: object) -> Call:
        """The call `function(entry, *arguments)`, for any worker that has the same record."""
        return Reading(partial(function, self.entry, *arguments), (self.input,))


@dataclass
class Flow:
    """The records that have come this far, and those that have not, each with stage and reason."""

    members: list[Member] = field(default_factory=list)
    excluded: list[tuple[Entry, str, str]] = field(default_factory=list)

    def exclude(self, entry: Entry, stage: str, reason: str) -> None:
        """Note an exclusion, without the record's folder or options that a study lacks."""
        reason = _OPTION.sub(lambda m: f"in a manifest's column {m[1].replace('-', '_')}", reason)
        folder = os.path.join(os.path.dirname(entry.path), "")
        self.excluded.append((entry, stage, reason.replace(folder, "") if folder[1:] else reason))

    def sift(
        self,
        tasks: Tasks,
        stage: str,
        check: Callable[..., Any],
        *settings: object,
        description: str = "Checking records",
    ) -> list[tuple[Member, Any]]:
        """Run `check(entry, *settings)` on every member, and exclude those that it cannot do."""
        keys = [
            key_of(check.__module__, check.__name__, member.key, settings)
            for member in self.members
        ]
        calls = (member.task(check, *settings) for member in self.members)
        tasks.run(description, zip(keys, calls, strict=True), len(keys))
        passed = []
        for member, key in zip(self.members, keys, strict=True):
            outcome = tasks.outcome(key)
            if isinstance(outcome.value, Failure):
                self.exclude(member.entry, "reading", outcome.value.reason)
            elif isinstance(outcome.value, Refusal):
                self.exclude(member.entry, stage, outcome.value.reason)
            else:
                passed.append((replace(member, warnings=outcome.warnings), outcome.value))
        self.members = [member for member, _ in passed]
        return passed


def disease_groups(study: Study) -> list[mimic_tables.DiseaseGroup]:
    path = study.mimic.disease_groups or mimic_tables.DISEASE_GROUPS
    return mimic_tables.read_disease_groups(Path(path))


def _with_diagnoses(entries: list[Entry], study: Study, data: Path) -> list[Entry]:
    folder = Path(study.mimic.clinical or data)
    groups = disease_groups(study)
    if tables := mimic_tables.find_tables(folder):
        return mimic_tables.join(entries, tables, groups, primary_only=study.mimic.primary_only)
    lack = f"{folder} holds no PATIENTS, ADMISSIONS and DIAGNOSES_ICD tables"
    remedy = "Name their folder with the key clinical under [mimic]."
    if study.mimic.clinical or study.groups:
        raise InputError(f"{lack}. {remedy}")
    warn(f"{lack}, so the records have no disease group. {remedy}")
    return entries


def list_records(study: Study, data: Path) -> list[Entry]:
    """List a cohort without reading a signal."""
    adapter = ADAPTERS[study.cohort]
    if not data.exists():
        raise InputError(f"{data}: no such folder. Give --data the folder of the recordings.")
    if data.is_file() and "manifest" not in study.cohort:
        raise InputError(f"{data} is a file. Give --data the folder with {adapter.expects}.")
    entries = adapter.find(data)
    if not entries:
        raise InputError(
            f"{data} holds no record of the cohort {study.cohort!r}. Give --data {adapter.expects}."
        )
    if study.cohort == "mimic3":
        entries = _with_diagnoses(entries, study, data)
    return with_unique_names(entries)


def _matches(text: str | None, patterns: Sequence[str]) -> bool:
    return not patterns or any(text == p or fnmatchcase(text or "", p) for p in patterns)


def member_of(entry: Entry) -> Member:
    """Take the fingerprint of a record's files."""
    files = entry.files()
    seen = Input(entry.path, entry.files, content_digest(files))
    return Member(entry, key_of(entry, seen.digest, change_times(files)), seen)


def select(study: Study, entries: Sequence[Entry]) -> Flow:
    """Keep the records that the study asks for, and take the fingerprint of their files."""
    wanted = [_matches(e.name, study.records) and _matches(e.group, study.groups) for e in entries]
    if not any(wanted):
        groups = ", ".join(sorted({entry.group for entry in entries if entry.group})[:20])
        raise InputError(
            f"None of the {len(entries)} records matches the study's records and groups. They "
            f"have names such as {entries[0].name!r}, and the groups: {groups or 'none'}."
        )
    flow = Flow()
    for entry, is_wanted in zip(entries, wanted, strict=True):
        if entry.problem:
            flow.exclude(entry, "listing", entry.problem)
        elif not is_wanted:
            flow.exclude(entry, "selection", "The study's records or groups leave it out.")
        else:
            flow.members.append(member_of(entry))
    return flow
