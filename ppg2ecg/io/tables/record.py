"""A table of signals: a column for each channel, and times or a given rate."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import Channel, numbered, short_name
from ppg2ecg.io.devices import capnobase
from ppg2ecg.io.reader import INFERRED_COLUMN, LoadedReader, Reader, need_rate
from ppg2ecg.io.tables import cells, dialects
from ppg2ecg.io.tables.table import Table, is_counter, load_table, split_unit
from ppg2ecg.io.tables.time_column import Times, find_times, time_columns
from ppg2ecg.io.time_units import is_time_name
from ppg2ecg.io.timebase import Grid, even_grid

_MANY_COLUMNS = 100
_FEWEST_SAMPLES = 10
_COUNTER = re.compile(
    r"column1|unnamed: 0|index|idx|i|n|#|nr?\.?|no\.?|row|frame|count(er)?"
    r"|samples?([ _]?(#|no\.?|nr|number|index|interval))?",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(
    r"(?:^fs|sampl(?:e|ing)[ _](?:rate|frequency))\W*(?:hz\W*)?(\d+(?:\.\d+)?) *(?:hz)?$", re.I
)


def _check_shape(frame: pd.DataFrame) -> None:
    if frame.empty:
        raise InputError("It holds no rows of data. Export it again.")
    if frame.shape[1] > max(len(frame), _MANY_COLUMNS):
        raise InputError(
            f"It has {frame.shape[1]:,} columns and only {len(frame)} row(s). Save it with a "
            "column for each channel and a row for each sample."
        )
    if not any(cells.has_numbers(column) for _, column in frame.items()):
        raise InputError("It holds text but no numbers. Choose a file with a PPG or an ECG.")


def _trimmed(frame: pd.DataFrame, timed: bool) -> pd.DataFrame:
    """Drop empty rows. With no time column, those before the last are missing samples."""
    filled = frame.notna().any(axis="columns").to_numpy()
    if not filled.any():
        raise InputError("It has a header but no rows of data. Export it again.")
    kept = frame[filled] if timed else frame.iloc[: np.flatnonzero(filled)[-1] + 1]
    return kept.reset_index(drop=True)


def _counter(frame: pd.DataFrame) -> str | None:
    """Return the column that only numbers the rows, if there is one."""
    names = [name for name in frame.columns if _COUNTER.fullmatch(name)]
    return next((n for n in names if frame.shape[1] > 1 and is_counter(frame[n])), None)


def _unnamed_times(table: Table) -> pd.DataFrame:
    """In a table with no header, take a first column that only ever rises for the time."""
    frame = table.frame
    first = frame.columns[0]
    if first != "column1" or frame.shape[1] < 2 or is_counter(frame[first]):
        return frame
    try:
        steps = np.diff(cells.numbers(frame[first].dropna()))
    except InputError:
        return frame
    rises = len(steps) > 10 and (steps >= 0).all() and (steps > 0).mean() > 0.5
    return frame.rename(columns={first: "time"}) if rises and not time_columns(frame) else frame


def _stated_rate(table: Table, counter: str | None) -> float | None:
    """Find a rate above the header, or PhysioNet's sample interval below it."""
    interval = re.fullmatch(r"(\d*\.?\d+) sec", table.units.get(counter or "", ""))
    if interval and float(interval[1]):
        return 1 / float(interval[1])
    rates = {float(found[1]) for line in table.preamble if (found := _STATED_RATE.search(line))}
    return rates.pop() if len(rates) == 1 else None


def _counted(frame: pd.DataFrame, counter: str | None, fs: float) -> Grid:
    if counter is None:
        return Grid(fs, np.arange(len(frame), dtype=np.float64))
    counts = pd.Series(cells.numbers(frame[counter])).interpolate(limit_direction="both")
    places = (counts - counts.iloc[0]).round().to_numpy()
    limits.check_gaps(places[-1], len(places), "index")
    return Grid(fs, places)


