"""Running tasks through the cache: each is computed once, wherever and whenever."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cohorts.execution.attempts import Call, Failure, Outcome
from cohorts.execution.cache import Cache
from cohorts.execution.pool import Workers
from ppg2ecg._util.progress import with_bar
from ppg2ecg.errors import warn


@dataclass(frozen=True)
class Refusal:
    """A result that says why there is none. Unlike a `Failure`, it is kept."""

    reason: str


class Tasks:
    """Runs what the cache lacks. Results are read back by key, so none need stay in memory."""

    def __init__(self, workers: Workers, cache: Cache) -> None:
        self.workers = workers
        self._cache = cache
        self._failures: dict[str, Outcome] = {}
        self._checked: set[str] = set()

    def done(self, key: str) -> bool:
        if key not in self._checked and self._cache.get(key) is not None:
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
            else:
                self._cache.put(key, outcome)
                self._checked.add(key)

    def outcome(self, key: str) -> Outcome:
        """Return what a task of this run gave: its value, a `Refusal` or a `Failure`."""
        return self._failures.get(key) or self._cache.require(key)

    def value(self, key: str) -> object:
        """Return a task's value, with a failure as a `Refusal` that the user is warned of."""
        value = self.outcome(key).value
        if not isinstance(value, Failure):
            return value
        warn(f"A task failed, and counts as a refusal until it is run again. {value.reason}")
        return Refusal(value.reason)

    def state(self, key: str) -> tuple[str, bool]:
        """Stands for a task's result in the keys of the tasks that use it."""
        return key, key in self._failures
