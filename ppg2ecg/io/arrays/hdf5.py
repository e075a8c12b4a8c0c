"""The datasets of numbers in an HDF5 file."""

import math
from collections.abc import Iterator
from typing import Any

from ppg2ecg.common import limits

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
