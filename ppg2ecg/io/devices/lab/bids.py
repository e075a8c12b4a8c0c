"""BIDS physiological recordings: a table with no header, and JSON that names its columns."""

import json
from pathlib import Path
from typing import Any

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.devices.lines import cells_of
from ppg2ecg.io.reader import Reader, Request, finite
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import read_head, read_text

_LEVELS = 4  # the data type's folder, the session's, the subject's and the data set's


def _sidecars(path: Path) -> list[Path]:
    """List the JSON files that apply, the most general first: its name holds all of theirs."""
    entities = set(path.name.partition(".")[0].split("_"))
    folders = list(path.absolute().parents)[:_LEVELS]
    root = next((i for i, f in enumerate(folders) if (f / "dataset_description.json").is_file()), 0)
    return [
        file
        for folder in reversed(folders[: root + 1])
        for file in sorted(folder.glob("*physio.json"), key=lambda file: len(file.name))
        if set(file.stem.split("_")) <= entities
    ]


def open_physio(request: Request) -> Reader | None:
    path = request.path
    if path.suffix.lower() == ".json":
        tables = (path.with_suffix(suffix) for suffix in (".tsv.gz", ".tsv"))
        path = next((table for table in tables if table.is_file()), path)
        if path == request.path:
            raise InputError("It describes a recording. Name the .tsv.gz file with the samples.")
    facts: dict[str, Any] = {}
    sidecars = _sidecars(path)
    for file in sidecars:
        with about(file), limits.damaged("JSON", "Correct it."):
            facts |= json.loads(read_text(file, limits.HEADER_BYTES))
    if not isinstance(facts.get("Columns"), list) or "SamplingFrequency" not in facts:
        return None
    names = list(map(str, facts["Columns"]))
    first_row = cells_of(next(iter(read_head(path).lines), ""), "\t")
    if len(first_row) != len(names):
        raise InputError(
            f"It has {len(first_row)} columns, but {sidecars[-1].name} names {len(names)}. "
            "Correct its Columns."
        )
    units = [str(x.get("Units", "")) if isinstance(x := facts.get(n), dict) else "" for n in names]
    table = known_table(path, int(first_row == names), "\t", names, units=units)
    fs = finite(facts["SamplingFrequency"], "SamplingFrequency")
    reader = table_reader(path, "BIDS physio", table, request.fs, stated_fs=fs)
    reader.companions = sidecars
    if "StartTime" in facts:  # in seconds from the start of the scan
        reader.meta["time_origin_s"] = finite(facts["StartTime"], "StartTime")
    return reader
