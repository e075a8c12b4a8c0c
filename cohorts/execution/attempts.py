"""Running one task so that its result is the same wherever it runs."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ppg2ecg.common.remembering import remembering
from ppg2ecg.errors import InputError, collecting, naming_flags

Call = Callable[[], Any]

CRASHED = "Its worker process died each time, as when memory runs out. Try a shorter span."

_ONE_AT_A_TIME = threading.RLock()
"""BLAS's threads, libraries' warning filters, matplotlib's settings and the seed that a user's
model sets all belong to the process. Tasks on two of its threads would change each other's."""


@dataclass(frozen=True)
class Input:
    """A record as the study's own process saw it: how to list its files, and their digest."""

    path: str
    files: Callable[[], list[Path]]
    digest: str


@dataclass(frozen=True)
class Reading:
    """A call that reads records. A worker on another machine first checks that it has the same."""

    call: Call
    inputs: tuple[Input, ...]

    def __call__(self) -> Any:
        return self.call()


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. It may be the machine's doing, so it is tried again next time."""

    reason: str


@dataclass(frozen=True)
class Outcome:
    """A task's result or `Failure`, with the doubts that it raised."""

    value: Any
    warnings: tuple[str, ...] = ()


def attempt(call: Call) -> Outcome:
    """Run a task on one thread, so that its sums do not depend on the machine's cores.

    Its messages are worded as written, whether Python or the command line began the study.
    """
    import scipy.linalg  # noqa: F401  Only a library that is loaded can be limited.

    with (
        _ONE_AT_A_TIME,
        threadpool_limits(1),
        warnings.catch_warnings(record=True),  # Libraries' own, which name no record.
        naming_flags(),
        remembering(),
        collecting() as doubts,
    ):
        try:
            value = call()
        except InputError as error:
            value = Failure(error.message)
        except Exception as error:
            value = Failure(f"It could not be processed ({type(error).__name__}: {error}).")
    return Outcome(value, tuple(doubts))
