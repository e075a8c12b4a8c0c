"""The files of EmotiBit's DataParser, one a signal. PG, PI and PR are its three lights.

A row has the computer's time, which is fitted afterwards, and the device's, which has no date.
"""

from dataclasses import replace

from ppg2ecg.io.reader import Reader, Request, unix_start
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import load_table
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.time_units import EPOCH_S


def open_parsed(request: Request) -> Reader | None:
    table = load_table(request.path)
    columns = {name.lower(): name for name in table.frame}
    lights = [columns[tag] for tag in ("pg", "pi", "pr") if tag in columns]
    if not lights or (clock := columns.get("emotibittimestamp")) is None:
        return None
    dated = columns.get("localtimestamp") or columns.get("epochtimestamp") or clock
    first = cells.numbers(table.frame[[dated, clock]].dropna().head(1).iloc[:, 0])
    first_s = cells.numbers(table.frame[clock].dropna().head(1)) / 1000
    table = table.mapped(lambda block: block[[clock, *lights]].rename(columns={clock: "time_ms"}))
    reader = table_reader(
        request.path, "EmotiBit", table, request.fs, relabel=lambda c: replace(c, sensor="PPG")
    )
    if len(first) and dated != clock and EPOCH_S[0] < first[0] < EPOCH_S[1]:
        later_s = reader.meta.pop("time_origin_s", first_s[0]) - first_s[0]
        reader.meta |= unix_start(first[0] + later_s)
    return reader
