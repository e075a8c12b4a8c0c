"""Finding a table in a text: its delimiter, its header, its units row and its first data line.

pandas splits the rows. No library's sniffer finds this much: they miss the delimiter or the header
under a title, above a units row, or among decimal commas.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ppg2ecg.common import limits
from ppg2ecg.common.units import volts
from ppg2ecg.errors import InputError
from ppg2ecg.io.channels import words
from ppg2ecg.io.tables.cells import clean, is_missing, is_value
from ppg2ecg.io.time_units import is_time_name, stated_unit

SPACES = " "
ONE_COLUMN = "\x1f"

_DELIMITERS = ("\t", ";", ",", "|", ONE_COLUMN, SPACES)
_SAMPLE_LINES = 400
_LONGEST_LINE = 2**20
_COMMENT = re.compile(r"\s*(#(?![nN]/[aA]|[A-Z/0]+[!?])|%|//)[#%/ ]*|\"?(?=sep=)")
_SETTING = re.compile(r"^sep=|[:=]\s*\d")
_UNIT = re.compile(
    r"[(\[].*[)\]]|([mµμun]|milli)?(s|secs?|seconds?)|min(utes)?|nu|n\.u\.|a\.?u\.?"
    r"|adu|adc|counts?|mmhg|bpm|pm|ohms?|%|m?g|m/s\S*|hz|samples|(hh?:)?mm?:ss\S*.*|[\d.]+ sec"
    r"|--?|no.units?|[nµμu]a|lsb|arb\S*|yyyy\S*.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Where a table is in a text. `names` is empty if it has no header.

    `decimal` is the decimal mark where that is known beforehand.
    """

    delimiter: str
    names: list[str]
    units: list[str]
    width: int
    first_line: int
    preamble: list[str]
    decimal: str = ""


@dataclass(frozen=True)
class _Row:
    """A line is split only when its cells are looked at, and few are."""

    line: int
    text: str
    delimiter: str
    commented: bool

    @cached_property
    def cells(self) -> list[str]:
        return _split(self.text, self.delimiter)

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @cached_property
    def numeric(self) -> set[int]:
        return set() if self.commented else {i for i, c in enumerate(self.cells) if is_value(c)}

    @property
    def values(self) -> int:
        return len(self.numeric)

    @cached_property
    def texts(self) -> int:
        return sum(not is_missing(cell) and not is_value(cell) for cell in self.cells)


def _lines(text: str) -> Iterator[str]:
    for found in re.finditer(r"([^\n]*)\n|([^\n]+)", text):
        limits.check(
            found.end() - found.start(),
            _LONGEST_LINE,
            "characters in a line",
            "Save it with a column for each channel and a row for each sample.",
        )
        yield found[1] or found[2] or ""


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        cells = re.findall(r"""\s*("[^"]*"|'[^']*'|\S+)""", line)
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        with limits.damaged("a table", "Check its quotes."):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [clean(cell) for cell in cells]


def _rows(lines: Sequence[tuple[int, str]], delimiter: str) -> list[_Row]:
    rows = []
    for number, line in lines:
        mark = _COMMENT.match(line) if not line.startswith(f"#{delimiter.strip() or ','}") else None
        row = _Row(number, line[mark.end() :] if mark else line, delimiter, bool(mark))
        rows += [row] if row.text[:1].isalnum() or row.filled else []
    return rows


