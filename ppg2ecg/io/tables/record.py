"""A table of signals: a column for each channel, and times or a rate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.start_time import started_later
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import Channel, numbered, short_name
from ppg2ecg.io.reader import Reader, Request, need_rate
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.columns import Column, GridsOf, Store, on_grids
from ppg2ecg.io.tables.counters import lost_turns, unwrapper, wrapping
from ppg2ecg.io.tables.intervals import refuse_intervals
from ppg2ecg.io.tables.layout import ONE_COLUMN, Layout
from ppg2ecg.io.tables.parse import (
    Table,
    is_counter,
    load_table,
    one_a_line,
    parse_rows,
    split_unit,
)
from ppg2ecg.io.tables.time_column import Clock, time_columns
from ppg2ecg.io.text import read_text, text_blocks
from ppg2ecg.io.timebase import Grid, SteadyTimes, column_grids
from ppg2ecg.notices import GENERIC_COLUMN, INFERRED_COLUMN

_MANY_COLUMNS = 100
_FEWEST_SAMPLES = 10
_ROWS_COMPARED = 200
_RATE_DOUBT = 0.02  # Cheap oscillators miss their nominal rate by up to this share.
_COUNTER = re.compile(
    r"column1|unnamed: 0|index|idx|i|n|#|nr?\.?|no\.?|row|frame|count(er)?"
    r"|samples?([ _]?(#|no\.?|nr|num|number|index|interval))?",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(
    r"(?:^fs|sampl(?:e|ing)[ _](?:rate|frequency))\W*(?:hz\W*)?(\d+(?:\.\d+)?) *(?:hz|hertz)?$",
    re.I,
)
_PERSONAL = re.compile(
    r"name|patient|birth|\bd\.?o\.?b\b|\bborn\b|geb(urt|oren|oorte)|naissance|nacimiento|nasci"
    r"|\b(nom|nombre|nome|naam|navn|namn)\b|subject|participant",
    re.IGNORECASE,
)

SecondsOf = Callable[[pd.DataFrame], Floats]
"""Takes one block of rows after another, and gives their times from the first."""


class TableReader(Reader):
    """A column with a cell that is no number is refused only when it is asked for."""

    def __init__(
        self, path: Path, name: str, channels: Sequence[Channel], columns: Sequence[Column | str]
    ) -> None:
        super().__init__(path, name, channels)
        self._columns = columns

    def samples(self, index: int, first: int, stop: int) -> Floats:
        if isinstance(column := self._columns[index], str):
            raise InputError(column)
        return column.read(first, stop).copy()


def _check_has_numbers(frame: pd.DataFrame) -> None:
    if frame.empty:
        raise InputError("It holds no rows of data. Export it again.")
    if not any(column.notna().any() for _, column in frame.items()):
        raise InputError("It has a header but no rows of data. Export it again.")
    if not any(cells.has_numbers(column) for _, column in frame.items()):
        raise InputError("It holds text but no numbers. Choose a file with a PPG or an ECG.")


def _counter(frame: pd.DataFrame) -> str | None:
    """Return the column that only numbers the rows, if there is one."""
    names = [name for name in frame.columns if _COUNTER.fullmatch(name)]
    return next((n for n in names if frame.shape[1] > 1 and is_counter(frame[n])), None)


def _wrapping_counter(frame: pd.DataFrame) -> tuple[str, int, int] | None:
    """Return the column that counts packets round and round, with its size and its step."""
    names = filter(_COUNTER.fullmatch, frame.columns if frame.shape[1] > 1 else ())
    return next(((n, *found) for n in names if (found := wrapping(cells.loosely(frame[n])))), None)


def _by_count(head: pd.DataFrame, counter: str | None, rate: float) -> SecondsOf:
    """Time the rows by the column that numbers them, or else by their places."""
    if counter is None:
        return lambda frame: frame.index.to_numpy() / rate
    first = cells.numbers(head[counter].dropna().head(1))[0]
    return lambda frame: (cells.numbers(frame[counter]) - first) / rate


def _by_packets(counter: tuple[str, int, int], rate: float, stamps: SecondsOf | None) -> SecondsOf:
    """Time the rows by a counter that wraps. Any stamps show where it went all the way round."""
    (name, size, step), turns = counter, 0.0
    unwrap, turn_s = unwrapper(size, step), size // step / rate

    def seconds_of(frame: pd.DataFrame) -> Floats:
        nonlocal turns
        seconds = unwrap(cells.numbers(frame[name])) / rate + turns * turn_s
        if stamps is None:
            return seconds
        stamps_s = stamps(frame)
        lost = lost_turns(stamps_s - seconds, rate, turn_s)
        seconds, turns = seconds + lost * turn_s, turns + lost[-1]
        if abs(stamps_s[-1] - seconds[-1]) > 2 + _RATE_DOUBT * seconds[-1]:
            warn(f"Column {name!r} at {rate:g} Hz and the time stamps disagree. Check the rate.")
        return seconds

    return seconds_of


def _with_unnamed_times(table: Table) -> Table:
    """In a table with no header, take a first column that only ever rises for the time."""
    frame = table.frame
    if frame.columns[0] != "column1" or frame.shape[1] < 2 or is_counter(frame["column1"]):
        return table
    try:
        steps = np.diff(cells.numbers(frame["column1"].dropna()))
    except InputError:
        return table
    if (
        len(steps) > 10
        and (steps >= 0).all()
        and (steps > 0).mean() > 0.5
        and not time_columns(frame)
    ):
        return table.mapped(lambda block: block.rename(columns={"column1": "time"}))
    return table


def _stated_rate(table: Table, counter: str | None) -> float | None:
    """Find a rate above the header, or PhysioNet's sample interval below it."""
    interval = re.fullmatch(r"(\d*\.?\d+) sec", table.units.get(counter or "", ""))
    if interval and float(interval[1]):
        return 1 / float(interval[1])
    rates = {float(found[1]) for line in table.preamble if (found := _STATED_RATE.search(line))}
    return rates.pop() if len(rates) == 1 else None


