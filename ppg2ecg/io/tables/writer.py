"""Columns of numbers to CSV text, since Python's formatting would take minutes for a day of signal.

Each cell is spelt from tables of four digits, in a fixed width with zero bytes where nothing
stands, and the zero bytes are then deleted. That needs no compiling.
"""

from collections.abc import Sequence
from functools import cache
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats, Ints

Words = NDArray[np.uint32]
"""Four characters for each row."""

_ROWS_A_WRITE = 2**13
_TIME_DECIMALS = 6
_PLAIN = (1e-6, 1e15)  # Other sizes get an exponent.
_GROUP = 10_000
_POWERS = 10 ** np.arange(19)


def _word(text: bytes) -> np.uint32:
    return np.frombuffer(text.ljust(4, b"\0"), np.uint32)[0]


@cache
def _spellings() -> tuple[Words, Words]:
    """Spell 0 to 9999 with no leading zeros, and with no trailing ones. Each goes on in full."""
    digits = (np.arange(_GROUP)[:, None] // _POWERS[3::-1] % 10).astype(np.uint8)
    full = digits + np.uint8(ord("0"))
    leading = full * (digits.cumsum(axis=1) > 0)
    trailing = full * (digits[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]
    tables = np.vstack([leading, full, trailing, full]).view(np.uint32).reshape(2, -1)
    return tables[0], tables[1]


def _whole_words(whole: Ints) -> list[Words]:
    words: list[Words] = []
    is_zero = whole == 0
    while not words or whole.any():
        above = whole // _GROUP
        words.insert(0, _spellings()[0][whole - _GROUP * (above - (above > 0))])
        whole = above
    words[-1][is_zero] = _word(b"0")
    return words


def _fraction_words(fraction: Ints, groups: int) -> list[Words]:
    words = [(fraction > 0) * _word(b".")]
    for power in _POWERS[4 * groups - 4 :: -4] if groups else ():
        group = fraction // power
        fraction = fraction - group * power
        words.append(_spellings()[1][group + _GROUP * (fraction > 0)])
    return words


def _cell_words(values: Floats, digits: int | None) -> list[Words]:
    """Spell a column to `digits` figures, or with None to `_TIME_DECIMALS` places."""
    size = np.abs(values)
    plain = (size < _PLAIN[1]) & ((size >= _PLAIN[0]) | (size == 0) | (digits is None))
    size = np.where(plain, size, 0.0)
    decimals = np.full(len(size), _TIME_DECIMALS)
    if digits is not None:
        exponents = np.floor(np.log10(size + (size == 0))).astype(np.int64)
        decimals = np.maximum(digits - 1 - exponents, 0)
    scale, groups = _POWERS[decimals], -(-int(decimals.max()) // 4)
    whole = size.astype(np.int64)
    fraction = ((size - whole) * scale + 0.5).astype(np.int64)
    carried = fraction >= scale
    fraction = np.where(carried, 0, fraction) * _POWERS[4 * groups - decimals]
    words = [(values < 0) * _word(b"-"), *_whole_words(whole + carried)]
    words += _fraction_words(fraction, groups)
    if not plain.all():
        odd = np.flatnonzero(~plain & np.isfinite(values))
        spelt = np.zeros(len(values), "S20")
        spelt[odd] = [f"{value:.{digits or 10}g}" for value in values[odd]]
        words = [word * plain for word in words]
        words += list(spelt.view(np.uint32).reshape(len(values), -1).T)
    return [word for word in words if word.any()]


def write_rows(file: IO[bytes], times: Floats, columns: Sequence[Floats], digits: int) -> None:
    """Append rows: times to a microsecond, values to `digits` (10 at most) figures, NaN empty."""
    for first in range(0, len(times), _ROWS_A_WRITE):
        rows = slice(first, first + _ROWS_A_WRITE)
        words: list[Words | np.uint32] = [*_cell_words(times[rows], None)]
        for column in columns:
            words += [_word(b","), *_cell_words(column[rows], digits)]
        text = np.stack(np.broadcast_arrays(*words, _word(b"\n")))
        file.write(text.T.tobytes().translate(None, b"\0"))
