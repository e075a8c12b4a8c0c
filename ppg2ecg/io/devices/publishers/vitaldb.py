"""VitalDB's CSV: tracks named `device/track`. A lone waveform has times in its first two rows."""

from ppg2ecg.io.devices.lines import cells_of, decimal, delimiter_of
from ppg2ecg.io.reader import Reader, Request, simplest
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader


def open_tracks(request: Request) -> Reader | None:
    """A table with a time in every row is an ordinary one."""
    lines = request.head.lines
    delimiter = delimiter_of(lines[0])
    names, *rows = (cells_of(line, delimiter) for line in lines[:5])
    if [bool(row[0]) for row in rows] != [True, True, False, False]:
        return None
    first_s, second_s = (decimal(row[0], "time") for row in rows[:2])
    if second_s <= first_s:
        return None
    table = known_table(request.path, 1, delimiter, names)
    fs = simplest(1 / (second_s - first_s), 1e-6)
    reader = table_reader(request.path, "VitalDB", table, request.fs, stated_fs=fs)
    reader.meta["time_origin_s"] = first_s
    return reader
