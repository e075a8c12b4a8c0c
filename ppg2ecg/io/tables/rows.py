"""A table on its side: each line holds all the samples of one channel."""

import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.io.channels import numbered
from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.layout import ONE_COLUMN, Layout
from ppg2ecg.io.tables.parse import Table, one_a_line, parse_rows
from ppg2ecg.io.tables.record import table_reader
from ppg2ecg.io.text import read_text, text_blocks

_FEWEST_SAMPLES = 100
_MOST_LINES = 32


def open_rows(request: Request) -> Reader | None:
    """Return None for a table that is merely wide."""
    path, lines = request.path, request.head.lines
    if len(lines) > _MOST_LINES or max(one_a_line(x).count("\n") for x in lines) < _FEWEST_SAMPLES:
        return None
    if next(text_blocks(path)).strip().count("\n") >= _MOST_LINES:
        return None
    text = read_text(path, limits.LINE_BYTES)[0]
    limits.check(text.strip().count("\n"), 2 * _MOST_LINES, "lines of samples")
    names: list[str] = []
    columns, preamble = [], []
    for line in text.split("\n"):
        body = one_a_line(line)
        if body.count("\n") < _FEWEST_SAMPLES:
            preamble += [line.strip("#%\t ,;")] if line.strip() else []
            continue
        first = cells.clean(body[: body.index("\n")])
        is_name = not cells.is_value(first) and not cells.is_missing(first)
        names.append(first if is_name else f"column{len(names) + 1}")
        body = body.partition("\n")[2] if is_name else body if first else f"NaN{body}"
        layout = Layout(ONE_COLUMN, [], [], 1, 0, [])
        columns.append(parse_rows(path, [f"{body}\n"], layout).frame.iloc[:, 0])
    frame = pd.concat(columns, axis="columns", keys=numbered(names))
    return table_reader(path, "table", Table(frame, preamble=preamble), request.fs)
