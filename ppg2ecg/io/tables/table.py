"""Tables as people save them, read in one place; and CSV that is safe to open in a spreadsheet."""

import difflib
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppg2ecg._util import limits
from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.files import PathLike, atomic
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.layout import ONE_COLUMN, SPACES, Layout, find_layout
from ppg2ecg.io.text import as_text_cell, from_text_cell, read_text

_COMMENT_LINE = re.compile(r"^[ \t]*#(?![A-Z/0]+[!?]|N/A).*\n?", re.MULTILINE)
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_PATH_COLUMNS = ("record", "path", "file", "video", "reference")
_REMEDY = "Give every row as many cells as the header, and quote cells that hold the delimiter."


@dataclass(frozen=True)
class Table:
    """A table before its cells are converted. The frame's columns are the headings as written."""

    frame: pd.DataFrame
    units: dict[str, str]
    preamble: list[str]
    has_header: bool
    blank_lines: bool


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "Time [s]" into its name and its unit."""
    found = _NAME_AND_UNIT.fullmatch(heading)
    return (found[1], (found[2] or found[3] or "").strip()) if found else (heading, "")


def _text_of(path: Path, strings: bool) -> str:
    with open(path, "rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("It is an old or a locked Excel file. Save it as plain .xlsx or as CSV.")
    if magic == b"PK\x03\x04":
        from ppg2ecg.io.tables.workbook import read_workbook

        return read_workbook(path)
    text, sure = read_text(path, limits.TABLE_BYTES)
    if strings and not sure:
        warn(f"{path} is not UTF-8, so letters beyond A-Z may be misread. Save it as UTF-8.")
    return text


def _after_line(text: str, line: int) -> str:
    position = 0
    for _ in range(line):
        position = text.find("\n", position) + 1 or len(text)
    return text[position:]


def _decimal_mark(body: str, delimiter: str) -> str | None:
    """Return the decimal mark, or None if it may mark thousands: then cells are read one by one."""
    marks = [mark for mark in ".," if mark in body]
    if delimiter == "," or not marks:
        return "."
    plainly_decimal = re.search(r"\b0[.,]\d|\d[.,](\d\d?|\d{4,})(?!\d)", body[: 2**16])
    return marks[0] if len(marks) == 1 and plainly_decimal else None


def _parse(body: str, layout: Layout, strings: bool) -> pd.DataFrame:
    if not body.strip():
        return pd.DataFrame(columns=range(layout.width), dtype=str)
    if layout.delimiter == SPACES and not strings:
        body = body.replace("'", '"')
    mark = None if strings else _decimal_mark(body, layout.delimiter)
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
                decimal=mark or ".",
                dtype=None if mark else str,
                keep_default_na=False,
                na_values=[""] if strings else ["", "nan", "NaN"],
            )
        except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
            detail = re.sub(
                r"line (\d+)",
                lambda found: f"line {int(found[1]) + layout.first_line}",
                str(error).split("C error: ")[-1].strip(),
            )
            raise InputError(f"Its rows are uneven ({detail}). {_REMEDY}") from None
    if layout.delimiter == SPACES and frame.iloc[:-1, -1].isna().any():
        _check_spaced_rows(body, layout)
    return frame


def _check_spaced_rows(body: str, layout: Layout) -> None:
    """Between spaces an empty cell leaves no trace, and would shift the cells after it."""
    for number, line in enumerate(body.splitlines()[:-1], layout.first_line + 1):
        if 0 < len(line.split()) < layout.width:
            raise InputError(
                f"Line {number} has {len(line.split())} of {layout.width} cells, and spaces do "
                "not show which is empty. Write NaN there, or separate the cells with commas."
            )


def is_counter(column: pd.Series) -> bool:
    """Whether a column counts rows: whole numbers that rise, mostly by one."""
    counts = pd.to_numeric(column, errors="coerce").to_numpy(dtype=np.float64)[column.notna()]
    if not len(counts) or not (np.abs(counts) < 2**53).all() or (counts % 1).any():
        return False
    steps = np.diff(counts)
    return bool(not len(steps) or ((steps > 0).all() and np.median(steps) == 1))


def _name_columns(frame: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, dict[str, str]]:
    names, units = list(layout.names), list(layout.units)
    used = [i for i in range(layout.width) if frame[i].notna().any()]
    if names and used and used[-1] >= len(names):
        # R leaves the heading of its row numbers out.
        if used[-1] > len(names) or not is_counter(frame[0]):
            raise InputError(
                f"Its header names {len(names)} columns, but rows have {used[-1] + 1} cells. "
                f"{_REMEDY} Decimal commas need semicolons or tabs between the cells."
            )
        names, units = ["", *names], ["", *units]
    names += [""] * layout.width
    kept = [i for i in range(layout.width) if names[i] or i in used]
    headings = numbered([from_text_cell(names[i]) or f"column{i + 1}" for i in kept])
    frame = frame[kept].set_axis(headings, axis="columns")
    return frame, {
        name: (units[i : i + 1] or [""])[0] for name, i in zip(headings, kept, strict=True)
    }


def _without_cut_row(body: str, delimiter: str, path: Path) -> str:
    """Drop a last line that stops short of its last cell, as a logger that was killed leaves."""
    if body.endswith("\n") or not (end := body.rfind("\n") + 1):
        return body
    separator = None if delimiter == SPACES else delimiter
    before, last = body[body.rfind("\n", 0, end - 1) + 1 : end], body[end:]
    if not last.strip() or len(last.split(separator)) >= len(before.split(separator)):
        return body
    warn(f"The last line of {path} is cut short, and is left out.")
    return body[:end]


def load_table(
    path: Path, *, strings: bool = False, required: Sequence[str] = (), head_only: bool = False
) -> Table:
    """Find and split the table in a text file or a workbook."""
    text = _text_of(path, strings)
    if head_only and len(text) > 2**16:
        text = text[: text.rfind("\n", 0, 2**16) + 1]
    layout = find_layout(text, strings=strings, required=required)
    body = _after_line(text, layout.first_line)
    del text
    if not strings and "#" in body:
        body = _COMMENT_LINE.sub("", body)
    if not strings:
        body = _without_cut_row(body, layout.delimiter, path)
    frame, units = _name_columns(_parse(body, layout, strings), layout)
    blank_lines = layout.delimiter == ONE_COLUMN and "\n\n" in body.strip()
    return Table(frame, units, layout.preamble, bool(layout.names), blank_lines)


def _as_text(column: pd.Series) -> pd.Series:
    """Return trimmed text, with one spelling of each accented letter except in file names."""
    text = column.fillna("").astype(str).str.strip().map(from_text_cell).astype(str)
    return text if str(column.name).lower() in _PATH_COLUMNS else text.str.normalize("NFC")


def _converted(column: pd.Series) -> pd.Series:
    """Return a column as numbers, or as text if it is not mostly numbers."""
    try:
        return cells.parse_numbers(column)
    except InputError:
        head = cells.texts(column).head(200)
        if 2 * head.str.fullmatch(r"[-+\d.,eE]+").sum() > (head != "").sum():
            raise
        return _as_text(column)


def _check_required(names: Sequence[str], required: Sequence[str]) -> None:
    for name in required:
        if f"{name}#1" in names:
            raise InputError(f"It has several columns named {name!r}. Keep one of them.")
        if name not in names:
            close = difflib.get_close_matches(name, [n for n in names if n not in required], n=1)
            hint = f" Is {close[0]!r} misspelt?" if close else ""
            raise InputError(
                f"It has no column {name!r} (its columns: {', '.join(names)[:300]}). "
                f"Give it a header with: {', '.join(required)}.{hint}"
            )


def read_table(
    path: PathLike, *, strings: bool = False, required: Sequence[str] = ()
) -> pd.DataFrame:
    """Read delimited text (plain or gzipped) or an .xlsx workbook, however it was saved.

    Column names come back trimmed and in lower case, with a unit in brackets or in a units row
    moved to `frame.attrs["units"]`. Without a header they are "column1", "column2" and so on.
    Empty rows and an unnamed index column are dropped.

    Args:
        path: The file.
        strings: Keep every cell as trimmed text, "" where empty, so that "007" and "NA" survive.
            Otherwise columns of numbers become numbers, with NaN where empty.
        required: Columns that must be there.
    """
    required = [name.lower() for name in required]
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path to the table.")
    with about(path):
        table = load_table(Path(path), strings=strings, required=required)
        frame = table.frame.dropna(how="all").reset_index(drop=True)
        first = next(iter(frame.columns), "")
        unnamed = table.has_header and first.lower() in ("column1", "unnamed: 0")
        if unnamed and frame.shape[1] > 1 and is_counter(frame[first]):
            frame = frame.drop(columns=first)
        parts = [(h, "") if strings else split_unit(h) for h in frame.columns]
        names = numbered([name.lower() for name, _ in parts])
        _check_required(names, required)
        result = pd.DataFrame(
            {
                name: _as_text(column) if strings else _converted(column)
                for name, (_, column) in zip(names, frame.items(), strict=True)
            }
        )
    if strings:
        result = result[(result != "").any(axis="columns")].reset_index(drop=True)
    result.attrs["units"] = {
        name: unit or table.units[heading]
        for name, heading, (_, unit) in zip(names, frame.columns, parts, strict=True)
    }
    return result


def table_times(frame: pd.DataFrame) -> Floats | None:
    """Return the time column of a table from `read_table`, in seconds from its first row.

    It may hold seconds, other stated or epoch units, clock times or dates. The times are as
    written, not made even, and NaN where empty. Returns None if there is no time column.
    """
    from ppg2ecg.io.tables.time_column import find_times

    found = find_times(frame, frame.attrs.get("units", {}), None)
    return None if found is None else found.seconds


def _escape(value: Any) -> Any:
    return as_text_cell(str(value)) if isinstance(value, str | Path) else value


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write UTF-8 CSV with a header and no index, whole or not at all.

    Text that starts like a formula gets a leading apostrophe, which `read_table` takes off again.
    """

    with atomic(path) as staged:
        _write_rows(frame, staged, header=True)


def append_rows(path: Path, columns: Mapping[str, ArrayLike | None]) -> None:
    """Add rows to a staged file, after the header if it is new. None leaves a column out."""
    table = pd.DataFrame({name: x for name, x in columns.items() if x is not None})
    _write_rows(table.round(6), path, header=not path.exists())


def _write_rows(frame: pd.DataFrame, path: Path, *, header: bool) -> None:
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_escape))
    safe.to_csv(
        path,
        mode="w" if header else "a",
        header=[_escape(str(name)) for name in frame.columns] if header else False,
        index=False,
        encoding="utf-8",
        errors="replace",
        lineterminator="\n",
        compression=None,
    )
