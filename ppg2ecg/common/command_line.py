"""The command that is running, so that a report can say how to run it again."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

WORDS: ContextVar[Sequence[str]] = ContextVar("words", default=())


@contextmanager
def running(words: Sequence[str]) -> Iterator[None]:
    token = WORDS.set(words)
    try:
        yield
    finally:
        WORDS.reset(token)
