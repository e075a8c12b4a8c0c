"""A user's class as part of a task: its code is in the task's key, and travels with the task.

The digest is taken from the objects in memory, not from files, so it also holds for a class that
was typed into a notebook. It follows whatever the class refers to that is not an installed library:
base classes, functions, constants, modules, and files that they name.
"""

import dis
import hashlib
import importlib
import os
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from cohorts.execution.cache import PACKAGES, change_times, content_digest
from ppg2ecg.errors import InputError

_WRAPPED = ("__wrapped__", "__func__", "fget", "func", "args", "keywords")
_WRAPPERS = (staticmethod, classmethod, property, cached_property, partial, types.MethodType)
_BOOKKEEPING = ("__firstlineno__", "__doc__", "__slotnames__", "_abc_impl")


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)


def _is_the_users(module: str | None) -> bool:
    """Whether a module is neither Python's, nor installed, nor ours."""
    top = (module or "__main__").partition(".")[0]
    if top in PACKAGES or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(top), "__file__", None)
    return file is None or not os.path.realpath(file).startswith(_library_folders())


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        yield instruction
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)


class _Description:
    """Walks from a class to all of the user's code that it can reach."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, object] = {}

    def of(self, value: Any) -> object:
        if isinstance(value, str | os.PathLike):
            files = [Path(value)] if os.path.isfile(value) else []
            return os.fspath(value), files and (content_digest(files), change_times(files))
        if value is None or isinstance(value, int | float | bytes):
            return value
        if isinstance(value, tuple):
            return [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.of(item)) for item in value)
        if id(value) in self._seen:
            return list(self._seen).index(id(value))
        self._seen[id(value)] = value
        if isinstance(value, types.ModuleType):
            return self._named(value, value.__name__, value.__name__)
        if isinstance(value, type | types.FunctionType):
            return self._named(value, value.__module__, value.__qualname__)
        if isinstance(value, Mapping):
            return [self.of(item) for item in value.items()]
        if isinstance(value, list):
            return self.of(tuple(value))
        if isinstance(value, _WRAPPERS) or hasattr(value, "__wrapped__"):
            return [self.of(getattr(value, name, None)) for name in _WRAPPED]
        with suppress(Exception):  # What cannot be pickled has no state that could be compared.
            return self.of(type(value)), joblib.hash(value)
        return self.of((type(value), getattr(value, "__dict__", None)))

    def _named(self, value: Any, module: str, name: str) -> object:
        if not _is_the_users(module):
            library = sys.modules.get(module.partition(".")[0])
            return module, name, str(getattr(library, "__version__", ""))
        self.modules.add(module)
        if isinstance(value, types.FunctionType):
            return name, self._function(value)
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
            return name, self.of((value.__bases__, members))
        return name, self.of({k: v for k, v in vars(value).items() if not k.startswith("__")})

    def _function(self, function: types.FunctionType) -> object:
        steps: list[object] = []
        for step in _instructions(function.__code__):
            argument = None if isinstance(step.argval, types.CodeType) else step.argval
            steps.append((step.opname, argument))
            if step.opname == "LOAD_GLOBAL":
                steps.append(function.__globals__.get(step.argval))
            elif step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    steps.append(importlib.import_module(step.argval))
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                steps.append(cell.cell_contents)
        return self.of((*steps, function.__defaults__, function.__kwdefaults__))


class OwnClass:
    """Calling it makes an instance. Pickled, it is the class with the user's code by value."""

    def __init__(self, kind: type) -> None:
        self._kind, description = kind, _Description()
        self.digest = hashlib.sha256(ascii(description.of(kind)).encode()).hexdigest()
        self._modules = description.modules

    def __call__(self) -> Any:
        return self._kind()

    @cached_property
    def pickled(self) -> bytes:
        """The class as it is sent to workers, which need none of the user's files."""
        by_name = self._modules & set(sys.modules) - cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as stack:
            for name in by_name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            try:
                return cloudpickle.dumps(self._kind)
            except (pickle.PicklingError, TypeError) as error:
                raise InputError(
                    f"{self._kind.__name__} cannot be sent to workers ({error}). Make that object "
                    "inside fit, or run the study in one process."
                ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.pickled,)
