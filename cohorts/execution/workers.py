"""Where tasks run: in this process, on local cores or on a dask cluster, with equal numbers."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from cohorts.execution import cluster
from cohorts.execution.attempts import CRASHED, Call, Failure, Outcome, attempt
from cohorts.execution.pool import Pool, Workers
from ppg2ecg.errors import InputError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
)
_WATCH_EVERY_S = 0.5


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the study's own process, and end with it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        # Windows keeps a dead parent's number as the parent's, so the process itself is asked.
        with suppress(psutil.NoSuchProcess):
            study = psutil.Process(parent)
            while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _processes(count: int) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


class _Cores(Pool):
    _deaths = (BrokenExecutor,)

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor = _processes(jobs)

    def _size(self) -> int:
        return self._jobs

    def _submit(self, call: Call) -> Future[Any]:
        try:
            return self._executor.submit(attempt, call)
        except BrokenExecutor:
            self.close()
            self._executor = _processes(self._jobs)
            return self._executor.submit(attempt, call)

    def _after_death(self, call: Call) -> Outcome:
        """One death ends every task in hand. Running each alone shows which one is to blame."""
        alone = _processes(1)
        try:
            return alone.submit(attempt, call).result()
        except BrokenExecutor:
            return Outcome(Failure(CRASHED))
        finally:
            alone.shutdown(kill_workers=True)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


@contextmanager
def start(jobs: int, scheduler: str | None, data: Path) -> Iterator[Workers]:
    """Provide workers: a cluster's if there is a scheduler, or else `jobs` processes (-1: all)."""
    from joblib import cpu_count

    if scheduler is not None and jobs != 1:
        raise InputError("--jobs has no effect with --scheduler. Give one of the two.")
    if jobs < 1 and jobs != -1:
        raise InputError(f"--jobs is {jobs}, but must be at least 1, or -1 for all cores.")
    jobs = cpu_count() if jobs == -1 else jobs
    with ExitStack() as stack:
        if scheduler is not None:
            yield cluster.Cluster(stack.enter_context(cluster.connect(scheduler)), data)
        elif jobs > 1:
            cores = _Cores(jobs)
            stack.callback(cores.close)
            yield cores
        else:
            yield Workers()
