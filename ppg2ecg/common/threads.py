"""How many threads work: one for small products, and several for large independent parts."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Found = TypeVar("Found")
_MOST_THREADS = 4


@cache
def _libraries() -> ThreadpoolController:
    """Finding the loaded libraries takes milliseconds, so it is done once."""
    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[object]:
    """Many small products between other steps run faster so, and at a steadier pace."""
    limiter: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limiter


def side_by_side(work: Callable[[Part], Found], parts: Sequence[Part]) -> list[Found]:
    """Do each part, on as many threads as linear algebra is allowed.

    So `OMP_NUM_THREADS` limits them, and a study's worker, which allows it one, starts none.
    """
    allowed = min((x["num_threads"] for x in _libraries().info()), default=1)
    count = min(allowed, len(parts), _MOST_THREADS)
    if count < 2:
        return [work(part) for part in parts]
    with one_thread(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, parts))