def _stride(counts: Floats, filled: Bools) -> int:
    """Return n for a slower channel that fills every nth row, as merged tables have; else 1."""
    if not _FEWEST_SAMPLES <= np.count_nonzero(filled) <= 0.6 * len(filled):
        return 1
    places = counts[filled].astype(np.int64)
    stride = int(np.gcd.reduce(places))
    return stride if stride and np.median(np.diff(places)) == stride else 1


def _counted_grids(fs: float) -> GridsOf:
    """Place rows by their numbers."""

    def grids_of(seconds: Floats, filled: Sequence[Bools]) -> list[Grid]:
        counts = np.rint(seconds * fs)
        if np.isnan(counts).any():
            counts = pd.Series(counts).interpolate(limit_direction="both").round().to_numpy()
        if not (np.diff(counts) >= 0).all():
            raise InputError("Its index column does not rise. Correct it, or remove it.")
        limits.check_gaps(counts[-1] - counts[0], len(counts), "index")
        strides = [_stride(counts, cells) for cells in filled]
        grids = {stride: grid(counts, stride) for stride in set(strides)}
        return [grids[stride] for stride in strides]

    def grid(counts: Floats, stride: int) -> Grid:
        places = np.floor(counts / stride)
        return Grid(fs / stride, places - places[0], start_s=(places[0] * stride - counts[0]) / fs)

    return grids_of


def _converted(
    table: Table, headings: Sequence[str], seconds_of: SecondsOf, timed: bool
) -> tuple[Column, list[Column], dict[str, str]]:
    """Return the rows' times, the columns as numbers, and why any of them holds none.

    Empty rows are dropped. With no time column, those before the last are missing samples.
    """
    store, faults = Store(), {}
    times, columns = Column(store), [Column(store) for _ in headings]
    for frame in table.frames():
        if frame.iloc[:, 0].isna().any():
            filled = frame.notna().any(axis="columns").to_numpy()
            end = len(filled) - int(np.argmax(filled[::-1])) if filled.any() else 0
            frame = frame[filled] if timed else frame.iloc[:end]
        if frame.empty:
            continue
        if not timed and frame.index[0] > len(times):  # The block before ended in empty rows.
            limits.check(frame.index[0] - len(times), limits.SPARSE_SAMPLES, "empty rows on end")
            frame = frame.reindex(pd.RangeIndex(len(times), frame.index[-1] + 1))
        times.append(seconds_of(frame))
        for heading, column in zip(headings, columns, strict=True):
            try:
                values = None if heading in faults else cells.numbers(frame[heading])
            except InputError as error:
                values, faults[heading] = None, error.message
            if values is None:
                column.append_gap(len(frame))
            else:
                column.append(values)
    return times, columns, faults


def _channel(heading: str, table: Table, fs: float, length: int) -> Channel:
    plain = re.sub(r"#\d+$", "", heading)
    name, unit = split_unit(plain)
    if re.fullmatch(r"(lead )?(i{1,3}|av[rlf]|v[1-6])|ir|red|green", unit, re.I) and unit != "V":
        name, unit = f"{name} {unit}", ""
    return Channel(short_name(name), fs, table.units.get(heading) or unit, length, plain)


