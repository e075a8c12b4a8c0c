"""The files of BITalino and biosignalsplux devices: OpenSignals' text and HDF5, and BioSPPy's.

Values stay as the file has them, usually the converter's counts.
"""

import datetime
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.common.start_time import iso_start, start_facts
from ppg2ecg.io.arrays.variables import hdf5_datasets
from ppg2ecg.io.channels import Channel, numbered
from ppg2ecg.io.devices.lines import cells_of, decimal, delimiter_of, first_match
from ppg2ecg.io.devices.streams import JoinedReader
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.counters import unwrapper
from ppg2ecg.io.tables.layout import ONE_COLUMN
from ppg2ecg.io.tables.parse import Table, known_table
from ppg2ecg.io.tables.record import table_reader

_FORMAT = "OpenSignals"
_SENSORS = {"RAW": "", "CUSTOM": "", "XYZ": "ACC", "CACC": "ACC", "OXI": "PPG"}
_COUNTER_SIZES = (2**4, 2**7, 2**8, 2**16)  # BITalino counts its frames in 4 bits, others in more.


def _sensor(name: str) -> str:
    kind = re.sub(r"(BIT(REV)?|[/.].*)$", "", name.upper())
    return "PPG" if kind.endswith("SPO2") else _SENSORS.get(kind, kind)


def _start(facts: Mapping[str, Any]) -> dict[str, str]:
    """The fields are not padded: "7:3:47.29" is 29 ms past the second."""
    with suppress(KeyError, ValueError, OverflowError):
        fields = [*map(int, re.findall(r"\d+", f"{facts['date']} {facts['time']}")), 0]
        year, month, day, hour, minute, second, milli = fields[:7]
        return start_facts(datetime.datetime(year, month, day, hour, minute, second), milli / 1e3)
    return {}


def _with_index(table: Table, counter: str) -> Table:
    """Unwrap the frame counter into an index column, so that lost frames become a gap."""
    head = cells.numbers(table.frame[counter])
    size = next((size for size in _COUNTER_SIZES if np.all(head < size)), 2**32)
    if len(head) < 2 or np.median(np.diff(head)) != 1:
        return table.mapped(lambda frame: frame.drop(columns=counter))
    size = size if (np.diff(head) < 0).any() else max(size, _COUNTER_SIZES[-1])
    unwrap = unwrapper(size)
    return table.mapped(
        lambda frame: frame.drop(columns=counter).assign(
            index=unwrap(cells.numbers(frame[counter]))
        )
    )


def _reader(request: Request, table: Table, sensors: Mapping[str, str], fs: float) -> Reader:
    def relabel(channel: Channel) -> Channel:
        return replace(channel, sensor=_sensor(sensors.get(channel.description, "")))

    return table_reader(request.path, _FORMAT, table, request.fs, stated_fs=fs, relabel=relabel)


def open_text(request: Request) -> Reader:
    lines = request.head.lines
    with limits.damaged("an OpenSignals file", "Export it again."):
        first = (first_match(lines, '"?# EndOfHeader') or 2) + 1
        header = json.loads(re.findall(r"\{.*\}", "".join(lines[:first]))[0])
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        names: list[str] = []
        sensors: dict[str, str] = {}
        for number, device in enumerate(devices, 1):
            prefix = f"{number}:" if len(devices) > 1 else ""
            analog = [prefix + name for name in device["column"][-len(device["sensor"]) :]]
            sensors |= dict(zip(analog, map(str, device["sensor"]), strict=True))
            names += [prefix + name for name in device["column"]]
        fs, delimiter = float(devices[0]["sampling rate"]), delimiter_of(lines[first])
        table = known_table(request.path, first, delimiter, names)
        kept = table.frame.columns[[i == 0 or name in sensors for i, name in enumerate(names)]]
    table = _with_index(table.mapped(lambda frame: frame[kept]), kept[0])
    reader = _reader(request, table, sensors, fs)
    reader.meta |= _start(devices[0])
    return reader


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def open_hdf5(request: Request) -> Reader | None:
    import h5py

    readers = []
    with limits.damaged("an HDF5 file"), h5py.File(request.path, "r") as file:
        datasets = hdf5_datasets(file)
        analog = [name for name in datasets if re.fullmatch(r"[^/]+/raw/channel_\d+", name)]
        for device in dict.fromkeys(name.split("/")[0] for name in analog):
            own = {name: datasets[name] for name in analog if name.startswith(f"{device}/")}
            labels = [_text(x.attrs.get("label", name.split("/")[2])) for name, x in own.items()]
            columns = dict(zip(numbered(labels), own.values(), strict=True))
            sensors = {name: _text(x.attrs.get("sensor", "")) for name, x in columns.items()}
            table = Table(pd.DataFrame({name: x[()].ravel() for name, x in columns.items()}))
            if (counter := datasets.get(f"{device}/raw/nSeq")) is not None:
                table = _with_index(Table(table.frame.assign(nSeq=counter[()].ravel())), "nSeq")
            facts = {key: _text(value) for key, value in file[device].attrs.items()}
            readers.append(_reader(request, table, sensors, float(facts["sampling rate"])))
    if not readers:
        return None
    reader = JoinedReader(request.path, _FORMAT, [(reader, 0.0) for reader in readers], 0.0)
    reader.meta |= _start(facts)
    return reader


def open_biosppy(request: Request) -> Reader | None:
    """Comment lines of `key:= value` stand above the samples."""
    lines = request.head.lines
    first = first_match(lines, r'(?!"?#)\s*\S')
    if not first:
        return None
    facts = dict(re.findall(r'# (.+?):= *(.*?)[",;\s]*$', "\n".join(lines[:first]), re.MULTILINE))
    labels = cells_of(facts.get("Labels", ""), delimiter_of(facts.get("Labels", "")))
    is_split = len(labels) > 1 or "\t" in lines[first].strip()
    delimiter = delimiter_of(lines[first]) if is_split else ONE_COLUMN
    width = len(cells_of(lines[first], delimiter))
    names = labels if len(labels) == width else [""] * width
    units = cells_of(facts.get("Units", ""), "\t")
    table = known_table(request.path, first, delimiter, names, units=units * width)
    fs = decimal(facts.get("Sampling Rate (Hz)", ""), "sampling rate")
    reader = table_reader(request.path, "BioSPPy text", table, request.fs, stated_fs=fs)
    reader.meta |= iso_start(facts.get("Date"))
    return reader
