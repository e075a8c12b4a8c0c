"""The numbers and texts in a MAT file of any version, by paths such as "signal/ecg/y"."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats

Variables = dict[str, Floats | str]

_DEPTH = 8
_COMPRESSED = 15
_REMEDY = "Save a shorter span, or use WFDB or EDF."


def _hdf5_datasets(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Walk the datasets that lie in the file itself, following no link to another."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if isinstance(item, h5py.Group) and prefix.count("/") < _DEPTH:
            yield from _hdf5_datasets(item, f"{prefix}{name}/")
        elif isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            yield prefix + name, item


def _read_hdf5(path: Path) -> Variables:
    import h5py

    variables: Variables = {}
    with h5py.File(path, "r") as file:
        datasets, total = {}, 0
        for count, (name, dataset) in enumerate(_hdf5_datasets(file)):
            limits.check(count, limits.ZIP_MEMBERS, "or more variables")
            if dataset.dtype.kind in "fiu":
                datasets[name], total = dataset, total + math.prod(dataset.shape)
        limits.check(total, limits.SAMPLES_AT_ONCE, "numbers", _REMEDY)
        for name, dataset in datasets.items():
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


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Floats | str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__") and name.count("/") < _DEPTH:
                yield from _flatten(f"{name}/{key}" if name else key, item)
    elif isinstance(value, str):
        yield name, value
    elif isinstance(value, int | float | np.number | np.ndarray):
        array = np.asarray(value)
        if array.dtype.kind in "fiu":
            yield name, array.astype(np.float64)
        elif array.ndim == 1 and all(isinstance(item, str) for item in array):
            yield name, "\n".join(array)


def _read_classic(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    limits.check(_unpacked_size(path), 8 * limits.SAMPLES_AT_ONCE, "bytes", _REMEDY)
    claimed = sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(path))
    limits.check(claimed, limits.SAMPLES_AT_ONCE, "numbers", _REMEDY)
    with warnings.catch_warnings():
        # SciPy only warns of a variable that it cannot read, and gives the complaint as its value.
        warnings.filterwarnings("error", "Unreadable variable")
        return dict(_flatten("", loadmat(path, simplify_cells=True)))


def read_variables(path: Path) -> Variables:
    """Read every real array, in MATLAB's own shape, and every text, with a line for each row."""
    with open(path, "rb") as file:
        head = file.read(520)
    is_hdf5 = b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:])
    with limits.damaged("a MAT file"):
        return _read_hdf5(path) if is_hdf5 else _read_classic(path)
