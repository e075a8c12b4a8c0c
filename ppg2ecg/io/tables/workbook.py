"""An .xlsx workbook as delimited text, so that it passes through the same reader as a CSV."""

import csv
import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError, warn

_REMEDY = "Save the table as CSV."


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def _check_cells(archive: zipfile.ZipFile) -> None:
    """Count the cells by their tags, which is a hundred times as fast as reading them."""
    cells = 0
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as sheet:
            while chunk := sheet.read(2**22):
                cells += chunk.count(b"</c>") + chunk.count(b":c>")
                limits.check(cells, limits.WORKBOOK_CELLS, "or more cells", _REMEDY)


def _sheet_text(sheet: Any, budget: int) -> tuple[str, int]:
    """Return a sheet's text and its number of cells, ignoring the size that it claims."""
    sheet.reset_dimensions()
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += max(len(row), 1)
        if cells > budget or text.tell() > limits.WORKBOOK_BYTES:
            raise InputError(
                f"It is past the limit of {limits.WORKBOOK_CELLS:,} cells or "
                f"{limits.WORKBOOK_BYTES:,} characters. {_REMEDY}"
            )
        values = [_text(value) for value in row]
        while values and not values[-1]:
            values.pop()
        writer.writerow(values or [""])
    return text.getvalue(), cells


def _padded(text: str) -> str:
    """Give all rows the same number of cells, as a spreadsheet's own export does."""
    rows = list(csv.reader(io.StringIO(text), delimiter="\t"))
    width = max(map(len, rows))
    limits.check(width * len(rows), limits.WORKBOOK_CELLS, "cells", _REMEDY)
    padded = io.StringIO()
    writer = csv.writer(padded, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return padded.getvalue()


def read_workbook(path: Path) -> str:
    """Return the largest visible sheet as tab-separated text. Formulas give their saved values."""
    import openpyxl

    sheets, budget = {}, limits.WORKBOOK_CELLS
    with limits.damaged("an .xlsx workbook", _REMEDY), open(path, "rb") as file:
        with zipfile.ZipFile(file) as archive:
            limits.check_zip(archive, limits.WORKBOOK_BYTES)
            _check_cells(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    text, cells = _sheet_text(sheet, budget)
                    budget -= cells
                    if text.strip('"\n'):
                        sheets[sheet.title] = text
        if not sheets:
            raise InputError("The workbook has no sheet with data. Export it again.")
        title = max(sheets, key=lambda name: len(sheets[name]))
        text = _padded(sheets[title])
    if sum(2 * other.count("\n") > text.count("\n") for other in sheets.values()) > 1:
        warn(f"{path} has several sheets of data, and only {title!r} is read.")
    return text
