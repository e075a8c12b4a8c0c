"""The one way that the project compiles a loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba on first use, and cache the result on disk.

    numba caches beside the source or, where that is read-only, in the user's cache folder.
    Where neither can be written, each process compiles for itself. Sums may be reordered so
    that they vectorise, but NaN keeps its meaning, since it marks gaps.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
    }
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(**options)(function))