def table_reader(
    path: Path,
    format_name: str,
    table: Table,
    fs: float | None,
    *,
    stated_fs: float | None = None,
    relabel: Callable[[Channel], Channel] = replace,
) -> Reader:
    """Read a table's columns as channels.

    Args:
        path, format_name: What to call it.
        table: It is used up.
        fs: The rate that the user gave.
        stated_fs: The rate that a device's header gives. Rows are then consecutive samples,
            but for jumps in an index column, and any time column is passed over.
        relabel: Gives a channel the name or the sensor that the device's layout implies.
    """
    _check_has_numbers(table.frame)
    if stated_fs is None:
        refuse_intervals(path, table, fs)
        table = _with_unnamed_times(table)
    counter, clocks = _counter(table.frame), time_columns(table.frame)
    nominal = stated_fs or _stated_rate(table, counter) or (None if clocks else fs)
    packets = _wrapping_counter(table.frame) if nominal and counter is None else None
    counter = packets[0] if packets else counter
    markers = [name for name in table.frame if name.lower() in (INFERRED_COLUMN, GENERIC_COLUMN)]
    headings = [name for name in table.frame if name not in (*clocks, counter, *markers)]
    if not headings:
        raise InputError("It holds no signals. Choose a file with a PPG or an ECG.")
    clock = None if stated_fs else Clock.find(table.frame, table.units, fs)
    steady = SteadyTimes()

    def stamps(frame: pd.DataFrame) -> Floats:
        assert clock is not None
        return steady.mended(clock.seconds(frame), frame.index.to_numpy(), clock.origin)

    timed = bool(clock or packets)
    grids_of: GridsOf = partial(column_grids, fs=fs)
    seconds_of: SecondsOf = stamps
    if packets or clock is None:
        rate = nominal or need_rate(fs, "It has no time column")
        limits.check_channel(rate, 0)
        grids_of = _counted_grids(rate)
        seconds_of = (
            _by_packets(packets, rate, stamps if clock else None)
            if packets
            else _by_count(table.frame, counter, rate)
        )
    times, columns, faults = _converted(table, headings, seconds_of, timed)
    placed, first_s = on_grids(times, columns, grids_of)
    if table.blank_lines and not timed:
        warn(f"Blank lines in {path} are skipped. If they are missing samples, write NaN.")

    named = list(zip(headings, placed, strict=True))
    channels = [relabel(_channel(name, table, rate, len(x))) for name, (rate, x) in named]
    reader = TableReader(path, format_name, channels, [faults.get(n, x) for n, (_, x) in named])
    reader.meta |= started_later(steady.start(clock.origin), first_s) if clock else {}
    if markers:
        # Our own output keeps the times of the input that it was inferred from.
        reader.meta["inferred"] = True
        reader.start_s = max(reader.meta.pop("time_origin_s", 0.0), 0.0)
    # A name and its value may stand on different lines, so none is kept if one is personal.
    if table.preamble and not any(map(_PERSONAL.search, table.preamble)):
        reader.meta["comments"] = list(table.preamble)
    return reader


def _without_numbered_header(table: Table, path: Path) -> Table:
    """Drop a first row of 0, 1, 2 or 1, 2, 3: it numbers the columns, as pandas and MATLAB do."""
    if table.has_header or len(table.frame) < _FEWEST_SAMPLES:
        return table
    head = np.column_stack([cells.loosely(x) for _, x in table.frame.head(_ROWS_COMPARED).items()])
    head = head[:, 1:] if np.isnan(head[0, 0]) else head  # An index column has no heading.
    if not head.size or not any((head[0] == np.arange(head.shape[1]) + n).all() for n in (0, 1)):
        return table
    # One or two such numbers could be samples, unless they are unlike those below.
    spread = np.nanmax(np.abs(np.diff(head[1:], axis=0)), axis=0, initial=0)
    if head.shape[1] < 3 and not (np.abs(head[1] - head[0]) > 2 * spread).any():
        return table
    warn(f"The first row of {path} only numbers the columns, and is left out.")
    table = replace(table, frame=table.frame.iloc[1:])
    return table.mapped(lambda block: block.set_axis(block.index - 1))


def open_table(path: Path, fs: float | None) -> Reader:
    table = load_table(path)
    rows, width = table.frame.shape
    if not table.has_header and width > max(rows, _MANY_COLUMNS):
        raise InputError(
            f"It has {width:,} columns and no header. Save it with a column for each channel "
            "and a row for each sample."
        )
    return table_reader(path, "table", _without_numbered_header(table, path), fs)


_FEWEST_IN_A_LINE = 100
_MOST_LINES = 32


def open_rows(request: Request) -> Reader | None:
    """A table on its side: each line holds all the samples of a channel. None if merely wide."""
    path, lines = request.path, request.head.lines
    if (
        len(lines) > _MOST_LINES
        or max(one_a_line(x).count("\n") for x in lines) < _FEWEST_IN_A_LINE
    ):
        return None
    if next(text_blocks(path)).strip().count("\n") >= _MOST_LINES:
        return None
    text = read_text(path, limits.LINE_BYTES)
    limits.check(text.strip().count("\n"), 2 * _MOST_LINES, "lines of samples")
    names: list[str] = []
    columns, preamble = [], []
    for line in text.split("\n"):
        body = one_a_line(line)
        if body.count("\n") < _FEWEST_IN_A_LINE:
            preamble += [line.strip("#%\t ,;")] if line.strip() else []
            continue
        first = cells.clean(body[: body.index("\n")])
        is_name = not cells.is_value(first) and not cells.is_missing(first)
        names.append(first if is_name else f"column{len(names) + 1}")
        body = body.partition("\n")[2] if is_name else body if first else f"NaN{body}"
        layout = Layout(ONE_COLUMN, [], [], 1, 0, [])
        columns.append(parse_rows(path, [f"{body}\n"], layout).frame.iloc[:, 0])
    frame = pd.concat(columns, axis="columns", keys=numbered(names))
    return table_reader(path, "table", Table(frame, preamble=preamble), request.fs)
