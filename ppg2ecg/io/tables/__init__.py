"""Tables as people save them, and CSV that is safe to open."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.io.tables.table import read_table, table_times, write_table

__all__ = ["read_table", "table_times", "write_table"]

__getattr__ = exports(
    __name__,
    {
        "read_table": "ppg2ecg.io.tables.table",
        "table_times": "ppg2ecg.io.tables.table",
        "write_table": "ppg2ecg.io.tables.table",
    },
)
