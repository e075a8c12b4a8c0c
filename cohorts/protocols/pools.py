"""Who is fitted on for whom, and adding up their statistics without holding the cohort."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cohorts.config.definition import Study
from cohorts.datasets.entries import Entry

ANOTHER_DAY = timedelta(hours=12)


@dataclass(frozen=True)
class Pool:
    """The records that one model is fitted on, and those that it is scored on, by their places."""

    fitted: tuple[int, ...]
    scored: tuple[int, ...]


def _by(entries: Sequence[Entry], attribute: str) -> list[tuple[int, ...]]:
    places = defaultdict(list)
    for place, entry in enumerate(entries):
        places[getattr(entry, attribute, None)].append(place)
    return [tuple(group) for group in places.values()]


def _unseen(entries: Sequence[Entry], places: tuple[int, ...], study: Study) -> Iterator[Pool]:
    subjects = sorted(
        {entries[place].subject for place in places},
        key=lambda subject: hashlib.sha256(ascii((study.seed, subject)).encode()).digest(),
    )
    for fold in range(min(study.folds, len(subjects))):
        held = set(subjects[fold :: study.folds])
        yield Pool(
            tuple(place for place in places if entries[place].subject not in held),
            tuple(place for place in places if entries[place].subject in held),
        )


def _earlier_days(entries: Sequence[Entry], places: tuple[int, ...]) -> Iterator[Pool]:
    began = {p: datetime.fromisoformat(date) for p in places if (date := entries[p].date)}
    later = defaultdict(list)
    for place, time in began.items():
        later[tuple(p for p in began if time - began[p] >= ANOTHER_DAY)].append(place)
    return (Pool(fitted, tuple(scored)) for fitted, scored in later.items())


def pools_of(entries: Sequence[Entry], mode: str, study: Study) -> list[Pool]:
    """Split a cohort for "si", "loso" or "days". A record with nobody to learn from is in none."""
    if mode == "days":
        pools = [pool for own in _by(entries, "subject") for pool in _earlier_days(entries, own)]
    elif mode == "loso":
        pools = [p for part in _by(entries, study.pool_by) for p in _unseen(entries, part, study)]
    else:
        pools = [Pool(part, part) for part in _by(entries, study.pool_by)]
    return [pool for pool in pools if pool.fitted]


def sums(
    pools: Sequence[Pool],
    wanted: Callable[[Pool], bool],
    load: Callable[[int], Any],
    _total: Any = None,
    _added: frozenset[int] = frozenset(),
) -> Iterator[tuple[Pool, Any]]:
    """Yield each wanted pool with the sum of `load` over its records, which may give None.

    What several pools share is added once, by halving the list. Leaving out each of K folds thus
    loads a record log K times and holds log K sums, and nothing of a fold is ever in its own sum.
    The order of additions does not depend on which pools are wanted.
    """
    if not any(map(wanted, pools)):
        return
    shared = frozenset(pools[0].fitted).intersection(*(pool.fitted for pool in pools))
    for place in sorted(shared - _added):
        if (part := load(place)) is not None:
            _total = part if _total is None else _total + part
    if len(pools) == 1:
        yield pools[0], _total
        return
    for half in (pools[: len(pools) // 2], pools[len(pools) // 2 :]):
        yield from sums(half, wanted, load, _total, shared)
