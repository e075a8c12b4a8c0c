"""A CSV table of numbers that is written as it is found."""

from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike


def append_rows(path: Path, columns: Mapping[str, ArrayLike | None]) -> None:
    """Add rows, after the header if the file is new. Columns that are None are left out."""
    import pandas as pd

    table = pd.DataFrame({name: x for name, x in columns.items() if x is not None})
    table.round(6).to_csv(
        path, mode="a", header=not path.exists(), index=False, lineterminator="\n"
    )
