"""Settings as frozen dataclasses that check themselves, whether typed in TOML or in Python.

A user's class among a study's methods is held as text, so that settings load no code.
"""

import difflib
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ppg2ecg.choices import BASELINES, METHODS
from ppg2ecg.errors import InputError, among

S = TypeVar("S", bound="Settings")

_KINDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Converts each field to its declared type: lists to tuples, and tables to settings."""

    def __post_init__(self) -> None:
        for name, kind in get_type_hints(type(self)).items():
            object.__setattr__(self, name, _convert(getattr(self, name), kind, name))
        self._check()

    def _check(self) -> None:
        """Refuse values that have the right type and make no sense."""

    def _among(self, name: str, allowed: Collection[str]) -> None:
        if not getattr(self, name):
            raise InputError(f"{name} is empty. Give one or more of: {', '.join(allowed)}.")
        for item in getattr(self, name):
            among(allowed, item, f"An item of {name}")

    def _within(self, name: str, low: float, high: float) -> None:
        value = getattr(self, name)
        for item in value if isinstance(value, tuple) else (value,):
            if not low <= item <= high:
                raise InputError(f"{name} has {item}, but must lie between {low} and {high}.")


def _convert(value: Any, kind: Any, name: str) -> Any:
    if get_origin(kind) is tuple:
        several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        items = (_convert(v, get_args(kind)[0], name) for v in (value if several else [value]))
        return tuple(dict.fromkeys(items))
    if issubclass(kind, Settings):
        if not isinstance(value, kind | Mapping):
            raise InputError(f"{name} is {value!r}, but must be a table, begun by [{name}].")
        return from_table(kind, value, name) if isinstance(value, Mapping) else value
    if hasattr(value, "item"):
        value = value.item()
    if kind is str and isinstance(value, os.PathLike):
        value = os.fspath(value)
    if kind is float and type(value) is int and abs(value) < 2**63:
        value = float(value)
    if kind is str and isinstance(value, str):
        return value
    if type(value) is not kind or (kind is float and not math.isfinite(value)):
        raise InputError(f"{name} has {value!r}, but must be {_KINDS[kind]}.")
    return value


def _keys_of_tables(kind: type) -> dict[str, str]:
    tables = {name: (get_args(hint) or [hint])[0] for name, hint in get_type_hints(kind).items()}
    return {
        f.name: name for name, t in reversed(tables.items()) if is_dataclass(t) for f in fields(t)
    }


def _unknown(kind: type, key: str, table: str) -> InputError:
    valid, elsewhere = [f.name for f in fields(kind)], _keys_of_tables(kind)
    (nearest,) = difflib.get_close_matches(key.lower(), [*valid, *elsewhere], n=1, cutoff=0)
    home = f" under [{elsewhere[nearest]}]" if nearest not in valid else ""
    where = f" under [{table}]" if table else ""
    order = " The study's own keys go above the first table." if table else ""
    return InputError(
        f"There is no key {key!r}{where}. Did you mean {nearest!r}{home}? "
        f"The keys here are: {', '.join(valid)}.{order}"
    )


def from_table(kind: type[S], table: Mapping[str, Any], name: str = "") -> S:
    """Build settings from a TOML table. A misspelt key is answered with the nearest valid one."""
    known = {f.name: f for f in fields(kind)}
    for key in table:
        if key not in known:
            raise _unknown(kind, key, name)
    for key, field in known.items():
        if key not in table and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f'The key {key!r} is missing. Add a line: {key} = "...".')
    return kind(**table)


class OwnMethod(str):
    """The text "file.py:Class" or "module:Class". One that was made from a class keeps it."""

    source: type | str

    def __new__(cls, source: type | str) -> "OwnMethod":
        text = f"{source.__module__}:{source.__name__}" if isinstance(source, type) else source
        method = super().__new__(cls, text)
        method.source = source.source if isinstance(source, OwnMethod) else source
        if method.name in (*METHODS, *BASELINES) or not method.name.isidentifier():
            raise InputError(
                f"The method {text!r} must end in the name of a class that is not one of our "
                "methods' names, as in mine.py:Network."
            )
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    @property
    def name(self) -> str:
        """What stands for it in tables."""
        return self.rpartition(":")[2]

    def under(self, folder: Path) -> "OwnMethod":
        """Resolve a file's path against a folder."""
        place = self.rpartition(":")[0]
        if not place.endswith(".py"):
            return self
        return OwnMethod(f"{folder / Path(place).expanduser()}:{self.name}")


def by_name(methods: list[Any]) -> dict[str, OwnMethod]:
    """Pick out the user's own methods, refusing two of one name."""
    found: dict[str, OwnMethod] = {}
    for method in methods:
        if isinstance(method, OwnMethod) and (
            found.setdefault(method.name, method).source != method.source
        ):
            raise InputError(f"Two of the methods are named {method.name}. Rename one class.")
    return found
