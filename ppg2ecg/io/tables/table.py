"""Tables as people save them, read in one place; and CSV that is safe to open in a spreadsheet."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike, atomic, existing
from ppg2ecg.errors import InputError, about
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import is_counter, load_table, split_unit as split_unit
from ppg2ecg.io.tables.time_column import Clock
from ppg2ecg.io.text import as_text_cell, from_text_cell

_PATH_COLUMNS = ("record", "path", "file", "video", "reference")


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
    """Read delimited text, also packed, or an .xlsx workbook, however it was saved.

    Column names come back trimmed and in lower case, with a unit in brackets or in a units row
    moved to `frame.attrs["units"]`. Without a header they are "column1", "column2" and so on.
    Empty rows and an unnamed index column are dropped.

    Args:
        path: The file.
        strings: Keep every cell as trimmed text, "" where empty, so that "007" and "NA" survive.
            Otherwise columns of numbers become numbers, with NaN where empty.
        required: Columns that must be there.

    Returns:
        The table as a DataFrame.

    Examples:
        >>> _ = Path("table.csv").write_text("Time [ms];PPG\\n0;0,5\\n8;0,25\\n")
        >>> frame = read_table("table.csv")
        >>> frame["ppg"].tolist(), frame.attrs["units"]["time"]
        ([0.5, 0.25], 'ms')
    """
    return _read(path, strings, required).reset_index(drop=True)


def read_rows(path: PathLike, required: Sequence[str], numbers: Sequence[str] = ()) -> pd.DataFrame:
    """Read a table that a person made, as `read_table` does with `strings`.

    The index is each row's line in the file, for messages. Those of the columns `numbers` that it
    has become floats, with NaN where empty.
    """
    return _read(path, True, required, numbers)


def _read(
    path: PathLike, strings: bool, required: Sequence[str], numbers: Sequence[str] = ()
) -> pd.DataFrame:
    required, file = [name.lower() for name in required], existing(path, "the table")
    with about(path):
        table = load_table(file, strings=strings, required=required).whole()
        frame = table.frame.dropna(how="all")
        frame = frame if strings else frame.reset_index(drop=True)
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
            result = result[(result != "").any(axis="columns")].copy()
        for name in (name for name in numbers if name in result):
            result[name] = cells.parse_numbers(result[name], table.decimal).astype(float)
    result.attrs["headings"] = dict(zip(names, frame.columns, strict=True))
    result.attrs["units"] = {
        name: unit or table.units[heading]
        for name, heading, (_, unit) in zip(names, frame.columns, parts, strict=True)
    }
    return result


def table_times(frame: pd.DataFrame) -> Floats | None:
    """Return the time column of a table from `read_table`, in seconds from its first row.

    It may hold seconds, other stated or epoch units, clock times or dates. The times are as
    written, not made even, and NaN where empty.

    Returns:
        The times in seconds, or None if there is no time column.

    Examples:
        >>> import pandas as pd
        >>> table_times(pd.DataFrame({"time_ms": [1000, 1500, 2000]}))
        array([0. , 0.5, 1. ])
    """
    clock = Clock.find(frame, frame.attrs.get("units", {}), None)
    return None if clock is None else clock.seconds(frame)


def _escape(value: Any) -> Any:
    return as_text_cell(str(value)) if isinstance(value, str | Path) else value


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write UTF-8 CSV with a header and no index, whole or not at all.

    Text that starts like a formula gets a leading apostrophe, which `read_table` takes off again.

    Examples:
        >>> import pandas as pd
        >>> write_table(pd.DataFrame({"note": ["=1+1"]}), "notes.csv")
        >>> Path("notes.csv").read_text().split()
        ['note', "'=1+1"]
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
