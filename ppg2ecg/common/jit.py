"""The one way that the project compiles a loop."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

from ppg2ecg.common import progress

F = TypeVar("F", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Says on a terminal that a loop is being compiled, which would otherwise look like a hang."""

    def __init__(self) -> None:
        self._count = 0

    def on_start(self, started: event.Event) -> None:
        if progress.is_shown() and started.data["dispatcher"].py_func in _KERNELS:
            self._count += 1
            print(f"Compiling for this machine, only once: loop {self._count}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        if progress.is_shown() and ended.data["dispatcher"].py_func in _KERNELS:
            print(_ERASE_LAST_LINE, end="", file=sys.stderr, flush=True)


class _OptionalCache(caching.FunctionCache):
    """numba's own cache raises an error when its disk is full, though the loop is compiled."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            # The index is written first, and would point to the code of an older source.
            with suppress(OSError):
                os.unlink(self._cache_file._index_path)


_KERNELS: set[Callable[..., Any]] = set()
_ERASE_LAST_LINE = "\x1b[1A\x1b[2K"
event.register("numba:compile", _Announcer())


def kernel(function: F) -> F:
    """Compile with numba on first use, and cache the result on disk.

    numba caches beside the source or, where that is read-only, in the user's cache folder.
    Where neither can be written, each process compiles for itself. Sums may be reordered so
    that they vectorise, but NaN keeps its meaning, since it marks gaps.
    """
    _KERNELS.add(function)
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
    }
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)
    return cast(F, compiled)
