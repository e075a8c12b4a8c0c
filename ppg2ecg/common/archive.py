"""The container of models, classifiers and weight maps: a zip of JSON and .npy arrays.

`meta.json` holds "kind", "version" and "meta", and each array is `NAME.npy`. Nothing is
unpickled, and nothing is unpacked to disk.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.files import PathLike, atomic, existing
from ppg2ecg.errors import InputError, about

_META = "meta.json"
_KINDS_OF_ARRAY = "biufU"


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Path):
        return str(value)
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


def _npy(values: ArrayLike) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, np.asarray(values), allow_pickle=False)
    return buffer.getvalue()


def save_archive(
    path: PathLike,
    *,
    kind: str,
    version: int,
    meta: Mapping[str, Any],
    arrays: Mapping[str, ArrayLike],
) -> None:
    """Write an archive, whole or not at all. The same content gives the same bytes."""
    head = json.dumps({"kind": kind, "version": version, "meta": meta}, indent=1, default=_jsonable)
    members = {_META: head.encode()} | {f"{name}.npy": _npy(x) for name, x in arrays.items()}
    with about(path):
        remedy = "It could not be loaded again: fit a smaller one."
        limits.check(len(head), limits.ARCHIVE_JSON_BYTES, "bytes of settings", remedy)
        limits.check(sum(map(len, members.values())), limits.ARCHIVE_BYTES, "bytes", remedy)
    with atomic(path) as staged, zipfile.ZipFile(staged, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    with archive.open(info) as member:
        return member.read(info.file_size + 1)


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Read the shape and the type that an .npy file claims."""
    old = np.lib.format.read_magic(file) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    return shape, dtype


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Read an array only if its header claims just the bytes that are there."""
    content = _member(archive, name)
    file = io.BytesIO(content)
    shape, dtype = npy_header(file)
    if dtype.kind not in _KINDS_OF_ARRAY or not dtype.itemsize:
        raise ValueError(f"{name} holds objects, not numbers")
    if math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError(f"{name} claims the shape {shape}, which its size does not match")
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def _head(archive: zipfile.ZipFile, kind: str, newest: int) -> tuple[int, dict[str, Any]]:
    limits.check(archive.getinfo(_META).file_size, limits.ARCHIVE_JSON_BYTES, "bytes of settings")
    head = json.loads(_member(archive, _META))
    version, meta = head["version"], head["meta"]
    if head["kind"] != kind:
        raise InputError(f"It is a {str(head['kind'])[:40]} file. Give a {kind} file here.")
    if type(version) is not int or version < 1 or not isinstance(meta, dict):
        raise ValueError("its version or its settings are not valid")
    if version > newest:
        raise InputError(
            f"It is a version {version} {kind} file, and this ppg2ecg reads up to version "
            f"{newest}. Upgrade ppg2ecg."
        )
    return version, meta


def archive_kind(path: PathLike) -> str | None:
    """Return "model", "classifier" or "weight map" for one of our files, and else None."""
    with suppress(InputError), limits.damaged("an archive"), zipfile.ZipFile(path) as archive:
        limits.check_zip(archive, limits.ARCHIVE_BYTES)
        limits.check(archive.getinfo(_META).file_size, limits.ARCHIVE_JSON_BYTES, "bytes")
        return str(json.loads(_member(archive, _META))["kind"])
    return None


def load_archive(
    path: PathLike, *, kind: str, newest: int
) -> tuple[int, dict[str, Any], dict[str, NDArray[Any]]]:
    """Return an archive's version, settings and arrays, refusing another kind or a newer one."""
    existing(path, f"the {kind} file")
    remedy = "It is damaged or of another kind: restore it from a copy, or fit it again."
    with about(path), limits.damaged(f"a {kind} file", remedy), zipfile.ZipFile(path) as archive:
        limits.check_zip(archive, limits.ARCHIVE_BYTES)
        version, meta = _head(archive, kind, newest)
        names = [name for name in archive.namelist() if name != _META]
        return version, meta, {name.removesuffix(".npy"): _array(archive, name) for name in names}
