"""The project's own error and warning, and the checks that raise them."""

import difflib
import errno
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_NAMED_ALIKE = (
    "base-url data ecg ecg-from ecg-fs end face fps fs method model motion only paired-only ppg "
    "predicted predicted-fs prior roi scheduler skip-unusable start subject weights entry "
    "pause-s slow-bpm fast-bpm premature-share run-beats irregular-s least-confidence"
)
_ARGUMENTS = {flag: flag.replace("-", "_") for flag in _NAMED_ALIKE.split()} | {"split": "split_s"}
"""The flags that a message may name, and the Python arguments that stand for them."""

_on_command_line = ContextVar("on_command_line", default=False)
_doubts: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Inside this block messages name flags, as `--fs`. Elsewhere they name arguments, as `fs`."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def _worded(message: str) -> str:
    def argument(flag: re.Match[str]) -> str:
        return f"`{_ARGUMENTS[flag[1]]}`" if flag[1] in _ARGUMENTS else flag[0]

    return message if _on_command_line.get() else re.sub(r"(?<=[ (])--([a-z-]+)", argument, message)


class InputError(ValueError):
    """The input cannot be used. The message gives the cause and the remedy.

    Examples:
        >>> try:
        ...     ppg2ecg.simulate(-1)
        ... except ppg2ecg.InputError as error:
        ...     print(error)
        duration_s (-1) and rate_bpm (72.0) must be positive.
    """

    def __str__(self) -> str:
        return _worded(super().__str__())

    @property
    def message(self) -> str:
        """The message as it was written, the same in Python and on the command line."""
        return super().__str__()


class SignalWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=ppg2ecg.SignalWarning):
        ...     beats = ppg2ecg.detect_pulses(ppg2ecg.simulate(20))  # any doubt would now raise
    """


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Put the messages of `warn` inside this block in a list, as written, and raise none of them.

    Unlike `warnings.catch_warnings`, it acts on the current thread alone.
    """
    doubts: list[str] = []
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)


def warn(message: str) -> None:
    """Raise a `SignalWarning`, which the command line prints to standard error."""
    if (doubts := _doubts.get()) is None:
        warnings.warn(_worded(message), SignalWarning, stacklevel=3)
    elif message not in doubts:
        doubts.append(message)


def is_disk_full(error: BaseException) -> bool:
    """Whether a write failed for lack of room, which is no fault of any input."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def among(names: Collection[str], name: str, parameter: str) -> str:
    """Return a name that is allowed, or say which are."""
    if name in names:
        return name
    close = difflib.get_close_matches(str(name).lower(), list(names), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"{parameter} is {name!r}, but must be one of: {', '.join(names)}.{hint}")


def choose(table: Mapping[str, T], name: str, parameter: str) -> T:
    return table[among(table, name, parameter)]


@contextmanager
def about(source: object) -> Iterator[None]:
    """Name a file in any `InputError` raised inside that does not name it already."""
    try:
        yield
    except InputError as error:
        if source and str(source) not in error.message:
            error.args = (f"{source}: {error.message}",)
        raise
