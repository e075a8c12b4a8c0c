"""Where tasks run: in this process, on local cores or on a dask cluster, with equal numbers."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from cohorts.execution.cache import code_version
from ppg2ecg.errors import InputError, SignalWarning

K = TypeVar("K")
Call = Callable[[], Any]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
)
_WAIT_FOR_SCHEDULER_S = 10
_WAIT_FOR_WORKERS_S = 600
_CRASHED = "Its worker process died each time, as when memory runs out. Try a shorter span."


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. It may be the machine's doing, so it is tried again next time."""

    reason: str


@dataclass(frozen=True)
class Outcome:
    """A task's result or `Failure`, with the doubts that it raised."""

    value: Any
    warnings: tuple[str, ...] = ()


@contextmanager
def noting() -> Iterator[list[str]]:
    """Hold back the warnings of a block. When it ends, the list has its doubts about signals."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SignalWarning)
        yield doubts
    doubts += dict.fromkeys(str(w.message) for w in raised if w.category is SignalWarning)


def _attempt(call: Call) -> Outcome:
    """Run a task on one thread, so that its sums do not depend on the machine's cores."""
    import scipy.linalg  # noqa: F401  Only a library that is loaded can be limited.

    with threadpool_limits(1), noting() as doubts:
        try:
            value = call()
        except InputError as error:
            value = Failure(str(error))
        except Exception as error:
            value = Failure(f"It could not be processed ({type(error).__name__}: {error}).")
    return Outcome(value, tuple(doubts))


class Workers:
    """Runs tasks one after another, in this process."""

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        """Yield each task's outcome as it ends. Tasks are drawn only as there is room for them."""
        for key, call in tasks:
            yield key, _attempt(call)


class _Pool(Workers):
    """Keeps an executor's workers busy, with a few tasks in hand for each."""

    _executor: Executor
    _deaths: tuple[type[BaseException], ...]

    def _size(self) -> int:
        raise NotImplementedError

    def _after_death(self, call: Call) -> Outcome:
        raise NotImplementedError

    def _submit(self, call: Call) -> Future[Outcome]:
        return self._executor.submit(_attempt, call)

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        waiting = iter(tasks)
        running: dict[Future[Outcome], tuple[K, Call]] = {}
        while True:
            for key, call in islice(waiting, max(2 * self._size() - len(running), 0)):
                running[self._submit(call)] = key, call
            if not running:
                return
            for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
                key, call = running.pop(future)
                try:
                    outcome = future.result()
                except self._deaths:
                    outcome = self._after_death(call)
                yield key, outcome


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the study's own process, and end with it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _processes(count: int) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


class _Cores(_Pool):
    _executor: Any
    _deaths = (BrokenExecutor,)

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor = _processes(jobs)

    def _size(self) -> int:
        return self._jobs

    def _submit(self, call: Call) -> Future[Outcome]:
        try:
            return super()._submit(call)
        except BrokenExecutor:
            self.close()
            self._executor = _processes(self._jobs)
            return super()._submit(call)

    def _after_death(self, call: Call) -> Outcome:
        """One death ends every task in hand. Running each alone shows which one is to blame."""
        alone = _processes(1)
        try:
            return alone.submit(_attempt, call).result()
        except BrokenExecutor:
            return Outcome(Failure(_CRASHED))
        finally:
            alone.shutdown(kill_workers=True)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _inspect(data: str) -> tuple[str, bool]:
    return code_version(), os.path.exists(data)


class _Cluster(_Pool):
    """The scheduler runs the tasks of a lost worker again on the others."""

    def __init__(self, client: Any, data: Path) -> None:
        from distributed import KilledWorker

        self._client, self._deaths = client, (KilledWorker,)
        self._executor = client.get_executor(pure=False)
        self._last_seen = time.monotonic()
        while not client.nthreads():
            self._size()
            time.sleep(0.1)
        for worker, found in client.run(_inspect, str(data), on_error="return").items():
            if isinstance(found, OSError):
                continue
            if isinstance(found, Exception) or found[0] != code_version():
                raise InputError(
                    f"The worker {worker} does not have this ppg2ecg ({code_version()}). "
                    "Install the same version on every machine, and restart the workers."
                )
            if not found[1]:
                raise InputError(
                    f"The worker {worker} cannot see {data}. Mount the data at the same path on "
                    "every machine."
                )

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
            return self._submit(call).result()
        except self._deaths:
            return Outcome(Failure(_CRASHED))

    def run(self, tasks: Iterable[tuple[K, Call]]) -> Iterator[tuple[K, Outcome]]:
        from concurrent.futures import CancelledError

        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        try:
            yield from super().run(tasks)
        except (CancelledError, FutureCancelledError, CommClosedError) as error:
            raise InputError(
                f"The scheduler was lost ({error}). Start it again, and run again to resume."
            ) from None


def _connect(address: str) -> Any:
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


@contextmanager
def start(jobs: int, scheduler: str | None, data: Path) -> Iterator[Workers]:
    """Provide workers: a cluster's if there is a scheduler, or else `jobs` processes (-1: all)."""
    from joblib import cpu_count

    if jobs < 1 and jobs != -1:
        raise InputError(f"--jobs is {jobs}, but must be at least 1, or -1 for all cores.")
    jobs = cpu_count() if jobs == -1 else jobs
    with ExitStack() as stack:
        if scheduler is not None:
            yield _Cluster(stack.enter_context(_connect(scheduler)), data)
        elif jobs > 1:
            cores = _Cores(jobs)
            stack.callback(cores.close)
            yield cores
        else:
            yield Workers()
