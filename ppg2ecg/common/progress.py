"""Progress bars on standard error: on under the command line, off in a library call."""

import sys
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_shown = ContextVar("progress_shown", default=False)


@contextmanager
def shown(on: bool = True) -> Iterator[None]:
    """Let `with_bar` draw bars inside this block."""
    token = _shown.set(on)
    try:
        yield
    finally:
        _shown.reset(token)


def is_shown() -> bool:
    return _shown.get() and sys.stderr.isatty()


def with_bar(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, behind a bar when bars are on and standard error is a terminal."""
    if not is_shown():
        yield from items
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    if total is None and isinstance(items, Sized):
        total = len(items)
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield from bar.track(items, total=total, description=escape(description))
