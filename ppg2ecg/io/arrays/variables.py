"""The numbers and texts in an HDF5, MAT or NumPy file, by paths such as "signal/ecg/y".

Of a MAT struct array one entry is read, under a path such as "data()/ppg/v". NumPy's arrays of
objects would need a pickle, and are never loaded.
"""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common import limits
from ppg2ecg.common.archive import npy_header
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError

DEPTH = 8
TOO_LONG = "Save a shorter span, or use WFDB or EDF."


def _walk(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """Walk what lies in the file itself, following no link to another."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        yield prefix + name, (item := group[name])
        if isinstance(item, h5py.Group) and prefix.count("/") < DEPTH:
            yield from _walk(item, f"{prefix}{name}/")


def items(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield a group's datasets by their paths, or a dataset itself under the name ""."""
    import h5py

    walked = _walk(group, "") if isinstance(group, h5py.Group) else [("", group)]
    for count, (name, item) in enumerate(walked):
        limits.check(count, limits.ZIP_MEMBERS, "or more variables")
        if (
            isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (item.external or item.is_virtual)
        ):
            yield name, item


def check_numbers(datasets: dict[str, Any]) -> dict[str, Any]:
    """Keep the datasets of numbers, or refuse them if they are too large, before any is read."""
    numeric = {name: dataset for name, dataset in datasets.items() if dataset.dtype.kind in "fiu"}
    total = sum(math.prod(dataset.shape) for dataset in numeric.values())
    limits.check(total, limits.SAMPLES_AT_ONCE, "numbers", TOO_LONG)
    return numeric


def hdf5_datasets(file: Any) -> dict[str, Any]:
    return check_numbers(dict(items(file)))


Variables = dict[str, NDArray[Any] | str]

ENTRY = "()"
_COMPRESSED = 15


class _Entries:
    """Chooses one entry of each outermost struct array, and notes how many each has."""

    def __init__(self, entry: int | None) -> None:
        self.counts: dict[str, int] = {}
        self._position = (entry or 1) - 1

    def of(self, name: str, entries: Any) -> list[Any]:
        if ENTRY in name:
            return []
        self.counts[name] = len(entries)
        return [entries[min(self._position, len(entries) - 1)]]


def _read_hdf5(path: Path, entries: _Entries) -> Variables:
    import h5py

    variables: Variables = {}
    with h5py.File(path, "r") as file:
        datasets = dict(items(file))
        for name, field in list(datasets.items()):
            # A field of a struct array is a list of references. That of a cell array has a class.
            is_field = h5py.check_ref_dtype(field.dtype) and "MATLAB_class" not in field.attrs
            if is_field and 0 < math.prod(field.shape) <= limits.SEGMENTS:
                array, _, own = name.rpartition("/")
                for reference in entries.of(array, field[()].ravel()):
                    for key, dataset in items(file[reference]):
                        datasets[f"{array}{ENTRY}/{own}/{key}".rstrip("/")] = dataset
        for name, dataset in check_numbers(datasets).items():
            if dataset.attrs.get("MATLAB_empty"):
                variables[name] = np.empty(0)
            elif dataset.attrs.get("MATLAB_class") == b"char":
                rows = np.atleast_2d(dataset[()].T).astype("<u2")
                variables[name] = "\n".join(row.tobytes().decode("utf-16-le") for row in rows)
            else:
                variables[name] = np.asarray(dataset[()], dtype=np.float64).T
    return variables


def _unpacked_size(path: Path) -> int:
    """Add up what the variables of a version 5 to 7 file claim to unpack to."""
    total = 0
    with open(path, "rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            following = file.tell() + size
            if kind == _COMPRESSED:
                _, size = struct.unpack(order, zlib.decompressobj().decompress(file.read(4096), 8))
            total += size
            file.seek(following)
    return total


def _flatten(name: str, value: Any, entries: _Entries) -> Iterator[tuple[str, Floats | str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__") and name.count("/") < DEPTH:
                yield from _flatten(f"{name}/{key}" if name else key, item, entries)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in entries.of(name, value):
            yield from _flatten(name + ENTRY, item, entries)
    elif isinstance(value, str):
        yield name, value
    elif isinstance(value, int | float | np.number | np.ndarray):
        array = np.asarray(value)
        if array.dtype.kind in "fiu":
            yield name, array.astype(np.float64)
        elif array.ndim == 1 and all(isinstance(item, str) for item in array):
            yield name, "\n".join(array)


def _read_classic(path: Path, entries: _Entries) -> Variables:
    from scipy.io import loadmat, whosmat

    limits.check(_unpacked_size(path), 8 * limits.SAMPLES_AT_ONCE, "bytes", TOO_LONG)
    claimed = sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(path))
    limits.check(claimed, limits.SAMPLES_AT_ONCE, "numbers", TOO_LONG)
    with warnings.catch_warnings():
        # SciPy only warns of a variable that it cannot read, and gives the complaint as its value.
        warnings.filterwarnings("error", "Unreadable variable")
        return dict(_flatten("", loadmat(path, simplify_cells=True), entries))


def read_variables(path: Path, entry: int | None = None) -> tuple[Variables, dict[str, int]]:
    """Read every real array, in MATLAB's own shape, and every text, with a line for each row.

    Also return the length of each struct array.
    """
    entries = _Entries(entry)
    with open(path, "rb") as file:
        head = file.read(520)
    is_hdf5 = b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:])
    with limits.damaged("a MAT file"):
        return (_read_hdf5 if is_hdf5 else _read_classic)(path, entries), entries.counts


_LONGEST_TEXT = 2**16  # bytes, for the names of channels


def _variables(name: str, file: IO[bytes], size: int) -> Variables:
    shape, dtype = npy_header(file)
    if dtype.hasobject or (dtype.kind in "US" and size > _LONGEST_TEXT):
        return {}
    limits.check(math.prod(shape), limits.SAMPLES_AT_ONCE, "numbers", TOO_LONG)
    if not dtype.itemsize or math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(f"It claims the shape {shape}, but is too short. Save or copy it again.")
    file.seek(0)
    array = np.lib.format.read_array(file, allow_pickle=False)
    if dtype.kind in "US":
        return {name: "\n".join(array.astype(str).ravel())}
    fields = {field: array[field] for field in dtype.names} if dtype.names else {name: array}
    return {key: x for key, x in fields.items() if x.dtype.kind in "fiu"}


def read_numpy(path: Path, name: str) -> Variables:
    """Read every array of numbers or of text. That of an .npy file is called `name`."""
    variables: Variables = {}
    with limits.damaged("a NumPy file"):
        if path.suffix.lower() != ".npz":
            with open(path, "rb") as file:
                return _variables(name, file, path.stat().st_size)
        with zipfile.ZipFile(path) as archive:
            limits.check_zip(archive, limits.TABLE_BYTES)
            for member in archive.infolist():
                with archive.open(member) as part:
                    key = member.filename.removesuffix(".npy")
                    variables |= _variables(key, part, member.file_size)
    return variables
