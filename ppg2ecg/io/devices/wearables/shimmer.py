"""Shimmer's exports. Each heading begins with the unit's name, which may be any word, even ECG."""

import re
from dataclasses import replace

from ppg2ecg.io.channels import Channel, numbered
from ppg2ecg.io.devices.lines import cells_of, delimiter_of, first_match
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.parse import Table, known_table, load_table
from ppg2ecg.io.tables.record import table_reader

_TIME = re.compile(r"(.*?)(System_)?Timestamp", re.IGNORECASE)
_SENSORS = {
    r"status|to_?hr|ibi": "other",
    r"ecg\w*ll.ra": "II",
    r"ecg\w*la.ra": "I",
    r"ecg\w*ll.la": "III",
    r"ecg": "V",
    r"ppg": "PPG",
    r"accel": "ACC",
}
"""What the rest of a heading says. The limb leads are named by their electrodes."""


def _table(request: Request) -> Table:
    """Consensys writes a row of headings. Older programs give unit, signal and scale a row each."""
    lines = request.head.lines
    scales = first_match(lines[:6], r"(\W*(RAW|CAL|UNCAL)\b)+\W*$")
    if not scales or scales + 1 >= len(lines):
        return load_table(request.path)
    delimiter = delimiter_of(lines[scales])
    above = next((line for line in lines[scales - 1 :: -1] if re.search(r"\w", line)), "")
    signals, kinds, units = (cells_of(x, delimiter) for x in (above, *lines[scales : scales + 2]))
    names = ["_".join([*s.split(), kind]) for s, kind in zip(signals, kinds, strict=False)]
    return known_table(request.path, scales + 2, delimiter, numbered(names), units=units)


def open_export(request: Request) -> Reader | None:
    table = _table(request)
    times = {name: found for name in table.frame.columns if (found := _TIME.match(name))}
    if not times:
        return None
    # The calibrated time of the unit itself is the even one. The computer's jitters.
    clock = min(times, key=lambda name: (not name.endswith("_CAL"), bool(times[name][2])))
    prefixes = sorted({found[1] for found in times.values()}, key=len, reverse=True)
    headings = set(table.frame.columns)

    def relabel(channel: Channel) -> Channel:
        name = channel.description
        signal = next((name.removeprefix(p) for p in prefixes if name.startswith(p)), name)
        sensor = next((s for key, s in _SENSORS.items() if re.search(key, signal, re.I)), "other")
        is_copy = re.sub(r"_(UNCAL|RAW)$", "_CAL", name) in headings - {name}
        return replace(channel, sensor="other" if is_copy else sensor)

    others = [name for name in times if name != clock]
    unit = table.units.get(clock, "").replace("mSecs", "ms")
    table = table.mapped(lambda block: block.drop(columns=others).rename(columns={clock: "time"}))
    table = replace(table, units={**table.units, "time": unit}, preamble=())
    return table_reader(request.path, "Shimmer", table, request.fs, relabel=relabel)
