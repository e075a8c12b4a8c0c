"""From text to columns, a block of rows at a time."""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.tables.cells import LINE, NANS
from ppg2ecg.io.tables.layout import ONE_COLUMN, SPACES, Layout, find_layout
from ppg2ecg.io.text import File, from_text_cell, read_head, read_text, text_blocks

_COMMENT_LINE = re.compile(r"^[ \t]*#(?![A-Z/0]+[!?]|N/A).*\n?", re.MULTILINE)
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_REMEDY = "Give every row as many cells as the header, and quote cells that hold the delimiter."


@dataclass(frozen=True)
class Table:
    """A table before its cells are converted. The columns are the headings as written.

    `frame` is its first block of rows, and `more` yields the others, once. Rows are numbered on,
    or by their lines if cells are kept as text. `decimal` is the mark that its delimiter implies.
    """

    frame: pd.DataFrame
    more: Iterable[pd.DataFrame] = ()
    units: dict[str, str] = field(default_factory=dict)
    preamble: Sequence[str] = ()
    has_header: bool = True
    blank_lines: bool = False
    decimal: str = ""

    def frames(self) -> Iterator[pd.DataFrame]:
        return itertools.chain([self.frame], self.more)

    def mapped(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Table":
        return replace(self, frame=change(self.frame), more=map(change, self.more))

    def whole(self) -> "Table":
        frames = list(self.frames())
        return replace(self, frame=pd.concat(frames) if len(frames) > 1 else frames[0], more=())


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "Time [s]" into its name and its unit."""
    found = _NAME_AND_UNIT.fullmatch(heading)
    return (found[1], (found[2] or found[3] or "").strip()) if found else (heading, "")


def is_counter(column: pd.Series) -> bool:
    """Whether a column counts rows: whole numbers that rise, mostly by one."""
    if column.dtype.kind in "mM":
        return False
    counts = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    counts = counts[column.notna().to_numpy()]
    if not len(counts) or not (np.abs(counts) < 2**53).all() or (counts % 1).any():
        return False
    steps = np.diff(counts)
    return bool(not len(steps) or ((steps > 0).all() and np.median(steps) == 1))


def _decimal_mark(body: str, delimiter: str) -> str | None:
    """Return the decimal mark, or None if it may mark thousands: then cells are read one by one."""
    marks = [mark for mark in ".," if mark in body]
    if delimiter == "," or not marks:
        return "."
    plainly_decimal = re.search(r"\b0[.,]\d|\d[.,](\d\d?|\d{4,})(?!\d)", body[: 2**16])
    return marks[0] if len(marks) == 1 and plainly_decimal else None


def _split(body: str, layout: Layout, strings: bool) -> pd.DataFrame:
    if not body or body.isspace():
        return pd.DataFrame(columns=range(layout.width), dtype=str)
    if layout.delimiter == SPACES and not strings:
        body = body.replace("'", '"')
    mark = None if strings else layout.decimal or _decimal_mark(body, layout.delimiter)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            frame = pd.read_csv(
                io.BytesIO(body.encode(errors="replace")),
                sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
                header=None,
                names=range(layout.width),
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=not strings,
                decimal=mark or ".",
                dtype=None if mark else str,
                keep_default_na=False,
                na_values=[""] if strings else ["", *NANS],
            )
        except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
            if "out of memory" in str(error):
                raise MemoryError from None
            detail = re.sub(
                r"line (\d+)",
                lambda found: f"line {int(found[1]) + layout.first_line}",
                str(error).split("C error: ")[-1].strip(),
            )
            raise InputError(f"Its rows are uneven ({detail}). {_REMEDY}") from None
    if layout.delimiter == SPACES and frame.iloc[:-1, -1].isna().any():
        _check_spaced_rows(body, layout)
    if strings:
        heights = np.ones(len(frame), np.int64)
        for _, column in frame.items() if '"' in body else ():  # A quoted cell may span lines.
            heights += column.fillna("").str.count("\n").to_numpy(np.int64)
        frame.index = pd.Index(layout.first_line + 1 + heights.cumsum() - heights, name=LINE)
    return frame


def _check_spaced_rows(body: str, layout: Layout) -> None:
    """Between spaces an empty cell leaves no trace, and would shift the cells after it."""
    for number, line in enumerate(body.splitlines()[:-1], layout.first_line + 1):
        if 0 < len(line.split()) < layout.width:
            raise InputError(
                f"Line {number} has {len(line.split())} of {layout.width} cells, and spaces do "
                "not show which is empty. Write NaN there, or separate the cells with commas."
            )


def _headings(frame: pd.DataFrame, layout: Layout) -> tuple[dict[int, str], dict[str, str]]:
    """Return the heading of each column that has a name or a value, and each heading's unit."""
    names, units = list(layout.names), list(layout.units)
    named = [i for i, name in enumerate(names) if name]
    used = [i for i in range(layout.width) if i not in named and frame[i].notna().any()]
    if names and used and used[-1] >= len(names):
        # R leaves the heading of its row numbers out.
        if used[-1] > len(names) or not is_counter(frame[0]):
            raise InputError(
                f"Its header names {len(names)} columns, but rows have {used[-1] + 1} cells. "
                f"{_REMEDY} Decimal commas need semicolons or tabs between the cells."
            )
        names, units, used = ["", *names], ["", *units], [0, *used]
    names, units = names + [""] * layout.width, units + [""] * layout.width
    kept = [i for i in range(layout.width) if names[i] or i in used]
    headings = numbered([from_text_cell(names[i]) or f"column{i + 1}" for i in kept])
    by_position = dict(zip(kept, headings, strict=True))
    return by_position, {heading: units[i] for i, heading in by_position.items()}


def _without_cut_row(body: str, delimiter: str, path: File) -> str:
    """Drop a last line that stops short of its last cell, as a logger that was killed leaves."""
    if body.endswith("\n") or not (end := body.rfind("\n") + 1):
        return body
    separator = None if delimiter == SPACES else delimiter
    before, last = body[body.rfind("\n", 0, end - 1) + 1 : end], body[end:]
    if not last.strip() or len(last.split(separator)) >= len(before.split(separator)):
        return body
    warn(f"The last line of {path} is cut short, and is left out.")
    return body[:end]


def one_a_line(line: str) -> str:
    """Put a line's cells below each other. An empty cell is a missing sample."""
    line = line.strip(" []")
    decimal_commas = re.search(r"\d,\d+ +-?\d", line[:1000]) is not None
    delimiter = next((d for d in ("\t;" if decimal_commas else "\t;,") if d in line), None)
    if delimiter is None:
        return re.sub(" +", "\n", line)
    line = line.rstrip(delimiter).replace(delimiter, "\n")
    return line.replace("\n\n", "\nNaN\n").replace("\n\n", "\nNaN\n")


def after_line(blocks: Iterable[str], line: int) -> Iterator[str]:
    """Yield blocks of text without their first lines."""
    for text in blocks:
        position = 0
        while line and position < len(text):
            position, line = text.find("\n", position) + 1 or len(text), line - 1
        if position < len(text):
            yield text[position:]


def parse_rows(path: File, bodies: Iterable[str], layout: Layout, strings: bool = False) -> Table:
    """Split blocks of text that hold only data rows. All but the first are split when asked for."""

    def split(body: str, lines_before: int) -> pd.DataFrame:
        if not strings:
            body = _COMMENT_LINE.sub("", body) if "#" in body else body
            body = _without_cut_row(body, layout.delimiter, path)
        if len(body) * layout.width > 2 * limits.CELLS_A_BLOCK:
            cells = body.count("\n") * layout.width
            limits.check(cells, limits.CELLS_A_BLOCK, "cells in a block of rows", _REMEDY)
        return _split(body, replace(layout, first_line=layout.first_line + lines_before), strings)

    def named(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[list(headings)].set_axis(list(headings.values()), axis="columns")

    def later(rows: int) -> Iterator[pd.DataFrame]:
        for body in bodies:
            frame = split(body, rows)
            if any(i not in headings and frame[i].notna().any() for i in frame.columns):
                raise InputError(f"Rows after row {rows:,} have cells of no column. {_REMEDY}")
            yield named(frame).set_axis(pd.RangeIndex(rows, rows + len(frame)))
            rows += len(frame)

    bodies = iter(bodies)
    body = next(bodies, "")
    frame = split(body, 0)
    headings, units = _headings(frame, layout)
    blank_lines = layout.delimiter == ONE_COLUMN and "\n\n" in body.strip()
    table = Table(named(frame), later(len(frame)), units, layout.preamble, bool(layout.names))
    decimal = {",": ".", ";": ","}.get(layout.delimiter, "")
    return replace(table, blank_lines=blank_lines, decimal=decimal)


def parse_text(
    path: File, blocks: Iterable[str], strings: bool = False, required: Sequence[str] = ()
) -> Table:
    """Find the table in blocks of text, and split it."""
    blocks = iter(blocks)
    first = next(blocks, "")
    layout = find_layout(first, strings=strings, required=required)
    bodies = after_line(itertools.chain(iter([first]), blocks), layout.first_line)
    return parse_rows(path, bodies, layout, strings)


def known_table(
    path: File,
    first_line: int,
    delimiter: str,
    names: Sequence[str],
    *,
    units: Sequence[str] = (),
    clean: Callable[[Iterator[str]], Iterable[str]] = iter,
    decimal: str = "",
) -> Table:
    """Split a device's export, whose layout is known. `clean` takes out what is no data row."""
    limits.check(len(names), limits.CHANNELS, "columns")
    width = len(names) + (delimiter != SPACES)  # Many exports end each row with the delimiter.
    layout = Layout(delimiter, list(names), list(units), width, first_line, [], decimal)
    return parse_rows(path, clean(after_line(text_blocks(path), first_line)), layout)


def load_table(
    path: Path, *, strings: bool = False, required: Sequence[str] = (), head_only: bool = False
) -> Table:
    """Find and split the table in a text file or a workbook."""
    with open(path, "rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("It is an old or a locked Excel file. Save it as plain .xlsx or as CSV.")
    if magic == b"PK\x03\x04":
        from ppg2ecg.io.tables.workbook import read_workbook

        return replace(parse_text(path, [read_workbook(path)], strings, required), decimal=".")
    blocks: Iterable[str]
    if strings:
        blocks = [read_text(path, limits.TABLE_BYTES, typed=True)]
    else:
        blocks = ["\n".join([*read_head(path).lines, ""])] if head_only else text_blocks(path)
    return parse_text(path, blocks, strings, required)
