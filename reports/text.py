"""Values as the text that both formats show."""

import math
import re
import unicodedata
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

MISSING = "\N{EN DASH}"

_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SPACES = re.compile("[\t\r\x0b\x0c]")
_FIGURES = re.compile(r"[<>\u2264\u2265]? ?[-+\u2212]?\d[-+\u2212\u2013\u00b1\d.,e%()\[\] to]*")


def printable(text: str) -> str:
    """Replace what no font shows: control characters, and the bytes of a mis-encoded name."""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("\ufffd", _SPACES.sub(" ", text)))


def _is_fraction(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, Integral)


def _decimals(values: list[float]) -> int:
    """Choose one number of decimals for a column: about three digits of its largest value."""
    finite = [abs(value) for value in values if math.isfinite(value)]
    largest = max(finite, default=0.0)
    if largest > 1 and all(value == round(value) for value in finite):
        return 0
    return 3 if largest < 2 else 2 if largest < 10 else 1 if largest < 1000 else 0


def as_text(value: object, decimals: int | None = None) -> str:
    """Show one value: a dash if it is missing, and a float to a few digits."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        number = float(value)
        decimals = _decimals([number]) if decimals is None else decimals
        if decimals == 3 and 0 < abs(number) < 0.0005:
            return f"{number:.1e}"
        return f"{number:z.{decimals}f}"
    return printable(str(value))


@dataclass(frozen=True)
class Column:
    """A table's column, ready to print. A numeric one is set flush right."""

    header: str
    cells: list[str]
    numeric: bool


def _column(name: object, values: list[object]) -> Column:
    decimals = _decimals([float(str(value)) for value in values if _is_fraction(value)])
    cells = [as_text(value, decimals) for value in values]
    filled = [cell for cell in cells if cell not in ("", MISSING)]
    parts = name if isinstance(name, tuple) else (name,)
    header = " ".join(as_text(part) for part in parts if part not in (None, ""))
    return Column(header, cells, all(_FIGURES.fullmatch(cell) for cell in filled))


def columns(frame: pd.DataFrame) -> list[Column]:
    """Turn a frame into text, led by its index unless that only numbers the rows."""
    index = frame.index
    shown = any(index.names) or (len(index) > 0 and not pd.api.types.is_integer_dtype(index))
    levels = [index.get_level_values(i) for i in range(index.nlevels if shown else 0)]
    return [
        *(_column(level.name, level.tolist()) for level in levels),
        *(_column(name, values.tolist()) for name, values in frame.items()),
    ]
