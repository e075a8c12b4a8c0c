"""Named vectors, matrices and structs as channels: MAT, NumPy and HDF5 files."""

import re
from pathlib import Path

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats, as_samples
from ppg2ecg.common.start_time import started_later
from ppg2ecg.errors import InputError
from ppg2ecg.io.arrays.variables import ENTRY, Variables, items, read_numpy, read_variables
from ppg2ecg.io.channels import Channel, usual
from ppg2ecg.io.reader import LoadedReader, Reader, Request, chosen_entry, demographics, need_rate
from ppg2ecg.io.time_units import is_time_name, to_seconds
from ppg2ecg.io.timebase import even_grid

_TROIKA = ("ECG", "PPG1", "PPG2", "ACCX", "ACCY", "ACCZ")
_RATE = re.compile(r"fs|sr|srate|sfreq|sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?|fs_?hz")
_LABELS = ("labels", "channels", "names", "channel_names")
_VALUES = ("v", "y", "data", "values", "signal")
_SHORTEST = 16
NO_RATE = "It holds no variable such as fs and no time vector"


def _scalar(value: Floats | str | None) -> float | None:
    return float(value.item()) if isinstance(value, np.ndarray) and value.size == 1 else None


def _stated_rate(variables: Variables, key: str) -> float | None:
    """Find a signal's rate: named after it, in its own struct, or in one that holds that."""
    scope, _, leaf = key.lower().rpartition("/")
    scalars = {name.lower(): x for name, value in variables.items() if (x := _scalar(value))}
    for own in (f"fs_{leaf}", f"{leaf}_fs", f"fs{leaf}"):
        if (name := f"{scope}/{own}".lstrip("/")) in scalars:
            return scalars[name]
    while True:
        for name, value in scalars.items():
            if name.rpartition("/")[0] == scope and _RATE.fullmatch(name.rpartition("/")[2]):
                return value
        if not scope:
            return None
        scope = scope.rpartition("/")[0]


def _row_names(variables: Variables, key: str, count: int) -> list[str]:
    parts = key.split("/")
    name = ".".join(parts[:-1] if len(parts) > 1 and parts[-1].lower() in _VALUES else parts)
    if count == 1:
        return [name]
    for label in _LABELS:
        text = variables.get("/".join([*parts[:-1], label]))
        if isinstance(text, str) and len(text.split("\n")) == count:
            return [line.strip() for line in text.split("\n")]
    if (key, count) == ("sig", len(_TROIKA)):
        return list(_TROIKA)
    return [f"{name}{row + 1}" for row in range(count)]


def _series(variables: Variables) -> list[tuple[str, str, Floats]]:
    """List each series' variable, name and values. Time runs along a matrix's longer side."""
    series: list[tuple[str, str, Floats]] = []
    for key, value in variables.items():
        if isinstance(value, str) or value.ndim > 2 or max(value.shape, default=0) < _SHORTEST:
            continue
        rows = np.atleast_2d(value)
        rows = rows.T if rows.shape[0] > rows.shape[1] else rows
        limits.check(len(series) + len(rows), limits.CHANNELS, "channels")
        names = _row_names(variables, key, len(rows))
        series += [(key, name, row) for name, row in zip(names, rows, strict=False)]
    return series


def arrays_reader(path: Path, format_name: str, variables: Variables, fs: float | None) -> Reader:
    series = _series(variables)
    times = [(name, values) for _, name, values in series if is_time_name(name.split(".")[-1])]
    series = [item for item in series if item[1] not in dict(times)]
    if not series:
        raise InputError(
            "It holds no numeric vector or matrix. Save the signals as plain arrays or in "
            "structs, not in a cell array, a table or a Python object."
        )
    timed = {
        len(x): to_seconds(x, name, "", fs)
        for name, x in times
        if sum(len(other) == len(x) for _, other in times) == 1
    }
    grids = {length: even_grid(seconds, fs) for length, (seconds, _) in timed.items()}
    rates = [_stated_rate(variables, key) for key, _, _ in series]
    channels, loaded = [], []
    for (key, name, values), rate in zip(series, rates, strict=True):
        if grid := grids.get(len(values)):
            values, rate = grid.place(values), grid.fs
        if rate is None and fs is None and (grids or any(rates)):
            continue
        channels.append(Channel(name, rate or need_rate(fs, NO_RATE), "", len(values), key))
        loaded.append(values)
    reader = LoadedReader(path, format_name, channels, lambda index: as_samples(loaded[index]))
    if (longest := max(len(values) for _, _, values in series)) in timed:
        reader.meta |= started_later(timed[longest][1], grids[longest].start_s)
    age, weight = (_scalar(variables.get(key)) for key in ("age", "weight"))
    reader.meta |= demographics(age, weight, variables.get("sex"))
    return reader


def mat_reader(request: Request, variables: Variables, counts: dict[str, int]) -> Reader:
    """A struct array is read only where one is asked for, or where nothing else is a signal."""
    plain = {key: value for key, value in variables.items() if ENTRY not in key}
    arrays = [key.partition(ENTRY)[0] for key, _, _ in _series(variables) if ENTRY in key]
    if not arrays or (request.entry is None and _series(plain)):
        return arrays_reader(request.path, "MAT", plain, request.fs)
    prefix, count = f"{arrays[0]}{ENTRY}/", counts[arrays[0]]
    position = chosen_entry(request.path, request.entry, count, "recordings")
    own = {key.removeprefix(prefix): x for key, x in variables.items() if key.startswith(prefix)}
    shared = {key: x for key, x in plain.items() if isinstance(x, str) or x.size == 1}
    reader = arrays_reader(request.path, "MAT", shared | own, request.fs)
    reader.name, reader.meta["entries"] = f"{reader.name}-{position + 1}", count
    return reader


def open_numpy(request: Request) -> Reader:
    """A lone array takes its file's name if that says what it is."""
    stem = request.path.stem
    tells = any(usual([Channel(stem, np.inf)], kind) for kind in ("ppg", "ecg"))
    variables = read_numpy(request.path, stem if tells else "signal")
    return arrays_reader(request.path, "NumPy", variables, request.fs)


def open_hdf5(request: Request) -> Reader:
    """Rates may be attributes, of the file or of a dataset."""
    import h5py

    variables = read_variables(request.path)[0]
    with limits.damaged("an HDF5 file"), h5py.File(request.path, "r") as file:
        for prefix, item in [("", file), *((f"{name}_", x) for name, x in items(file))]:
            for key in filter(lambda key: _RATE.fullmatch(key.lower()), item.attrs):
                variables.setdefault(f"{prefix}fs", np.asarray(item.attrs[key], dtype=np.float64))
    return arrays_reader(request.path, "HDF5", variables, request.fs)
