"""The file of corrections, which a person writes by hand or saves from a report."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ppg2ecg.common.files import PathLike
from ppg2ecg.corrections import (
    ACTIONS,
    BEAT_ACTIONS,
    EVENT_ACTIONS,
    KINDS,
    LABELS,
    Correction,
    Corrections,
)
from ppg2ecg.errors import InputError, about, among, choose

VERSION = 1
_SPELLINGS = {"artefact": "artifact"}


def read_corrections(path: PathLike | None) -> Corrections:
    if path is None:
        return Corrections()
    from ppg2ecg.io.tables.table import read_rows

    if not isinstance(path, str | Path) or not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path that --corrections gives.")
    table = read_rows(path, ("action", "start_s"), numbers=("start_s", "end_s", "version"))
    rows = []
    for line, cells in table.to_dict("index").items():
        with about(f"{path}, line {line}"):
            rows.append(_row(cells, line))
    return Corrections(tuple(rows), str(path))


def _row(cells: Mapping[str, Any], line: int) -> Correction:
    version = cells.get("version", math.nan)
    if version != VERSION and not math.isnan(version):
        raise InputError(
            f"It is of version {version:g}, and this release reads {VERSION}. Upgrade ppg2ecg."
        )
    action, kind, signal = (
        re.sub(r"[\s-]+", "_", cells.get(name, "").strip().lower())
        for name in ("action", "kind", "signal")
    )
    action, signal = _SPELLINGS.get(action, action), signal or "ppg"
    choose(ACTIONS, action, "The action")
    among(("ppg", "ecg"), signal, "The signal")
    start_s, end_s = cells["start_s"], cells.get("end_s", math.nan)
    if not 0 <= start_s < math.inf:
        raise InputError("start_s must be a time in seconds from the start of the record.")
    if action in BEAT_ACTIONS or (math.isnan(end_s) and action in ("accept_event", "reject_event")):
        end_s = start_s
    elif not (start_s < end_s < math.inf):
        raise InputError(f"{action} needs an end_s that is later than its start_s.")
    if action in EVENT_ACTIONS:
        among(KINDS, kind, "The kind")
        if signal == "ecg":
            raise InputError("Events are those of the PPG. Leave the signal empty.")
    elif action == "label_beat" or (action == "add_beat" and kind):
        among(LABELS, kind, "The kind")
    return Correction(action, start_s, end_s, kind, signal, cells.get("note", ""), line)
