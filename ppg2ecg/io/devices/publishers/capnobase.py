"""CapnoBase's MAT files and CSV sets, which name their labels and demographics alike."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.arrays.record import NO_RATE, mat_reader
from ppg2ecg.io.arrays.variables import read_variables
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.reader import LoadedReader, Reader, Request, demographics, need_rate

Lookup = Callable[[str], Floats | str | None]
"""Returns a field by a name such as "labels/ecg/peak/x", or None if there is none."""

SIGNALS = ("pleth", "ecg", "co2")


def _first(value: Floats | str | None) -> float | str | None:
    if isinstance(value, np.ndarray):
        return float(value.flat[0]) if value.size else None
    return value


def stated_rate(field: Lookup, signal: str) -> float | None:
    rate = _first(field(f"param/samplingrate/{signal}"))
    return rate if isinstance(rate, float) else None


def annotate(reader: Reader, field: Lookup) -> None:
    """Add the peaks and artifact spans, which count samples from 1, and who was recorded."""
    rates = {channel.name: channel.fs for channel in reader.channels}
    for kind, signal in (("ppg", "pleth"), ("ecg", "ecg")):
        peaks, edges = field(f"labels/{signal}/peak/x"), field(f"labels/{signal}/artif/x")
        if signal in rates and isinstance(peaks, np.ndarray):
            reader.labels[kind] = (peaks.ravel() - 1) / rates[signal]
        if signal in rates and isinstance(edges, np.ndarray):
            if edges.size % 2:
                raise InputError(
                    f"Its {signal} artifact labels are not pairs of start and end. "
                    "Get a fresh copy of the file."
                )
            reader.artifacts[kind] = (edges.reshape(-1, 2) - 1) / rates[signal]
    age, weight, sex = (_first(field(f"meta/subject/{key}")) for key in ("age", "weight", "gender"))
    reader.meta |= demographics(age, weight, sex)
    if isinstance(ventilation := field("meta/treatment/ventilation"), str):
        reader.meta["ventilation"] = ventilation
    if isinstance(case := field("param/case/id"), str):
        reader.subject = case.removesuffix("_8min")


def open_mat(request: Request) -> Reader:
    """Open a MAT file as CapnoBase's if its variables show that, and else as any other."""
    variables, counts = read_variables(request.path, request.entry)
    found = {
        name: values.ravel()
        for name in SIGNALS
        if isinstance(values := variables.get(f"signal/{name}/y"), np.ndarray)
    }
    if not found:
        return mat_reader(request, variables, counts)
    channels = [
        Channel(
            name, stated_rate(variables.get, name) or need_rate(request.fs, NO_RATE), "", len(x)
        )
        for name, x in found.items()
    ]
    reader = LoadedReader(request.path, "CapnoBase MAT", channels, list(found.values()).__getitem__)
    annotate(reader, variables.get)
    return reader


def _fields_beside(path: Path) -> tuple[dict[str, Floats | str], list[Path]]:
    """Read the one-row tables that go with a signal file, under the MAT files' names."""
    from ppg2ecg.io.tables.parse import load_table

    fields: dict[str, Floats | str] = {}
    found = re.fullmatch(r"(.+)_signal(\.csv|\.tab|\.tsv)", path.name)
    parts = ("param", "meta", "labels")
    files = {part: path.with_name(f"{found[1]}_{part}{found[2]}") for part in parts if found}
    files = {part: file for part, file in files.items() if file.is_file()}
    for part, file in files.items():
        with about(file):
            frame = load_table(file, strings=True).frame.dropna(how="all").fillna("")
        for heading, column in frame.items():
            key, text = f"{part}/{heading.lower().replace('_', '/')}", " ".join(column)
            try:
                fields[key] = np.array(text.split(), dtype=np.float64)
            except ValueError:
                fields[key] = text.strip()
    return fields, list(files.values())


def open_csv(request: Request) -> Reader:
    from ppg2ecg.io.tables.parse import load_table
    from ppg2ecg.io.tables.record import table_reader

    def relabel(channel: Channel) -> Channel:
        return replace(channel, name=channel.name.removesuffix("_y"))

    path, (fields, companions) = request.path, _fields_beside(request.path)
    fs = stated_rate(fields.get, "pleth")
    reader = table_reader(
        path, "table", load_table(path), request.fs, stated_fs=fs, relabel=relabel
    )
    if fields:
        annotate(reader, fields.get)
        reader.name, reader.companions = path.stem.removesuffix("_signal"), companions
    return reader
