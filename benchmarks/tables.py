"""Tables, their cells, and their places in the validation page."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from filelock import FileLock
from numpy.typing import ArrayLike

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
PLACE = re.compile(r"^<!-- table: ([\w-]+) -->\n(.*?)^<!-- end -->$", re.MULTILINE | re.DOTALL)
NOTHING = "n/a"

Row = dict[str, object]
"""Each cell under its column's heading."""
Tables = Iterator[tuple[str, list[Row]]]


def number(value: float, digits: int = 1) -> str:
    return f"{value:z.{digits}f}" if np.isfinite(value) else NOTHING


def percent(shares: ArrayLike, digits: int = 0) -> str:
    """A share, or the mean of several, or the share that is true."""
    value = 100 * np.mean(shares) if np.size(shares) else np.nan
    return f"{value:.{digits}f} %" if np.isfinite(value) else NOTHING


def count(hits: ArrayLike) -> str:
    return f"{np.count_nonzero(hits)} of {np.size(hits)}"


def beside(value: float, baseline: float, digits: int = 2) -> str:
    return f"{number(value, digits)} ({number(baseline, digits)})"


def markdown(rows: list[Row]) -> str:
    if not rows:
        raise ValueError("A table has no rows.")
    header = list(rows[0])
    lines = [header, *([str(row[key]) for key in header] for row in rows)]
    first, *rest = ("| " + " | ".join(line) + " |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def write(name: str, rows: list[Row], page: Path = PAGE) -> None:
    """Replace one table, and nothing else. Other runs may be writing theirs meanwhile."""
    table = markdown(rows)
    with FileLock(Path(tempfile.gettempdir(), f"ppg2ecg-{page.name}.lock")):
        text = page.read_text("utf-8")
        places = [x for x in PLACE.finditer(text) if x[1] == name]
        if len(places) != 1 or "<!--" in places[0][2]:
            raise ValueError(f"{page} must hold one <!-- table: {name} -->, then <!-- end -->.")
        start, end = places[0].span(2)
        new = page.with_name(f".{page.name}.new")
        new.write_text(f"{text[:start]}\n{table}\n\n{text[end:]}", "utf-8", newline="\n")
        new.replace(page)
