"""Finished tasks, kept in the study's folder so that a study can resume.

A task's key is a digest of the code, its settings and its input files, so a result is never
used for anything but what it was computed from. Each is one archive of JSON and arrays.
"""

import dataclasses
import hashlib
import importlib
import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

import ppg2ecg
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.errors import InputError

VERSION = 1
_KIND = "study task"
_HASHED_BYTES = 64 * 2**20
_SAMPLED_FILES, _SAMPLED_BYTES = 16, 2**16
PACKAGES = ("cohorts", "rppg", "ppg2ecg", "reports")


def _code_version() -> str:
    sha, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in PACKAGES:
        for path in sorted((root / package).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".model", ".npz", ".json", ".csv"):
                sha.update(path.read_bytes())
    return f"{ppg2ecg.__version__}+{sha.hexdigest()[:12]}"


CODE_VERSION = _code_version()
"""The version, with a digest of the source and what it has learnt. It is taken on import, so
that a worker which outlives an upgrade does not pass for the new code."""


def key_of(*parts: object) -> str:
    """Digest settings, entries and other keys, with the version of the code."""
    text = json.dumps([VERSION, CODE_VERSION, np.__version__, parts], default=dataclasses.asdict)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def content_digest(files: Sequence[Path]) -> str:
    """Digest a record's files so that a copy gives the same: past 64 MB, by sizes and samples."""
    sha = hashlib.sha256()
    with suppress(OSError):
        sizes = {path: path.stat().st_size for path in files}
        sha.update(ascii([(path.name, size) for path, size in sizes.items()]).encode())
        small = sum(sizes.values()) <= _HASHED_BYTES
        for path in files if small else files[:: len(files) // _SAMPLED_FILES + 1]:
            with path.open("rb") as file:
                if small:
                    sha.update(hashlib.file_digest(file, "sha256").digest())
                else:
                    file.seek(max(sizes[path] - _SAMPLED_BYTES, 0) // 2)
                    sha.update(file.read(_SAMPLED_BYTES))
    return sha.hexdigest()


def change_times(files: Sequence[Path]) -> list[tuple[int, int]]:
    """When each file last changed, for a record that is too large to be digested whole."""
    with suppress(OSError):
        states = [path.stat() for path in files]
        if sum(state.st_size for state in states) > _HASHED_BYTES:
            return [(state.st_mtime_ns, state.st_ctime_ns) for state in states]
    return []


def _field_names(kind: Any) -> list[str]:
    """The fields of a named tuple or a dataclass. Any other kind is a `TypeError`."""
    if issubclass(kind, tuple):
        return list(kind._fields)
    return [field.name for field in dataclasses.fields(kind)]


def _flatten(value: Any, arrays: dict[str, Any]) -> Any:
    """Turn a result into JSON, moving its arrays out. Lists hold their type's name first."""
    if isinstance(value, np.ndarray | bytes):
        name = str(len(arrays))
        raw = isinstance(value, bytes)
        arrays[name] = np.frombuffer(value, np.uint8) if raw else value
        return ["bytes" if raw else "array", name]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime):
        return ["time", value.isoformat()]
    if isinstance(value, Mapping):
        return {key: _flatten(item, arrays) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [type(value).__name__, *(_flatten(item, arrays) for item in value)]
    state = {name: getattr(value, name) for name in _field_names(type(value))}
    return ["record", type(value).__module__, type(value).__name__, _flatten(state, arrays)]


def _record(module: str, name: str, state: dict[str, Any]) -> Any:
    """Rebuild one of our own records by setting its fields. None of its methods is run."""
    if module.split(".")[0] not in PACKAGES or "__" in module:
        raise ValueError(f"{module}.{name} is not a record of this package")
    kind = getattr(importlib.import_module(module), name)
    values = {field: state[field] for field in _field_names(kind)}
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values.values())
    record = object.__new__(kind)
    vars(record).update(values)
    return record


def _restore(value: Any, arrays: Mapping[str, Any]) -> Any:
    match value:
        case dict():
            return {key: _restore(item, arrays) for key, item in value.items()}
        case ["array", name]:
            return arrays[name]
        case ["bytes", name]:
            return arrays[name].tobytes()
        case ["time", str(text)]:
            return datetime.fromisoformat(text)
        case ["record", str(module), str(name), state]:
            return _record(module, name, _restore(state, arrays))
        case [kind, *items]:
            return {"list": list, "tuple": tuple}[kind](_restore(item, arrays) for item in items)
    return value


class Cache:
    """A folder of results by key: numbers, text, times, arrays, containers, our dataclasses."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def put(self, key: str, value: object) -> None:
        arrays: dict[str, Any] = {}
        meta = {"value": _flatten(value, arrays)}
        path = self._folder / f"{key}.task"
        save_archive(path, kind=_KIND, version=VERSION, meta=meta, arrays=arrays)
        self._used.add(key)

    def get(self, key: str) -> Any:
        """Return a result, or None if it is absent, damaged or of a newer format."""
        with suppress(InputError, ValueError, LookupError, TypeError, AttributeError, ImportError):
            _, meta, arrays = load_archive(self._folder / f"{key}.task", kind=_KIND, newest=VERSION)
            self._used.add(key)
            return _restore(meta["value"], arrays)
        return None

    def require(self, key: str) -> Any:
        """Return a result that this run has already put or found."""
        if (value := self.get(key)) is None:
            raise InputError(f"{self._folder} was changed while the study ran. Run it again.")
        return value

    def prune(self) -> None:
        """Delete the results that this run did not use, and what a killed run left half written."""
        for path in self._folder.glob("*.task"):
            if path.stem not in self._used:
                path.unlink()
        for path in self._folder.glob(".partial-*"):
            shutil.rmtree(path, ignore_errors=True)
