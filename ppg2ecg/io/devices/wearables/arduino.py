"""What a sketch prints to the serial port: `red=1, ir=2`, `IR:2` or `R[1] IR[2]`.

The serial monitor may put its time and an arrow before each line. Lines of prose are passed over.
"""

import re
from collections import Counter
from collections.abc import Iterator

from ppg2ecg.io.reader import Reader, Request
from ppg2ecg.io.tables.parse import known_table
from ppg2ecg.io.tables.record import table_reader

_ARROW = re.compile(r"(\d\d:\d\d:\d\d[.,]\d+) -> ")
_NUMBER = r"-?\d+(?:\.\d+)?"
_PAIR = re.compile(rf"(?<!\w)([A-Za-z]\w{{0,30}}(?: [A-Za-z]+)?) ?[=:\[] ?({_NUMBER})(?![\d:])")
_BARE = re.compile(rf"({_NUMBER}[,;\s]+)*{_NUMBER}[,;\s]*")
_LINES_COMPARED = 50


def _cells(line: str) -> dict[str, str]:
    arrow = _ARROW.match(line)
    rest = line[arrow.end() :] if arrow else line
    cells = dict(_PAIR.findall(rest))
    if arrow and _BARE.fullmatch(rest):
        cells = {f"column{i + 1}": x for i, x in enumerate(re.findall(_NUMBER, rest))}
    return {"time": arrow[1].replace(",", "."), **cells} if arrow and cells else cells


def _rows(block: str, names: list[str]) -> Iterator[str]:
    """Yield a row for each line that has the first name, or for each round of lone pairs."""
    row: dict[str, str] = {}
    for cells in map(_cells, block.split("\n")[:-1]):  # A last line with no end may be cut short.
        if next(name for name in names if name != "time") in cells:
            yield ",".join(row.get(name, "") for name in names) + "\n" if row else ""
            row = cells
        elif row:
            row = cells | row
    yield ",".join(row.get(name, "") for name in names) + "\n" if row else ""


def open_log(request: Request) -> Reader | None:
    lines = [line for line in request.head.lines if line.strip()]
    last = lines[len(lines) // 2 :][-_LINES_COMPARED:]
    # Most lines must be pairs and little else, or a table with a column of notes would do.
    paired = [
        x for x in last if _cells(x) and (_ARROW.match(x) or not re.search(r"\d", _PAIR.sub("", x)))
    ]
    if len(paired) < max(0.8 * len(last), 5):
        return None
    counts = Counter(name for line in lines for name in _cells(line))
    names = [name for name, count in counts.items() if count >= len(lines) / 10]
    if not set(names) - {"time"}:
        return None

    def clean(blocks: Iterator[str]) -> Iterator[str]:
        return ("".join(_rows(block, names)) for block in blocks)

    table = known_table(request.path, 0, ",", names, clean=clean)
    return table_reader(request.path, "serial log", table, request.fs)
