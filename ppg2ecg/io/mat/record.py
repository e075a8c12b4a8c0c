"""MAT files: CapnoBase's, TROIKA's, and plain vectors, matrices and structs."""

import re
from pathlib import Path

import numpy as np

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices import capnobase
from ppg2ecg.io.mat.variables import Variables, read_variables
from ppg2ecg.io.reader import LoadedReader, Reader, demographics, need_rate
from ppg2ecg.io.time_units import is_time_name, to_seconds
from ppg2ecg.io.timebase import even_grid

_TROIKA = ("ECG", "PPG1", "PPG2", "ACCX", "ACCY", "ACCZ")
_RATE = re.compile(r"fs|sr|srate|sfreq|sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?|fs_?hz")
_LABELS = ("labels", "channels", "names", "channel_names")
_VALUES = ("v", "y", "data", "values", "signal")
_SHORTEST = 16
_NO_RATE = "It holds no variable such as fs and no time vector"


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


def _plain(path: Path, variables: Variables, fs: float | None) -> Reader:
    series = _series(variables)
    times = [(name, values) for _, name, values in series if is_time_name(name.split(".")[-1])]
    series = [item for item in series if item[1] not in dict(times)]
    if not series:
        raise InputError(
            "It holds no numeric vector or matrix. Save one recording's signals as plain "
            "variables or in one struct, not in a struct array, cell array or table."
        )
    grids = {
        len(x): even_grid(to_seconds(x, name, "", fs)[0], fs)
        for name, x in times
        if sum(len(other) == len(x) for _, other in times) == 1
    }
    rates = [_stated_rate(variables, key) for key, _, _ in series]
    channels, loaded = [], []
    for (key, name, values), rate in zip(series, rates, strict=True):
        if grid := grids.get(len(values)):
            values, rate = grid.place(values), grid.fs
        if rate is None and fs is None and (grids or any(rates)):
            continue
        channels.append(Channel(name, rate or need_rate(fs, _NO_RATE), "", len(values), key))
        loaded.append(values)
    reader = LoadedReader(path, "MAT", channels, loaded.__getitem__)
    age, weight = (_scalar(variables.get(key)) for key in ("age", "weight"))
    reader.meta |= demographics(age, weight, variables.get("sex"))
    return reader


def _capnobase(path: Path, variables: Variables, fs: float | None) -> Reader:
    found = {
        name: values.ravel()
        for name in capnobase.SIGNALS
        if isinstance(values := variables.get(f"signal/{name}/y"), np.ndarray)
    }
    channels = [
        Channel(name, capnobase.stated_rate(variables.get, name) or need_rate(fs, _NO_RATE), "", n)
        for name, n in zip(found, map(len, found.values()), strict=True)
    ]
    reader = LoadedReader(path, "CapnoBase MAT", channels, list(found.values()).__getitem__)
    capnobase.annotate(reader, variables.get)
    return reader


def open_mat(path: Path, fs: float | None) -> Reader:
    variables = read_variables(path)
    if any(f"signal/{name}/y" in variables for name in capnobase.SIGNALS):
        return _capnobase(path, variables, fs)
    return _plain(path, variables, fs)
