"""Columns of numbers to CSV text, compiled, since Python's formatting would take minutes a day."""

import math
from collections.abc import Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.jit import kernel

_ROWS_A_WRITE = 2**15
_CELL_BYTES = 28
_TIME_DECIMALS = 6
_POWERS = 10.0 ** np.arange(19)
_ZERO, _MINUS, _POINT, _COMMA, _NEWLINE, _EXPONENT = b"0-.,\ne"


@kernel
def _put(text: NDArray[np.uint8], at: int, whole: int, decimals: int) -> int:
    """Write `whole / 10**decimals` with no trailing zeros, and return the position after it."""
    ten, rest = np.uint64(10), np.uint64(whole)
    while decimals > 0 and rest % ten == 0:
        rest //= ten
        decimals -= 1
    digits = decimals + 1
    while digits < len(_POWERS) and rest >= _POWERS[digits]:
        digits += 1
    end = at + digits + (decimals > 0)
    position = end
    for digit in range(digits):
        if digit == decimals and digit > 0:
            position -= 1
            text[position] = _POINT
        position -= 1
        text[position] = _ZERO + np.uint8(rest % ten)
        rest //= ten
    return end


@kernel
def _format(rows: Floats, digits: int, text: NDArray[np.uint8]) -> int:
    at = 0
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            size = abs(rows[row, column])
            if 1e-300 < size < math.inf:
                if rows[row, column] < 0:
                    text[at] = _MINUS
                    at += 1
                exponent = 0
                if column and not 1e-6 <= size < 1e15:
                    exponent = math.floor(math.log10(size))
                    size /= 10.0**exponent
                decimals = _TIME_DECIMALS if column == 0 else digits - 1
                while column and decimals > 0 and size * _POWERS[decimals] >= _POWERS[digits]:
                    decimals -= 1
                while column and size * _POWERS[decimals] < _POWERS[digits - 1]:
                    decimals += 1
                at = _put(text, at, int(size * _POWERS[decimals] + 0.5), decimals)
                if exponent:
                    text[at], text[at + 1] = _EXPONENT, _MINUS if exponent < 0 else _ZERO
                    at = _put(text, at + 2, abs(exponent), 0)
            elif size <= 1e-300:
                text[at] = _ZERO
                at += 1
            text[at] = _COMMA
            at += 1
        text[at - 1] = _NEWLINE
    return at


def write_rows(file: IO[bytes], times: Floats, columns: Sequence[Floats], digits: int) -> None:
    """Append rows: times to a microsecond, values to `digits` (10 at most) figures, NaN empty."""
    text = np.empty(min(len(times), _ROWS_A_WRITE) * (len(columns) + 1) * _CELL_BYTES, np.uint8)
    for first in range(0, len(times), _ROWS_A_WRITE):
        rows = np.column_stack([c[first : first + _ROWS_A_WRITE] for c in (times, *columns)])
        file.write(text[: _format(rows, digits, text)].data)
