"""NumPy's .npy and .npz. Arrays of objects would need a pickle, and are never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.archive import npy_header
from ppg2ecg.errors import InputError
from ppg2ecg.io.arrays.hdf5 import TOO_LONG
from ppg2ecg.io.arrays.matlab import Variables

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
