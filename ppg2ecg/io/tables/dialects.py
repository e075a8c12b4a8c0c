"""The habits of particular exports: CapnoBase's and BIDMC's side files, Empatica, pandas."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import about, warn
from ppg2ecg.io.reader import LoadedReader, demographics
from ppg2ecg.io.tables.table import Table, load_table
from ppg2ecg.io.text import read_text
from ppg2ecg.io.time_units import EPOCH_S

_CAPNOBASE = re.compile(r"(.+)_signal(\.csv|\.tab|\.tsv)")
_ROWS_COMPARED = 200


def capnobase_fields(path: Path) -> tuple[dict[str, Floats | str], list[Path]]:
    """Read the one-row tables that go with a CapnoBase signal file, under the MAT files' names."""
    fields: dict[str, Floats | str] = {}
    found = _CAPNOBASE.fullmatch(path.name)
    parts = ("param", "meta", "labels") if found else ()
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


def add_bidmc_facts(reader: LoadedReader) -> None:
    notes = reader.path.with_name(reader.path.name.removesuffix("_Signals.csv") + "_Fix.txt")
    if notes.is_file():
        with about(notes):
            text = read_text(notes, limits.HEADER_BYTES)[0].replace("\xa0", " ")
        facts = dict(re.findall(r"^([^:\n]+): *(.*?) *$", text, re.MULTILINE))
        reader.meta |= demographics(age=facts.get("Age"), sex=facts.get("Gender"))
        reader.subject = next(iter(facts.get("MIMIC II matched wdb ID", "").split()), None)
        reader.companions.append(notes)


def without_leading_facts(table: Table, path: Path) -> Table:
    """Deal with first rows that are numbers and yet no samples, in a table with no header.

    Empatica's E4 writes the start in Unix time, then the rate, then the samples. pandas names
    columns 0, 1, 2, which cannot be told from a sample for certain.
    """
    frame = table.frame
    if table.has_header or len(frame) < 10 or any(t.kind not in "fi" for t in frame.dtypes):
        return table
    head = frame.head(_ROWS_COMPARED).to_numpy(dtype=np.float64)
    started = ((head > EPOCH_S[0]) & (head < EPOCH_S[1])).all(axis=1)
    if started[0] and (np.abs(head[1:]) < 1e6).all() and (head[1] == head[1, 0]).all():
        rate = f"Sampling rate: {head[1, 0]:g} Hz"
        return replace(table, frame=frame.iloc[2:].reset_index(drop=True), preamble=[rate])
    if (head[0] == np.arange(head.shape[1])).all():
        spread = np.nanmax(np.abs(np.diff(head[1:], axis=0)), axis=0, initial=0)
        if (np.abs(head[1] - head[0]) > 2 * spread).any():
            warn(f"The first row of {path} is read as data. If it is a header, name the columns.")
    return table
