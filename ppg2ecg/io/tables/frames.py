"""Tables whose columns have their types already: a DataFrame, or a Parquet file."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.parse import Table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.time_units import is_time_name

_CELLS_A_BATCH = 2**21
_LONGEST_TIME = 64  # characters


def _plain(frame: pd.DataFrame, first_row: int = 0) -> pd.DataFrame:
    """Make an index of times a column, and give every column a name and a NumPy type."""
    index = frame.index
    if index.dtype.kind in "mMf" or is_time_name(str(index.name)):
        frame = frame.rename_axis(index.name or "time").reset_index(allow_duplicates=True)
    names = [f"column{n + 1}" if isinstance(n, int) else str(n) for n in frame.columns]
    frame = frame.set_axis(numbered(names), axis="columns")
    nullable = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "b" or (dtype.kind in "fiu" and frame[name].hasnans)
    ]
    frame = frame.astype(dict.fromkeys(nullable, "float64"))
    return frame.set_axis(pd.RangeIndex(first_row, first_row + len(frame)))


def open_frame(frame: pd.DataFrame, fs: float | None) -> Reader:
    units = {str(name): str(unit) for name, unit in frame.attrs.get("units", {}).items()}
    return table_reader(Path("DataFrame"), "DataFrame", Table(_plain(frame), units=units), fs)


def _batches(path: Path) -> Iterator[pd.DataFrame]:
    """Yield the columns of numbers and times. Text is read as a dictionary, which cannot swell."""
    import pyarrow as pa
    from pyarrow import parquet

    with limits.damaged("a Parquet file"):
        schema = parquet.read_schema(path)
        kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_temporal)
        texts = [f.name for f in schema if "string" in str(f.type) and is_time_name(f.name)]
        names = [f.name for f in schema if any(kind(f.type) for kind in kinds) or f.name in texts]
        limits.check(len(schema), limits.CHANNELS, "columns")
        with parquet.ParquetFile(path, read_dictionary=texts) as file:
            facts, rows = file.metadata, 0
            limits.check(facts.num_rows * len(names), limits.TABLE_NUMBERS // 3, "numbers")
            for group in map(facts.row_group, range(facts.num_row_groups)):
                limits.check(group.total_byte_size, limits.TABLE_BYTES, "bytes when unpacked")
            size = _CELLS_A_BATCH // max(len(names), 1)
            for batch in file.iter_batches(size, columns=names, use_threads=False):
                frame = batch.to_pandas(use_threads=False)
                for name in set(texts) & set(frame.columns):
                    longest = max(map(len, frame[name].cat.categories), default=0)
                    limits.check(longest, _LONGEST_TIME, "characters in a time")
                    frame[name] = frame[name].astype(object)
                yield _plain(frame, rows)
                rows += len(frame)


def open_parquet(request: Request) -> Reader:
    try:
        batches = _batches(request.path)
        table = Table(next(batches, pd.DataFrame()), batches)
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Install it with: pip install 'ppg2ecg[parquet]'."
        ) from None
    return table_reader(request.path, "Parquet", table, request.fs)
