"""The project's own error and warning, and the checks that raise them."""

import difflib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input cannot be used. The message gives the cause and the remedy."""


class SignalWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Raise a `SignalWarning`, which the command line prints to standard error."""
    warnings.warn(message, SignalWarning, stacklevel=3)


def choose(table: Mapping[str, T], name: str, parameter: str) -> T:
    """Look a name up in a table of methods, or say which names are allowed."""
    if name in table:
        return table[name]
    close = difflib.get_close_matches(str(name).lower(), list(table), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"{parameter} is {name!r}, but must be one of: {', '.join(table)}.{hint}")


@contextmanager
def about(source: object) -> Iterator[None]:
    """Name a file in any `InputError` raised inside that does not name it already."""
    try:
        yield
    except InputError as error:
        if source and str(source) not in str(error):
            error.args = (f"{source}: {error}",)
        raise