def _stride(column: pd.Series, grid: Grid) -> int:
    """Return n for a slower channel that fills every nth row, as merged tables have; else 1."""
    filled = column.notna().to_numpy()
    if grid.gap_before is not None or not _FEWEST_SAMPLES <= filled.sum() <= 0.6 * len(filled):
        return 1
    places = grid.places[filled].astype(np.int64)
    stride = int(np.gcd.reduce(places))
    return stride if stride and np.median(np.diff(places)) == stride else 1


def _channel(heading: str, table: Table, grid: Grid, stride: int, is_capnobase: bool) -> Channel:
    plain = re.sub(r"#\d+$", "", heading)
    name, unit = split_unit(plain)
    if re.fullmatch(r"(lead )?(i{1,3}|av[rlf]|v[1-6])|ir|red|green", unit, re.I) and unit != "V":
        name, unit = f"{name} {unit}", ""
    name = name.removesuffix("_y") if is_capnobase else short_name(name)
    unit = unit or table.units.get(heading, "")
    return Channel(name, grid.fs / stride, unit, -(-grid.length // stride), plain)


def _add_origin(reader: Reader, times: Times | None, inferred: bool) -> None:
    if times is not None:
        reader.meta |= times.origin
    if inferred:
        # Our own output keeps the times of the input that it was inferred from.
        reader.meta["inferred"] = True
        reader.start_s = max(reader.meta.pop("time_origin_s", 0.0), 0.0)


def frame_reader(path: Path, format_name: str, frame: pd.DataFrame, fs: float | None) -> Reader:
    """Read a DataFrame as a table. An index of times is its time column."""
    index = frame.index
    if not isinstance(index, pd.MultiIndex) and (
        index.dtype.kind in "mMf" or is_time_name(str(index.name))
    ):
        frame = frame.rename_axis(index.name or "time").reset_index(allow_duplicates=True)
    names = [f"column{n + 1}" if isinstance(n, int) else str(n) for n in frame.columns]
    frame = frame.set_axis(numbered(names), axis="columns").reset_index(drop=True)
    reader = _table_reader(path, Table(frame, {}, [], True, False), fs)
    reader.meta["format"] = format_name
    return reader


def open_table(path: Path, fs: float | None) -> Reader:
    return _table_reader(path, load_table(path), fs)


def _table_reader(path: Path, table: Table, fs: float | None) -> Reader:
    _check_shape(table.frame)
    table = dialects.without_leading_facts(table, path)
    frame = _unnamed_times(table)
    clocks = time_columns(frame)
    frame = _trimmed(frame, timed=bool(clocks))
    counter = _counter(frame)
    times = find_times(frame, table.units, fs)
    fields, companions = dialects.capnobase_fields(path)
    if times is not None:
        grid = even_grid(times.seconds, fs)
    else:
        stated = capnobase.stated_rate(fields.get, "pleth") or _stated_rate(table, counter)
        grid = _counted(frame, counter, stated or need_rate(fs, "It has no time column"))
        if table.blank_lines:
            warn(f"Blank lines in {path} are skipped. If they are missing samples, write NaN.")
    markers = [name for name in frame.columns if name.lower() == INFERRED_COLUMN]
    headings = [name for name in frame.columns if name not in (*clocks, counter, *markers)]
    strides = [_stride(frame[name], grid) for name in headings]
    channels = [
        _channel(name, table, grid, stride, "pleth_y" in headings)
        for name, stride in zip(headings, strides, strict=True)
    ]

    def load(index: int) -> Floats:
        return grid.place(cells.numbers(frame[headings[index]]))[:: strides[index]]

    reader = LoadedReader(path, "table", channels, load)
    _add_origin(reader, times, bool(markers))
    if table.preamble:
        reader.meta["comments"] = table.preamble
    if fields:
        capnobase.annotate(reader, fields.get)
        reader.name, reader.companions = path.stem.removesuffix("_signal"), companions
    dialects.add_bidmc_facts(reader)
    return reader
