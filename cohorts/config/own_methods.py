"""A user's class among a study's methods. Settings hold it as text, and load no code."""

from pathlib import Path
from typing import Any

from ppg2ecg.choices import BASELINES, METHODS
from ppg2ecg.errors import InputError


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