def _tail(rows: Sequence[_Row]) -> list[_Row]:
    """Return the rows that are surely data, unless the table is very short."""
    plain = [row for row in rows if not row.commented]
    return plain[len(plain) // 2 :][-50:]


def _width(rows: Sequence[_Row]) -> int:
    counts = Counter(len(row.cells) for row in _tail(rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _named_row(rows: Sequence[_Row], required: Sequence[str]) -> int | None:
    for position, row in enumerate(rows if required else ()):
        if set(required) <= {cell.lower() for cell in row.cells}:
            return position
    return None


def _decimal_commas(rows: Sequence[_Row]) -> bool:
    """Whether rows that a comma splits in two are rather one column of "0,043"."""
    tail = _tail(rows)
    if not all(re.fullmatch(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", ",".join(r.cells), re.I) for r in tail):
        return False
    headings = [row for row in rows if row.texts and not row.commented]
    if headings:
        return len(headings[-1].cells) == 1
    return any(row.cells[0] == "-0" or re.match(r"0\d", row.cells[-1]) for row in rows)


def _merit(rows: Sequence[_Row], delimiter: str, required: Sequence[str]) -> tuple[float, ...]:
    """Rate a delimiter by the names that it finds, the numbers that it frees and its evenness."""
    tail, width = _tail(rows), _width(rows)
    if len(required) > 1 and tail and _named_row(rows, required) is not None:
        return (2, 1, 1)
    if not tail or (delimiter == "," and width == 2 and _decimal_commas(rows)):
        return (-1,)
    if width == 1 and delimiter != ONE_COLUMN:
        return (-1,)
    values, texts = sum(row.values for row in tail), sum(row.texts for row in tail)
    even = sum(len(row.cells) == width for row in tail) / len(tail)
    if delimiter == SPACES and texts > values:
        return (_named_row(rows, required) is not None, -1)
    return (_named_row(rows, required) is not None, round(values / max(values + texts, 1), 1), even)


def _is_units(row: _Row, above: _Row) -> bool:
    """Whether a row holds the units of the one above: mostly known ones, or the time's."""
    known = [bool(_UNIT.fullmatch(cell) or volts(cell)) for cell in row.cells]
    times = [i for i, name in enumerate(above.cells[: len(row.cells)]) if is_time_name(name)]
    if row.values:
        return False
    if any(len(words(row.cells[i])) == 1 and stated_unit("", row.cells[i]) for i in times):
        return True
    names_time = any(is_time_name(c) and not unit for c, unit in zip(row.cells, known, strict=True))
    return 2 * sum(known) >= row.filled and not names_time


def _unbracketed(unit: str) -> str:
    return (unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit).strip("- ")


def _is_heading(row: _Row, width: int) -> bool:
    if row.commented:
        is_note = any(mark in cell for cell in row.cells for mark in ":=")
        return len(row.cells) == width == row.filled == row.texts and not is_note
    if row.filled == 1 and _SETTING.search(row.cells[0]):
        return False
    numbered = sum(cell.isdigit() for cell in row.cells)
    texts = row.filled - sum(map(is_value, row.cells))
    return texts > 0 and texts + numbered == row.filled >= (width + 1) // 2 and texts > numbered


def _like_data(rows: Sequence[_Row]) -> Callable[[_Row], bool]:
    """A data row has numbers where the last rows have them, or as many and no more text."""
    tail = _tail(rows)
    usual, stray = max(min(row.values for row in tail), 1), max(row.texts for row in tail)
    always = set.intersection(*(row.numeric for row in tail))
    return lambda row: (
        (row.values >= usual and row.texts <= stray) or bool(always and always <= row.numeric)
    )


def _numeric_header(rows: Sequence[_Row], width: int) -> tuple[int | None, int]:
    """Return the positions of the header, if there is one, and of the first row of numbers."""
    is_data = _like_data(rows)
    first = next((i for i in range(len(rows)) if all(map(is_data, rows[i : i + 3]))), len(rows))
    fitting = [i for i in range(first) if _is_heading(rows[i], width) and rows[i].texts]
    plain = [i for i in fitting if not rows[i].commented]
    if not fitting:
        # A bad cell in one of the first rows must be reported, not taken for a title.
        first = next(
            (i for i in range(first) if is_data(rows[i]) and len(rows[i].cells) == width), first
        )
        while first and not rows[first - 1].commented and not rows[first - 1].texts:
            first -= 1
        return None, first
    header = (plain or fitting)[-1]
    if header - 1 in fitting and _is_units(rows[header], rows[header - 1]):
        header -= 1
    return header, header + 1


def _text_header(rows: Sequence[_Row]) -> int:
    usual = max(row.filled for row in _tail(rows))
    full = (
        i for i, row in enumerate(rows) if not row.commented and row.filled >= max(usual - 1, 2)
    )
    return next(full, next(i for i, row in enumerate(rows) if not row.commented))


def find_layout(text: str, *, strings: bool, required: Sequence[str] = ()) -> Layout:
    """Work out a table's layout from its first lines. `required` names are in lower case."""
    numbered = ((n, line) for n, line in enumerate(_lines(text)) if line.strip(" \t,;"))
    lines = list(itertools.islice(numbered, _SAMPLE_LINES))
    sample = "".join(line for _, line in lines).replace("\t", "\t ")
    split = {d: _rows(lines, d) if d in sample or d == ONE_COLUMN else [] for d in _DELIMITERS}
    merits = {key: _merit(rows, key, required) for key, rows in split.items()}
    if strings or not any(row.values for rows in split.values() for row in _tail(rows)):
        # Numbers say little about a table of text: take the first delimiter that splits it evenly.
        merits = {key: (m[0], m[-1] >= 0.5) for key, m in merits.items()}
    delimiter = max(merits, key=merits.__getitem__)
    rows, width = split[delimiter], _width(split[delimiter])
    if not width:
        raise InputError("It holds no table. Export it again with a header and rows of data.")
    limits.check(
        max(len(row.cells) for row in _tail(rows)),
        limits.CHANNELS,
        "columns",
        "Save it with a column for each channel and a row for each sample.",
    )
    header = _named_row(rows, required)
    if header is None and (strings or not any(row.values for row in _tail(rows))):
        header = _text_header(rows)
    header, first = _numeric_header(rows, width) if header is None else (header, header + 1)
    units: list[str] = []
    below = header is not None and not strings and first < len(rows)
    if below and _is_units(rows[first], rows[first - 1]):
        units, first = [_unbracketed(cell) for cell in rows[first].cells], first + 1
    if header is not None:
        first_line = rows[first - 1].line + 1
    elif not first:
        first_line = 0  # Empty cells above the first number are missing samples.
    else:
        first_line = rows[first].line if first < len(rows) else rows[-1].line + 1
    top = first_line if header is None else rows[header].line
    names = [] if header is None else rows[header].cells
    data = [row for row in rows[first:] if not row.commented]
    longer = (r for r in data if delimiter == SPACES or r.text.count(delimiter) >= width)
    widest = max([len(names), width if data else 0, *(len(row.cells) for row in longer)])
    preamble = [line.strip("#%\t ,;") for number, line in lines if number < top]
    return Layout(delimiter, names, units, widest, first_line, preamble)
