"""What a cell's text means: a number in any usual spelling, a time, or nothing."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, as_samples
from ppg2ecg.errors import InputError

NANS = ("nan", "NaN", "-nan", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind")
"""As programs print it. The last four are Microsoft's C library's."""
MISSING = ("", "-", "--", "?", ".", "na", "n/a", "#n/a", "nat", "null", "none", *NANS)
LINE = "line"
"""The name of an index that holds each row's line in its file, counted from 1."""

_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?inf", re.IGNORECASE)
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{4}"
_DAY = rf"{DATE}|\d+ days?,?"
_TIME = re.compile(
    rf"\[?({_DAY})?[ T]*\d+(:\d+)+([.,]\d*)?( *[a-z]{{1,4}})?( *[-+][\d:]+)?( +({_DAY}))?\]?",
    re.IGNORECASE,
)
_NOT_A_NUMBER = "is not a number. Correct that cell or leave it empty."
_GROUPED = r"[-+]?\d{1,3}(?:%s\d{3})+%s\d+"


def clean(cell: str) -> str:
    """Drop stray spaces, and quotes round the whole cell."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return cell[1:-1].strip()
    return cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    """Whether a cleaned cell is a number or a time, and so no heading."""
    return bool(_NUMBER.fullmatch(cell) or _TIME.fullmatch(cell))


def texts(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, with "" where it is missing."""
    text = column.astype(object).where(column.notna(), "").astype(str)
    text = text.str.strip(" \t\xa0\u202f'\"")
    return text.where(~text.str.lower().isin(MISSING), "")


def has_numbers(column: pd.Series) -> bool:
    """Whether any of a column's first cells is a number or a time."""
    return column.dtype.kind in "fiu" or any(map(is_value, texts(column.dropna().head(200))))


def refuse_cell(column: pd.Series, bad: ArrayLike, problem: str) -> NoReturn:
    """Name the first cell of a column that `bad` marks."""
    row = int(np.argmax(np.asarray(bad)))
    number = column.index[row] if column.index.dtype.kind == "i" else row
    where = f"line {number}" if column.index.name == LINE else f"data row {number + 1}"
    raise InputError(
        f"Column {column.name!r} holds {str(column.iloc[row])[:40]!r} in {where}, which {problem}"
    )


def _check_thousands(column: pd.Series, text: pd.Series) -> None:
    """Refuse "1,023" beside "987": it is more likely a thousand than a decimal."""
    marked = text.str.contains(r"[.,]")
    plain = text[~marked].str.lstrip("+-").str.len()
    doubtful = text[marked].str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
    if marked.any() and doubtful.all() and (plain == 3).any():
        refuse_cell(
            column,
            marked,
            "may have a thousands separator or a decimal mark. Save the numbers without "
            "thousands separators.",
        )


def _with_decimal_points(column: pd.Series, text: pd.Series, decimal: str) -> pd.Series:
    commas, points = text.str.contains(",", regex=False), text.str.contains(".", regex=False)
    if (commas & points).any():
        if text[commas & points].str.fullmatch(_GROUPED % (",", r"\.")).all():
            return text.str.replace(",", "")
        if text[commas & points].str.fullmatch(_GROUPED % (r"\.", ",")).all():
            return text.str.replace(".", "").str.replace(",", ".")
    elif commas.any() and points.any():
        rarer = commas if commas.sum() < points.sum() else points
        refuse_cell(column, rarer, "has another decimal mark than the rest. Use one throughout.")
    if decimal != ("," if commas.any() else "."):
        _check_thousands(column, text)
    return text.str.replace(",", ".") if commas.any() else text


def parse_numbers(column: pd.Series, decimal: str = "") -> pd.Series:
    """Return a column as numbers, integers staying exact, or name a cell that is none.

    `decimal` is a mark that is known not to separate thousands.
    """
    if column.dtype.kind in "fiu":
        return column
    if not has_numbers(column) and (head := texts(column.dropna().head(200)) != "").any():
        refuse_cell(column.dropna(), head, _NOT_A_NUMBER)
    text = texts(column).str.replace("\u2212", "-")
    numbers = pd.to_numeric(_with_decimal_points(column, text, decimal), errors="coerce")
    if (bad := numbers.isna() & (text != "")).any():
        refuse_cell(column, bad, _NOT_A_NUMBER)
    return numbers


def numbers(column: pd.Series) -> Floats:
    """Return a column as floats with NaN where it is missing, or name a cell that is no number."""
    return as_samples(parse_numbers(column).to_numpy(np.float64))


def loosely(column: pd.Series) -> Floats:
    """Read cells as numbers, with NaN for any that is none, to judge what a table is."""
    if column.dtype.kind in "fiu":
        return np.asarray(column.to_numpy(np.float64))
    values = pd.to_numeric(texts(column).str.replace(",", "."), errors="coerce")
    return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
