"""Lists of intervals that have no telling name, or are not laid out with one interval a row.

An unnamed list must be told from a waveform of the same size, such as a 10-bit PPG.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ppg2ecg.common import limits
from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import Table, load_table, one_a_line, parse_text
from ppg2ecg.io.text import read_head, read_text

FEWEST_UNNAMED = 20
_SMOOTH_LAG, _MOST_SMOOTHNESS, _MOST_IF_JAGGED = 4, 2.4, 3.0
"""A waveform moves about 4 times as far in 4 samples as in one, and a random walk twice as far.
Slow breathing takes intervals farther than that, but their steps stay large and uneven."""
_LEAST_ROUGHNESS, _LONG = 0.2, 1500
"""The usual step as a share of the spread. It is less for noise on a fast PPG, and in exercise."""
_MOST_REPEAT = 0.4
"""A long waveform correlates with its next beat by more than this."""
_WINDOWS, _MOST_KURTOSIS = (200, 1000), 4.5
"""An ECG has a spike in every window that holds a beat. Normal values have a kurtosis of 3."""
_TURNS_BACK = -0.2
"""An odd interval is a spike too, but one value wide: its large steps correlate less than this."""


def _is_spiky(values: Floats) -> bool:
    large = np.diff(values) ** 3
    if large[1:] @ large[:-1] < _TURNS_BACK * (large @ large):
        return False
    for size in (size for size in _WINDOWS if len(values) >= 3 * size):
        windows = values[: len(values) // size * size].reshape(-1, size)
        squares = (windows - windows.mean(axis=1, keepdims=True)) ** 2
        if np.mean((squares**2).mean(axis=1) > _MOST_KURTOSIS * squares.mean(axis=1) ** 2) > 0.5:
            return True
    return False


def _repeats(values: Floats) -> bool:
    centred = values - values.mean()
    likeness = np.correlate(centred, centred, "full")[len(values) - 1 :]
    return bool(likeness[np.argmax(likeness < 0) :].max() > _MOST_REPEAT * likeness[0])


def varies_as_intervals(values: Floats) -> bool:
    if len(values) < FEWEST_UNNAMED or not (step := np.abs(np.diff(values)).mean()):
        return False
    is_rough = step > _LEAST_ROUGHNESS * values.std()
    is_jagged = is_rough and np.abs(np.diff(values, 2)).mean() > step
    moves = np.abs(values[_SMOOTH_LAG:] - values[:-_SMOOTH_LAG]).mean() / step
    if moves > (_MOST_IF_JAGGED if is_jagged else _MOST_SMOOTHNESS) or _is_spiky(values):
        return False
    return is_rough or len(values) < _LONG or not _repeats(values)


_PADDING = (65535, 65.535)
"""Garmin's FIT files hold five intervals to a message, and fill its empty places with this."""
_MOST_LINES = 3  # a title, a heading and the values


def is_polar_intervals(top: str) -> bool:
    """Polar's .hrm holds intervals in ms, and not heart rates, if its `Interval` is 238."""
    return all(re.search(x, top, re.I | re.M) for x in (r"^\[Params\]", r"^Interval *= *238\b"))


def _hrm_rows(text: str) -> str:
    section = re.search(r"^\[HRData\].*\n([^\[]*)", text, re.I | re.M)
    if section is None:
        raise InputError("It has no section [HRData]. Export it again.")
    return "RR\n" + re.sub(r"(?<=\d)[\t ].*", "", section[1])


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether the lines are seconds such as "0,812", which any other table would split in two."""
    rows = [line.strip() for line in lines[_MOST_LINES:]]
    return "," in "".join(rows) and all(re.fullmatch(r"[012](,\d+)?", row) for row in rows)


def unpadded(table: Table) -> Table:
    """Drop the padding, which takes no time. Several intervals to a row become one column."""
    values = np.column_stack([cells.loosely(x) for _, x in table.frame.items()] or [np.empty(0)])
    is_padding = np.isin(values, _PADDING)
    if not is_padding.any():
        return table
    # Only the first place of a message is always filled. Columns before it are times or counts.
    places = np.flatnonzero(is_padding.mean(axis=0) > 0.1)
    if len(places) >= 3 and places[0] and is_padding[:, places[-1]].mean() > 0.5:
        listed = values[:, places[0] - 1 : places[-1] + 1].ravel()
        listed = listed[np.isfinite(listed) & ~np.isin(listed, _PADDING)]
        return Table(pd.DataFrame({"RR": listed}))
    if len(places) == 1:
        return replace(table, frame=table.frame[~is_padding[:, places[0]]])
    return table


def load_list(path: Path, *, head_only: bool = False) -> Table:
    """Read a table, Polar's .hrm, or a list on one line, as rows of one interval each."""
    head = read_head(path)
    lines = [line for line in head.lines if line.strip(" \t,;")]
    is_line = 0 < len(lines) <= _MOST_LINES and one_a_line(lines[-1]).count("\n") >= FEWEST_UNNAMED
    is_hrm = is_polar_intervals(head.top)
    if not (is_line or is_hrm or _has_decimal_commas(lines)):
        return unpadded(load_table(path, head_only=head_only).whole())
    text = read_text(path, limits.LINE_BYTES)
    if is_hrm:
        text = _hrm_rows(text)
    elif is_line:
        titles, _, line = text.rstrip(" \t\n,;").rpartition("\n")
        text = f"{titles}\n{one_a_line(line)}\n"
    text = re.sub(r"(?m)^( *[012]),(?=\d)", r"\1.", text)
    return unpadded(parse_text(path, [text]))
