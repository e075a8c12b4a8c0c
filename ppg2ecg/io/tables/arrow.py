"""A faster way through a long block of plain numbers, where pyarrow is installed."""

import re

import pandas as pd

LEAST_CHARACTERS = 2**20
_PLAIN = re.compile(r"[-+\d.,;|eEnNa\t\n ]*")


def split_numbers(body: str, delimiter: str, width: int, decimal: str) -> pd.DataFrame | None:
    """Return what pandas would make of the rows, or None for pandas to read or to refuse them."""
    if len(body) < LEAST_CHARACTERS or delimiter == " " or not _PLAIN.fullmatch(body, 0, 2**12):
        return None
    try:
        import pyarrow as pa
        from pyarrow import csv
    except ImportError:
        return None
    try:
        table = csv.read_csv(
            pa.py_buffer(body.encode()),
            csv.ReadOptions(use_threads=False, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(null_values=["", "nan", "NaN"], decimal_point=decimal),
        )
    except pa.ArrowException:
        return None
    kinds = (pa.int64(), pa.float64(), pa.null())
    if table.num_columns > width or any(kind not in kinds for kind in table.schema.types):
        return None
    columns = {i: x.to_numpy() for i, x in enumerate(table.columns) if x.type != pa.null()}
    frame = pd.DataFrame(columns, pd.RangeIndex(table.num_rows), copy=False)
    return frame if len(columns) == width else frame.reindex(columns=range(width))
