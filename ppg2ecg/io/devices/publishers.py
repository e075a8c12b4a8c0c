"""Public data sets that have layouts of their own: CapnoBase, BIDMC and VitalDB.

Every MAT file passes through here, so the readers of tables load only when they are needed.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.arrays.record import NO_RATE, mat_reader
from ppg2ecg.io.arrays.variables import read_variables
from ppg2ecg.io.channels import Channel
from ppg2ecg.io.devices.lines import cells_of, decimal, delimiter_of
from ppg2ecg.io.reader import LoadedReader, Reader, Request, demographics, need_rate, simplest
from ppg2ecg.io.text import read_text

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


def open_capnobase(request: Request) -> Reader:
    """Its CSV sets name their labels and demographics as its MAT files do."""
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


def open_bidmc(request: Request) -> Reader | None:
    """A table of signals, and beside it a note of who was recorded."""
    from ppg2ecg.io.tables.record import open_table

    notes = request.path.with_name(request.path.name.removesuffix("_Signals.csv") + "_Fix.txt")
    if not notes.is_file():
        return None
    reader = open_table(request.path, request.fs)
    with about(notes):
        text = read_text(notes, limits.HEADER_BYTES).replace("\xa0", " ")
    facts = dict(re.findall(r"^([^:\n]+): *(.*?) *$", text, re.MULTILINE))
    reader.meta |= demographics(age=facts.get("Age"), sex=facts.get("Gender"))
    reader.subject = next(iter(facts.get("MIMIC II matched wdb ID", "").split()), None)
    reader.companions.append(notes)
    return reader


def open_vitaldb(request: Request) -> Reader | None:
    """A lone track has times in its first two rows only. Any other table is an ordinary one."""
    from ppg2ecg.io.tables.parse import known_table
    from ppg2ecg.io.tables.record import table_reader

    lines = request.head.lines
    delimiter = delimiter_of(lines[0])
    names, *rows = (cells_of(line, delimiter) for line in lines[:5])
    if [bool(row[0]) for row in rows] != [True, True, False, False]:
        return None
    first_s, second_s = (decimal(row[0], "time") for row in rows[:2])
    if second_s <= first_s:
        return None
    table = known_table(request.path, 1, delimiter, names)
    fs = simplest(1 / (second_s - first_s), 1e-6)
    reader = table_reader(request.path, "VitalDB", table, request.fs, stated_fs=fs)
    reader.meta["time_origin_s"] = first_s
    return reader
