"""What a command has that a library call has not: progress bars, and the words that were typed."""

import sys
from collections.abc import Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

WORDS: ContextVar[Sequence[str] | None] = ContextVar("words", default=None)
"""The command that is running, so that a report can say how to run it again."""


@contextmanager
def running(words: Sequence[str]) -> Iterator[None]:
    token = WORDS.set(words)
    try:
        yield
    finally:
        WORDS.reset(token)


def is_shown() -> bool:
    return WORDS.get() is not None and sys.stderr.isatty()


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
