"""Records that are in memory already: a DataFrame, a wfdb Record or an MNE Raw."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ppg2ecg.common.arrays import Floats, as_samples
from ppg2ecg.common.start_time import start_facts
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import Channel, best_named, short_name
from ppg2ecg.io.reader import LoadedReader, Reader
from ppg2ecg.io.wfdb.record import note_comments
from ppg2ecg.notices import INFERRED_NOTICE

_HEADER_ALONE = "It is a header with no samples. Give the record's path instead."
_MNE_VOLT = 107  # FIFF's code for the unit


def _data_frame(frame: Any, fs: float | None) -> Reader:
    from ppg2ecg.io.tables.frames import open_frame

    return open_frame(frame, fs)


def _wfdb_record(record: Any, fs: float | None) -> Reader:
    if hasattr(record, "segments"):
        if not record.segments:
            raise InputError(_HEADER_ALONE)
        physical = any(getattr(part, "p_signal", None) is not None for part in record.segments)
        record = record.multi_to_single(physical=physical)
    expanded = record.e_p_signal is not None or record.e_d_signal is not None
    values = record.e_p_signal if expanded else record.p_signal
    if values is None and (expanded or record.d_signal is not None):
        values = record.dac(expanded=expanded)
    if values is None:
        raise InputError(_HEADER_ALONE)
    columns = list(values if expanded else np.transpose(values))
    per_frame = record.samps_per_frame if expanded else None
    return _wfdb_reader(record, columns, record.sig_name, record.units, per_frame)


def _wfdb_record_data(record: Any, fs: float | None) -> Reader:
    """What `wfdb.read_record` gives."""
    signals, described = record.to_physical().signals, record.metadata.signals
    per_frame = getattr(signals, "samples_per_frame", None)
    columns = list(signals.values if per_frame else signals.values.T)
    names, units = [x.name for x in described], [x.units for x in described]
    return _wfdb_reader(record.metadata, columns, names, units, per_frame)


def _wfdb_reader(facts: Any, columns: list[Any], names: Any, units: Any, per_frame: Any) -> Reader:
    blank = [""] * len(columns)
    names = [name or f"signal {i}" for i, name in enumerate(names or blank)]
    rates = [float(facts.fs) * n for n in per_frame or [1] * len(columns)]
    channels = [
        Channel(short_name(name), rate, unit or "", len(column), name)
        for name, rate, unit, column in zip(names, rates, units or blank, columns, strict=True)
    ]
    path, day, clock = Path(facts.record_name or "Record"), facts.base_date, facts.base_time
    reader = LoadedReader(path, "wfdb Record", channels, lambda i: as_samples(columns[i]))
    reader.meta |= start_facts(datetime.combine(day, clock) if day and clock else clock)
    note_comments(reader, [line.strip() for line in facts.comments or []])
    return reader


def _bad_spans(raw: Any) -> dict[str, Floats]:
    """MNE's BAD annotations. One that names channels holds for their kind alone."""
    spans: dict[str, list[tuple[float, float]]] = {}
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    for mark in raw.annotations:
        if mark["description"].lower().startswith("bad"):
            start_s, named = mark["onset"] - raw.first_time, mark.get("ch_names", ())
            channels = [Channel(x, np.inf, sensor="ECG" * (types[x] == "ecg")) for x in named]
            for kind in ("ppg", "ecg"):
                if not named or best_named(channels, kind):
                    spans.setdefault(kind, []).append((start_s, start_s + mark["duration"]))
    return {kind: np.array(found) for kind, found in spans.items()}


def _mne_raw(raw: Any, fs: float | None) -> Reader:
    """MNE keeps volts, and its channel types say which is the ECG where the names do not."""
    rate, channels = float(raw.info["sfreq"]), []
    for facts, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        name, unit = facts["ch_name"], "V" if facts["unit"] == _MNE_VOLT else ""
        sensor = "ECG" if kind == "ecg" else ""
        channels.append(Channel(short_name(name), rate, unit, int(raw.n_times), name, sensor))

    def load(index: int) -> Floats:
        return as_samples(raw.get_data(picks=[index])[0])

    reader = LoadedReader(Path("Raw"), "MNE Raw", channels, load)
    reader.meta |= start_facts(raw.info["meas_date"], float(raw.first_time))
    reader.artifacts = _bad_spans(raw)
    if any(
        INFERRED_NOTICE in (t or "")
        for t in (raw.info["description"], *raw.annotations.description)
    ):
        reader.meta["inferred"] = True
    return reader


_READERS = {
    ("pandas", "DataFrame"): _data_frame,
    ("wfdb", "Record"): _wfdb_record,
    ("wfdb", "MultiRecord"): _wfdb_record,
    ("wfdb", "RecordData"): _wfdb_record_data,
    ("mne.io", "BaseRaw"): _mne_raw,
}


def _kind(value: object) -> tuple[str, str] | None:
    """A library that is not loaded cannot have made the value, so none is imported."""
    types = {kind: getattr(sys.modules.get(kind[0]), kind[1], ()) for kind in _READERS}
    return next((kind for kind, made in types.items() if isinstance(value, made)), None)


def is_record_object(value: object) -> bool:
    return _kind(value) is not None


def open_object(value: object, fs: float | None, argument: str) -> Reader:
    kind = _kind(value)
    if kind is None:
        raise InputError(
            f"{argument} is a {type(value).__name__}, but must be a path, a DataFrame, a wfdb "
            "Record or an MNE Raw. Wrap arrays with Recording.from_arrays."
        )
    reader = _READERS[kind](value, fs)
    reader.in_memory = True
    return reader
