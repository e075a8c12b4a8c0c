"""Handing tasks to workers as they have room for them."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, TypeVar

from cohorts.execution.attempts import Call, Outcome, attempt

K = TypeVar("K")


class Workers:
    """Runs tasks one after another, in this process."""

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        """Yield each task's outcome as it ends. Tasks are drawn only as there is room for them."""
        for key, call in tasks:
            yield key, attempt(call)


class Pool(Workers):
    """Keeps an executor's workers busy, with a few tasks in hand for each."""

    _deaths: tuple[type[BaseException], ...]

    def _size(self) -> int:
        raise NotImplementedError

    def _submit(self, call: Call) -> Future[Any]:
        raise NotImplementedError

    def _after_death(self, call: Call) -> Outcome:
        raise NotImplementedError

    def _outcome(self, future: Future[Any]) -> Outcome:
        return future.result()

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        waiting = iter(tasks)
        running: dict[Future[Any], tuple[K, Call]] = {}
        while True:
            for key, call in islice(waiting, max(2 * self._size() - len(running), 0)):
                running[self._submit(call)] = key, call
            if not running:
                return
            for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
                key, call = running.pop(future)
                try:
                    outcome = self._outcome(future)
                except self._deaths:
                    outcome = self._after_death(call)
                yield key, outcome
