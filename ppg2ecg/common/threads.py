"""Keeping linear algebra on one thread, where more only wait for each other."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    """Finding the loaded libraries takes milliseconds, so it is done once."""
    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[object]:
    """Many small products between other steps run faster so, and at a steadier pace."""
    limiter: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limiter
