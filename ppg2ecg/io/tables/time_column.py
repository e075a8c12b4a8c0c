"""A table's time column as seconds: numbers in any unit, epochs, clock times or dates."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.start_time import start_facts, started_later
from ppg2ecg.errors import InputError
from ppg2ecg.io.tables import cells
from ppg2ecg.io.time_units import elapsed_units, is_time_name, stated_unit, unit_and_origin

_DAY_S = 86_400
_MINUTE = r"^(?:(\d+) days?,? +)?(?:(\d+):)?(\d+):00(?: *([AaPp])[Mm])?$"
_YEAR_FIRST = r"\[?\d{4}[-/.]"
_OWN_TIME = re.compile(r"ppg|pleth|bvp|e[ck]g|[#._ ]\d+$|(?<=time)\d$", re.IGNORECASE)
_NOT_A_TIME = "is not a time like the rest. Use seconds, hh:mm:ss.fff or ISO dates throughout."

_Times = tuple[Floats, Mapping[str, str | float]]
"""A time column's seconds from its first row, and what that row said of the start."""


def _from_stamps(stamps: pd.Series, first: pd.Timestamp | pd.Timedelta) -> _Times:
    """`first` is the first stamp, in its own zone."""
    seconds = (stamps - stamps.dropna().iloc[0]).dt.total_seconds().to_numpy(dtype=np.float64)
    if stamps.dtype.kind == "m":
        return seconds, {"time_origin_s": first.total_seconds()}
    return seconds, start_facts(first.to_pydatetime(warn=False))


def _clock_minutes(minutes: pd.Series) -> _Times:
    """Times of day or elapsed times, counted on where they wrap from their range's end, or back."""
    parts = minutes.str.extract(_MINUTE)
    days, hours, whole = (parts[i].astype(float).to_numpy() for i in range(3))
    half = parts[3].fillna("").astype(str).str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    seconds = np.nan_to_num(days) * _DAY_S + np.nan_to_num(hours) * 3600 + whole * 60
    period, steps = 3600 if np.isnan(hours).all() else _DAY_S, np.diff(seconds, prepend=seconds[0])
    wraps = np.cumsum(1.0 * (steps < -0.9 * period) - (steps > 0.99 * period - 60))
    is_time_of_day = not np.isnan(hours[0]) and seconds[0] < _DAY_S
    origin = start_facts(pd.Timestamp(seconds[0], unit="s").time() if is_time_of_day else None)
    return seconds - seconds[0] + period * wraps, origin


def _dated_minutes(minutes: pd.Series) -> _Times:
    """Read 01/02/2024 as day first and as month first, and keep the one that runs shortest."""
    minutes, readings = minutes.where(minutes.str.contains(cells.DATE, case=False)), []
    for day_first in (False,) if re.match(_YEAR_FIRST, minutes.iloc[0]) else (True, False):
        options = {"format": "mixed", "dayfirst": day_first}
        first = pd.to_datetime(minutes.iloc[0], **options)
        stamps = pd.to_datetime(minutes, utc=True, errors="coerce", **options)
        readings.append(_from_stamps(stamps, first))
    spans = [np.nanmax(np.abs(seconds)) for seconds, _ in readings]
    seconds, origin = readings[np.argmin(spans)]
    if spans[0] == spans[-1] and readings[0][1] != readings[-1][1]:
        origin = {"start_time": origin["start_time"]}
    return seconds, origin


def _from_text(column: pd.Series) -> _Times:
    """Tidy ISO dates are read at once. Others are slow to read, so each minute is read once."""
    if re.match(_YEAR_FIRST, first := _first_text(column)):
        with suppress(ValueError):
            stamps = pd.to_datetime(column, format="ISO8601", utc=True)
            return _from_stamps(stamps, pd.Timestamp(first))
    text = cells.texts(column).str.strip("[] ").str.replace(r"(:\d+),(\d)", r"\1.\2", regex=True)
    is_dated, known = re.search(cells.DATE, first, re.IGNORECASE), (text != "").to_numpy()
    if is_dated and first.count(":") == 1:  # Then 10:28 is an hour and a minute, but not 10:28.5.
        text = text.str.replace(r"(?:^|[ T])(\d+:\d\d?\.\d)", r" 0:\1", regex=True)
    pattern = (r"^(.*?\d:\d\d?:)" if is_dated else r"^(.*\d:)") + r"(\d\d?(?:\.\d*)?)(\D.*|)$"
    minutes, within = (text[known].str.replace(pattern, x, regex=True) for x in (r"\1_\3", r"\2"))
    begins = (minutes != minutes.shift()).to_numpy(bool)
    read = _dated_minutes if is_dated else _clock_minutes
    minute_s, origin = read(minutes[begins].str.replace("_", "00"))
    within_s, seconds = np.nan_to_num(cells.loosely(within)), np.full(len(text), np.nan)
    seconds[known] = minute_s[begins.cumsum() - 1] + within_s - within_s[0]
    if (bad := known & np.isnan(seconds)).any():
        cells.refuse_cell(column, bad, _NOT_A_TIME)
    return seconds, started_later(origin, within_s[0])


