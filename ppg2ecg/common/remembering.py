"""Doing costly work once for all the views of one command or call."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_KEPT = 6
"""Two networks' answers for three signals, such as a record and its two parts."""
_answers: ContextVar[dict[Hashable, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Inside this block `once` keeps its latest answers. Nothing is kept after it."""
    outer = _answers.get()
    token = _answers.set({} if outer is None else outer)
    try:
        yield
    finally:
        _answers.reset(token)


def once(key: Hashable, work: Callable[[], T]) -> T:
    """The answer of `work`, which `key` must determine, and which nobody may change."""
    answers = _answers.get()
    if answers is None:
        return work()
    answer: T = answers.pop(key) if key in answers else work()
    answers[key] = answer
    if len(answers) > _KEPT:
        del answers[next(iter(answers))]
    return answer
