"""Running tasks through the cache: each is computed once, wherever and whenever."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cohorts.execution.attempts import Call, Failure, Outcome
from cohorts.execution.cache import Cache
from cohorts.execution.pool import Workers
from ppg2ecg.common.progress import with_bar
from ppg2ecg.errors import warn

_BULK = "-bulk"


@dataclass(frozen=True)
class Refusal:
    """A result that says why there is none. Unlike a `Failure`, it is kept."""

    reason: str


@dataclass(frozen=True)
class WithBulk:
    """A result with a large part that few readers need. That part is stored by itself."""

    value: object
    bulk: object = None


class Tasks:
    """Runs what the cache lacks. Results are read back by key, so none need stay in memory."""

    def __init__(self, workers: Workers, cache: Cache) -> None:
        self.workers = workers
        self._cache = cache
        self._failures: dict[str, Outcome] = {}
        self._checked: set[str] = set()

    def done(self, key: str) -> bool:
        if key not in self._checked and (found := self._cache.get(key)) is not None:
            is_split = isinstance(found.value, WithBulk)
            if not is_split or self._cache.get(key + _BULK) is not None:
                self._checked.add(key)
        return key in self._checked

    def run(self, description: str, calls: Iterable[tuple[str, Call]], total: int) -> None:
        """Compute each (key, call) that is not done, and store it as soon as it ends."""

        def waiting() -> Iterator[tuple[str, Call]]:
            for key, call in with_bar(calls, description, total):
                if not self.done(key):
                    yield key, call

        for key, outcome in self.workers.run(waiting()):
            if isinstance(outcome.value, Failure):
                self._failures[key] = outcome
                continue
            if isinstance(outcome.value, WithBulk):
                self._cache.put(key + _BULK, Outcome(outcome.value.bulk))
                outcome = replace(outcome, value=WithBulk(outcome.value.value))
            self._cache.put(key, outcome)
            self._checked.add(key)

    def uncached(self, calls: Mapping[str, Call]) -> dict[str, Any]:
        """Compute on the workers what is not kept. A failure is repeated here, to be raised."""
        values = {name: outcome.value for name, outcome in self.workers.run(calls.items())}
        return {n: calls[n]() if isinstance(values[n], Failure) else values[n] for n in calls}

    def bulk(self, key: str) -> Any:
        """Return the large part of a task's result, or None if it has none."""
        is_split = isinstance(self.outcome(key).value, WithBulk)
        return self._cache.require(key + _BULK).value if is_split else None

    def outcome(self, key: str) -> Outcome:
        """Return what a task of this run gave: its value, a `Refusal` or a `Failure`."""
        return self._failures.get(key) or self._cache.require(key)

    def value(self, key: str) -> object:
        """Return a task's value, with a failure as a `Refusal` that the user is warned of."""
        value = self.outcome(key).value
        if not isinstance(value, Failure):
            return value.value if isinstance(value, WithBulk) else value
        warn(f"A task failed, and counts as a refusal until it is run again. {value.reason}")
        return Refusal(value.reason)

    def state(self, key: str) -> tuple[str, bool]:
        """Stands for a task's result in the keys of the tasks that use it."""
        return key, key in self._failures
