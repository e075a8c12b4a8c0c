"""A reconstruction study in three passes: each record alone, the shared fits, and their scores.

Only keys and result rows stay in memory. Statistics and models wait in the cache.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from cohorts.config.conditions import BLOCK, Condition, conditions_of
from cohorts.config.definition import Study
from cohorts.datasets.adapters import ADAPTERS
from cohorts.datasets.entries import Entry
from cohorts.execution.attempts import Call
from cohorts.execution.cache import key_of
from cohorts.execution.own_code import OwnClass
from cohorts.execution.tasks import Refusal, Tasks
from cohorts.protocols import work
from cohorts.protocols.own_models import OwnModels
from cohorts.protocols.pools import Pool, pools_of, sums
from cohorts.protocols.selection import Flow, Member
from cohorts.protocols.trial import Strip
from ppg2ecg.choices import PPG_ONLY
from ppg2ecg.errors import InputError, warn

_ROWS_A_FRAME = 1000  # A frame for each task would weigh ten times its rows.
_SWEPT = ["coefficients", "calibration_s", "prior"]
_LEADING = ["record", "subject", *BLOCK, "method", *_SWEPT, "rho", "rrmse"]
_TRAILING = ["group", "refused", "note"]
_NO_POOL = {
    "loso": "Nobody is scored as an unseen subject or with a prior: that takes two subjects.",
    "days": "Nobody is scored across days: no subject has dated records 12 hours or more apart.",
}


def collect(entry: Entry, count: int, length_s: float) -> list[Entry] | Refusal:
    from cohorts.datasets.stretches import choose_stretches

    source = entry.open()
    try:
        return choose_stretches(entry, source, count, length_s)
    except InputError as error:
        return Refusal(error.message)


def screen(study: Study, flow: Flow, tasks: Tasks) -> None:
    """Cut long records into stretches, and keep the records that can be scored."""
    if ADAPTERS[study.cohort].stretches:
        settings = study.mimic.stretches, study.mimic.stretch_s
        cut = flow.sift(tasks, "stretches", collect, *settings, description="Choosing stretches")
        flow.members = [Member(e, key_of(m.key, e), m.input) for m, parts in cut for e in parts]
    passed = flow.sift(tasks, "reference", work.screen, study.calibration)
    flow.members = []
    for member, facts in passed:
        lacking = {
            k: facts[k] for k in ("age", "weight", "sex") if getattr(member.entry, k) is None
        }
        entry = replace(member.entry, **lacking)
        flow.members.append(replace(member, entry=entry, duration_s=facts["duration_s"]))


@dataclass
class _Protocol:
    """One protocol's conditions, and the keys of its tasks by the record's place.

    Attributes:
        own: The record's first task, which also holds its contribution.
        fits: For each mode, the task that fitted the record's shared models.
        scored: Each task that scored the record, with its conditions.
    """

    conditions: list[Condition]
    own: list[str] = field(default_factory=list)
    fits: dict[str, dict[int, str]] = field(default_factory=dict)
    scored: list[tuple[int, str, list[Condition]]] = field(default_factory=list)

    @property
    def shared(self) -> list[Condition]:
        return list(dict.fromkeys(c.shared for c in self.conditions if c.shared))


class Reconstructions:
    """Runs the experiments of a study on the records that passed the screen."""

    def __init__(
        self, study: Study, classes: Mapping[str, OwnClass], members: Sequence[Member], tasks: Tasks
    ) -> None:
        self._study, self._members, self._tasks = study, members, tasks
        self._conditions = conditions_of(study)
        self._protocols = {
            name: _Protocol([c for c in self._conditions if c.protocol == name and not c.own])
            for name in dict.fromkeys(c.protocol for c in self._conditions)
        }
        self._own_models = OwnModels(study, classes, members, tasks)
        self._fitted = lru_cache(maxsize=4)(tasks.value)
        self._places = {member.entry.name: place for place, member in enumerate(members)}

    def run(self) -> None:
        total = len(self._members) * len(self._protocols)
        self._tasks.run("Fitting and scoring each record", self._alone(), total)
        entries = [member.entry for member in self._members]
        modes = dict.fromkeys(c.shared.mode for c in self._conditions if c.shared)
        pools = {mode: pools_of(entries, mode, self._study) for mode in modes}
        for mode in modes:
            if entries and not pools[mode]:
                warn(_NO_POOL[mode])
        fits = [
            (protocol, mode, pools[mode])
            for protocol in self._protocols.values()
            for mode in dict.fromkeys(c.mode for c in protocol.shared)
        ]
        # Dictionaries take many times as long, so they go first and no core is left to wait.
        fits.sort(key=lambda f: not any((c.mode, c.method) == (f[1], "xdjdl") for c in f[0].shared))
        calls = (call for fit in fits for call in self._fits(*fit))
        self._tasks.run("Fitting shared models", calls, sum(len(fit[2]) for fit in fits))
        self._tasks.run("Scoring shared models", self._with_shared(), total)
        self._own_models.run([c for c in self._conditions if c.own])

    def _call(self, place: int, *arguments: Any) -> Call:
        return self._members[place].task(work.score_record, self._study.calibration, *arguments)

    def _alone(self) -> Iterator[tuple[str, Call]]:
        for protocol in self._protocols.values():
            own, shared = [c for c in protocol.conditions if not c.shared], protocol.shared
            settings = key_of(self._study.calibration, own, shared)
            for place, member in enumerate(self._members):
                key = key_of("alone", member.key, settings)
                protocol.own.append(key)
                protocol.scored.append((place, key, own))
                yield key, self._call(place, own, {}, shared)

    def _fits(
        self, protocol: _Protocol, mode: str, pools: list[Pool]
    ) -> Iterator[tuple[str, Call]]:
        tasks, conditions = self._tasks, [c for c in protocol.shared if c.mode == mode]
        keys = {
            pool: key_of("fit", conditions, [tasks.state(protocol.own[p]) for p in pool.fitted])
            for pool in pools
        }
        protocol.fits[mode] = {place: key for pool, key in keys.items() for place in pool.scored}

        def load(place: int) -> Any:
            return work.needed(tasks.bulk(protocol.own[place]), conditions)

        for pool, total in sums(pools, lambda pool: not tasks.done(keys[pool]), load):
            yield keys[pool], partial(work.fit_shared, total, conditions)

    def _with_shared(self) -> Iterator[tuple[str, Call]]:
        for protocol in self._protocols.values():
            for place, member in enumerate(self._members):
                fits = {mode: keys[place] for mode, keys in protocol.fits.items() if place in keys}
                conditions = [c for c in protocol.conditions if c.shared and c.shared.mode in fits]
                if not conditions:
                    continue
                states = [self._tasks.state(fit) for fit in fits.values()]
                key = key_of("shared", member.key, self._study.calibration, conditions, states)
                protocol.scored.append((place, key, conditions))
                if not self._tasks.done(key):
                    yield key, self._call(place, conditions, self._models(protocol, fits))

    def _models(self, protocol: _Protocol, fits: dict[str, str]) -> dict[str, Any]:
        fitted: dict[str, Any] = {mode: self._fitted(key) for mode, key in fits.items()}
        return {
            c.label: models if isinstance(models := fitted[c.mode], Refusal) else models[c.label]
            for c in protocol.shared
            if c.mode in fits
        }

    def _scored(self) -> Iterator[tuple[int, Condition, list[work.Row]]]:
        for protocol in self._protocols.values():
            for place, key, conditions in protocol.scored:
                scores = self._tasks.value(key)
                if isinstance(scores, Refusal):
                    scores = work.Scores([work.refused(c, scores.reason) for c in conditions])
                assert isinstance(scores, work.Scores)
                for condition, rows in zip(conditions, scores.rows, strict=True):
                    yield place, condition, rows

    def _labelled(self, place: int, condition: Condition, rows: list[work.Row]) -> list[work.Row]:
        entry = self._members[place].entry
        labels: work.Row = {"order": self._conditions.index(condition), "place": place}
        labels |= {"record": entry.name, "subject": entry.subject, "group": entry.group}
        labels |= {name: getattr(condition, name) for name in (*BLOCK, *_SWEPT)}
        return [labels | row for row in rows]

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the results, and apart from them the points of the sweeps."""
        scored = itertools.chain(self._scored(), self._own_models.rows())
        each = (row for part in scored for row in self._labelled(*part))
        batches = iter(lambda: list(itertools.islice(each, _ROWS_A_FRAME)), [])
        parts = [pd.DataFrame(batch).dropna(axis="columns", how="all") for batch in batches]
        rows = pd.concat(parts or [pd.DataFrame(columns=["place", "order"])])
        rows = rows.sort_values(["order", "place"], kind="stable").drop(columns=["place", "order"])
        metrics = [name for name in rows if name not in (*_LEADING, *_TRAILING)]
        rows = rows.reindex(columns=[*_LEADING, *metrics, *_TRAILING])
        rows["coefficients"] = rows["coefficients"].astype("Int64")
        swept = rows["coefficients"].notna() | rows["calibration_s"].notna()
        results = rows[~swept].drop(columns=_SWEPT)
        return results.reset_index(drop=True), rows[swept].reset_index(drop=True)

    def strip(self, record: str) -> Strip | None:
        """Return a record's strip under the headline condition."""
        headline = self._conditions[0]
        for place, key, conditions in self._protocols[headline.protocol].scored:
            if place == self._places[record] and headline in conditions:
                return getattr(self._tasks.value(key), "strip", None)
        return None

    def personal_model(self, record: str) -> Any:
        """Return a record's model from the PPG alone, or None."""
        if PPG_ONLY not in self._protocols:
            return None
        key = self._protocols[PPG_ONLY].own[self._places[record]]
        return getattr(self._tasks.value(key), "model", None)

    def population_model(self) -> Any:
        """Return the model from the PPG alone that pools the whole cohort, or None."""
        protocol = self._protocols.get(PPG_ONLY, _Protocol([]))
        keys = set(protocol.fits.get("si", {}).values())
        if len(keys) != 1:
            return None
        model = next(iter(self._models(protocol, {"si": keys.pop()}).values()))
        return None if isinstance(model, Refusal) else model