def _first_text(column: pd.Series) -> str:
    head = column.head(100).dropna()
    head = cells.texts(head if len(head) else column.dropna().head(100))
    return next((text for text in head if text), "")


def _is_clock(column: pd.Series) -> bool:
    if column.dtype.kind in "mM":
        return True
    first = "" if column.dtype.kind in "fiu" else _first_text(column)
    return ":" in first and cells.is_value(first)


def time_columns(frame: pd.DataFrame) -> list[str]:
    """List the columns that are named as times or hold clock times."""
    return [name for name, column in frame.items() if is_time_name(name) or _is_clock(column)]


def _check_one_clock(frame: pd.DataFrame, names: list[str]) -> None:
    """Refuse a table in which channels have times of their own: one would be used for all."""
    own = [name for name in names if _OWN_TIME.search(name)]
    # pandas renames the second "time" to "time.1".
    own += [name for name in names if f"{name}.1" in names]
    for name in own[1:]:
        if not frame[name].equals(frame[own[0]]):
            raise InputError(
                f"Columns {own[0]!r} and {name!r} hold different times, so the cells of a row "
                "are not simultaneous. Keep one time column and the channels that go with it."
            )


class Clock:
    """Reads a table's time column, one block of rows after another, as seconds from the first.

    Attributes:
        origin: What the first row said of the start, once it has been read.
    """

    def __init__(self, name: str, unit: str, fs: float | None) -> None:
        self.origin: Mapping[str, str | float] = {}
        self._name, self._unit, self._fs = name, unit, fs
        self._unit_s: float | None = None
        self._last: tuple[pd.Series, float] | None = None

    @classmethod
    def find(
        cls, frame: pd.DataFrame, units: Mapping[str, str], fs: float | None
    ) -> "Clock | None":
        """Choose the time column, or return None if there is none. Of several it is the finest."""
        names = [name for name in time_columns(frame) if _first_text(frame[name])]
        if len(names) > 1:
            _check_one_clock(frame, names)
            names.sort(key=lambda n: (-frame[n].nunique(), not stated_unit(n, units.get(n, ""))))
        return cls(names[0], units.get(names[0], ""), fs) if names else None

    def _from_first(self, column: pd.Series) -> Floats:
        if self._unit_s is None and _is_clock(column):
            if column.dtype.kind in "mM":
                seconds, origin = _from_stamps(column, column.dropna().iloc[0])
            else:
                seconds, origin = _from_text(column)
            self.origin = self.origin if self._last else origin
            return seconds
        elapsed, first = elapsed_units(cells.parse_numbers(column).to_numpy(), self._name)
        if self._unit_s is None:
            self._unit_s, self.origin = unit_and_origin(
                elapsed, first, self._name, self._unit, self._fs
            )
        elapsed *= self._unit_s
        return elapsed

    def seconds(self, frame: pd.DataFrame) -> Floats:
        """Each block is timed from the last time of the one before, which goes in front of it."""
        column, before, before_s = frame[self._name], 0, 0.0
        if self._last is not None:
            column, before, before_s = pd.concat([self._last[0], column]), 1, self._last[1]
        try:
            seconds = self._from_first(column)
        except InputError:
            raise
        except (OverflowError, ValueError) as error:
            raise InputError(
                f"Column {self._name!r} cannot be read as times ({error}). "
                "Use seconds or ISO dates."
            ) from None
        seconds = seconds + before_s if before else seconds
        last = len(seconds) - 1 - int(np.argmax(np.isfinite(seconds[::-1])))
        self._last = column.iloc[last : last + 1].copy(), float(seconds[last])
        return seconds[before:]
