"""The lines above the samples in a device's text export."""

import re
from collections.abc import Iterator, Sequence

from ppg2ecg.io.reader import finite


def delimiter_of(line: str) -> str:
    """Return a tab, a semicolon or a comma: the first of these that the line holds."""
    return next((delimiter for delimiter in "\t;," if delimiter in line), "\t")


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split a line, without quotes, and without the empty cells that a spreadsheet adds."""
    return [cell.strip().strip('"') for cell in line.rstrip(f'{delimiter}" ').split(delimiter)]


def first_match(lines: Sequence[str], pattern: str) -> int | None:
    """Return the position of the first line that begins with a pattern."""
    return next((i for i, line in enumerate(lines) if re.match(pattern, line)), None)


def decimal(text: str, what: str) -> float:
    """Read a header's number, with a decimal point or a decimal comma."""
    return finite(text.replace(",", "."), what)


def above(pattern: re.Pattern[str], blocks: Iterator[str]) -> Iterator[str]:
    """Yield blocks of text as far as the first match, such as a footer."""
    for block in blocks:
        found = pattern.search(block)
        yield block[: found.start()] if found else block
        if found:
            return
