"""Tasks on a dask cluster. Workers come and go, so each task checks the one that it lands on."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from cohorts.execution.attempts import CRASHED, Call, Failure, Outcome, Reading, attempt
from cohorts.execution.cache import CODE_VERSION, content_digest
from cohorts.execution.pool import Pool
from ppg2ecg.errors import InputError

K = TypeVar("K")

_WAIT_FOR_SCHEDULER_S = 10
_WAIT_FOR_WORKERS_S = 600


def _checked(data: str, call: Call) -> Outcome | str:
    """Run a task if this machine sees the study's own data. If not, say what is wrong."""
    remedy = "Mount the same data at the same path on every machine."
    if not os.path.exists(data):
        return f"cannot see {data}. {remedy}"
    for needed in call.inputs if isinstance(call, Reading) else ():
        if content_digest(needed.files()) != needed.digest:
            return f"does not see {needed.path} as it was when the study began. {remedy}"
    return attempt(call)


def _guard() -> Callable[[str, bytes], tuple[str, Any]]:
    """A nested function travels whole, so it also runs on a worker with other code, or none."""

    def guarded(version: str, task: bytes) -> tuple[str, Any]:
        import pickle

        from distributed import get_worker

        worker = get_worker().address
        try:
            from cohorts.execution.cache import CODE_VERSION as found
        except Exception:
            found = ""
        if found != version:
            return worker, (
                f"does not have this ppg2ecg ({version}). Install the same version on every "
                "machine, and restart the workers."
            )
        try:
            function, *arguments = pickle.loads(task)
        except Exception as error:
            return worker, f"cannot load a task ({error}). Install what your model imports there."
        return worker, function(*arguments)

    return guarded


class Cluster(Pool):
    """The scheduler runs the tasks of a lost worker again on the others."""

    def __init__(self, client: Any, data: Path) -> None:
        from distributed import KilledWorker

        self._client, self._data, self._deaths = client, str(data), (KilledWorker,)
        self._executor = client.get_executor(pure=False)
        self._last_seen = time.monotonic()
        while not client.nthreads():
            self._size()
            time.sleep(0.1)
        # The workers that are there already are asked now, before anything is written.
        asked = [
            client.submit(*self._task(tuple), workers=w, allow_other_workers=True, pure=False)
            for w in client.nthreads()
        ]
        for future in asked:
            self._outcome(future)

    def _task(self, call: Call) -> tuple[Any, ...]:
        return _guard(), CODE_VERSION, cloudpickle.dumps((_checked, self._data, call))

    def _submit(self, call: Call) -> Future[Any]:
        return self._executor.submit(*self._task(call))

    def _outcome(self, future: Future[Any]) -> Outcome:
        worker, answer = future.result()
        if isinstance(answer, Outcome):
            return answer
        raise InputError(f"The worker {worker} {answer} Then run again to resume.")

    def _size(self) -> int:
        if threads := sum(self._client.nthreads().values()):
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _WAIT_FOR_WORKERS_S:
            raise InputError(
                f"The scheduler has had no worker for {_WAIT_FOR_WORKERS_S:g} s. Start some with "
                "`dask worker ADDRESS --nthreads 1`, and run again to resume."
            )
        return max(threads, 1)

    def _after_death(self, call: Call) -> Outcome:
        """The scheduler blames the tasks that were queued on a dying worker too, so try again."""
        try:
            return self._outcome(self._submit(call))
        except self._deaths:
            return Outcome(Failure(CRASHED))

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        try:
            yield from super().run(tasks)
        except (CancelledError, FutureCancelledError, CommClosedError) as error:
            raise InputError(
                f"The scheduler was lost ({error}). Start it again, and run again to resume."
            ) from None


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask: pip install 'ppg2ecg[cluster]'.") from None
    try:
        return Client(address, timeout=_WAIT_FOR_SCHEDULER_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
