"""A table's time column as seconds: numbers in any unit, epochs, clock times or dates."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import start_facts
from ppg2ecg.io.tables import cells
from ppg2ecg.io.time_units import MONTHS, elapsed_units, is_time_name, stated_unit, unit_and_origin

_DAY_S = 86_400
_CLOCK = r"(?:(\d+) days?,? +)?(?:(\d+):)?(\d+):(\d\d?(?:\.\d*)?)(?: *([AaPp])[Mm])?"
_ISO = r"\d{4}[-/]\d\d?[-/]\d\d?[ T]+\d"
_LOCAL_DATE = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?![\d:])"
_NAMED_MONTH = r"^(\d\d?)[- ]([A-Za-z]{3})[A-Za-z]*[- ](\d{4})"
_OWN_TIME = re.compile(r"ppg|pleth|bvp|e[ck]g|[#._ ]\d+$|(?<=time)\d$", re.IGNORECASE)
_NOT_A_TIME = "is not a time like the rest. Use seconds, hh:mm:ss.fff or ISO dates throughout."


@dataclass(frozen=True)
class _Times:
    """A time column: its seconds from the first row, and what that row said."""

    seconds: Floats
    origin: dict[str, str | float]


def _clock_seconds(column: pd.Series, text: pd.Series) -> Floats:
    parts = text.str.extract(f"^{_CLOCK}$")
    if (bad := parts[3].isna() & (text != "")).any():
        cells.refuse_cell(column, bad, _NOT_A_TIME)
    days, hours, minutes, seconds = (parts[i].astype(float).to_numpy() for i in range(4))
    half = parts[4].fillna("").astype(str).str.lower().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    return np.nan_to_num(days) * _DAY_S + np.nan_to_num(hours) * 3600 + minutes * 60 + seconds


def _past_midnight(seconds: Floats, period: int) -> Floats:
    """Count on where a clock wraps from the end of its range to the start, or back."""
    known = np.flatnonzero(np.isfinite(seconds))
    wraps = np.zeros(len(seconds))
    steps = np.diff(seconds[known])
    wraps[known[1:]] = 1.0 * (steps < -0.9 * period) - (steps > 0.99 * period)
    return seconds + period * np.cumsum(wraps)


def _from_clock(column: pd.Series, text: pd.Series) -> _Times:
    seconds = _clock_seconds(column, text)
    first = text[text != ""].iloc[0]
    has_hours = text.str.count(":").max() == 2
    seconds = _past_midnight(seconds, _DAY_S if has_hours else 3600)
    start = seconds[np.isfinite(seconds)][0]
    origin: dict[str, str | float] = {}
    if first.count(":") == 2 and start < _DAY_S:
        origin["start_time"] = pd.Timestamp(round(start * 1e6), unit="us").time().isoformat()
    return _Times(seconds - start, origin)


def _from_iso(column: pd.Series, text: pd.Series) -> _Times:
    text = text.str.replace(r" +(?=[-+]\d\d:?\d\d$)", "", regex=True)
    text = text.str.replace(r" *UTC$", "Z", regex=True)
    stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    if (bad := stamps.isna() & (text != "")).any():
        cells.refuse_cell(column, bad, _NOT_A_TIME)
    local = pd.Timestamp(text[text != ""].iloc[0])
    seconds = (stamps - stamps.dropna().iloc[0]).dt.total_seconds().to_numpy(dtype=np.float64)
    return _Times(seconds, {**start_facts(local.to_pydatetime(warn=False))})


def _from_local_dates(column: pd.Series, text: pd.Series) -> _Times:
    """Read 01/02/2024 as day first and as month first, and keep the one that runs shortest."""
    parts = text.str.extract(_LOCAL_DATE).astype(float)
    if (bad := parts[0].isna() & (text != "")).any():
        cells.refuse_cell(column, bad, _NOT_A_TIME)
    clock = _clock_seconds(column, text.str.replace(_LOCAL_DATE, "", regex=True).str.strip(" T"))
    years = parts[2].where(parts[2] >= 100, parts[2] + 2000)
    known, readings = parts[0].notna().to_numpy(), []
    for day, month in ((0, 1), (1, 0)):
        fields = pd.DataFrame({"year": years, "month": parts[month], "day": parts[day]})[known]
        dates = pd.to_datetime(fields.astype(int), errors="coerce")
        if dates.notna().all():
            seconds = clock.copy()
            seconds[known] += (dates - dates.iloc[0]).dt.total_seconds().to_numpy()
            readings.append((seconds - seconds[known][0], dates.iloc[0].to_pydatetime()))
    if not readings or not np.isfinite(clock[known]).all():
        cells.refuse_cell(column, text != "", _NOT_A_TIME)
    spans = [np.nanmax(np.abs(seconds)) for seconds, _ in readings]
    shortest = [
        reading for reading, span in zip(readings, spans, strict=True) if span == min(spans)
    ]
    origin = start_facts(shortest[0][1], float(clock[known][0]))
    if len({date for _, date in shortest}) > 1:
        del origin["start_date"]
    return _Times(shortest[0][0], {**origin})


def _iso_date(found: re.Match[str]) -> str:
    """Respell a date such as MATLAB's "05-Mar-2024"."""
    day, month, year = found[1], found[2].lower(), found[3]
    return f"{year}-{MONTHS.index(month) + 1:02}-{day:0>2}" if month in MONTHS else found[0]


def _from_stamps(column: pd.Series) -> _Times:
    first = column.dropna().iloc[0]
    seconds = (column - first).dt.total_seconds().to_numpy(dtype=np.float64)
    if column.dtype.kind == "m":
        return _Times(seconds, {"time_origin_s": first.total_seconds()})
    return _Times(seconds, {**start_facts(first.to_pydatetime(warn=False))})


def _from_text(column: pd.Series) -> _Times:
    if column.dtype.kind in "mM":
        return _from_stamps(column)
    if re.match(_ISO, _first_text(column)):
        with suppress(ValueError):  # Tidy dates need none of the slow respelling below.
            stamps = pd.to_datetime(column, format="ISO8601", utc=True)
            local = pd.Timestamp(_first_text(column)).to_pydatetime(warn=False)
            return _Times(_from_stamps(stamps).seconds, {**start_facts(local)})
    text = cells.texts(column).str.strip("[] ").str.replace(r"(?<=\d),(?=\d)", ".", regex=True)
    first = text[text != ""].iloc[0]
    if re.match(_NAMED_MONTH, first):
        return _from_iso(column, text.str.replace(_NAMED_MONTH, _iso_date, regex=True))
    if re.match(_ISO, first):
        return _from_iso(column, text)
    if re.search(_LOCAL_DATE, first):
        return _from_local_dates(column, text)
    return _from_clock(column, text)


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


@contextmanager
def _as_times(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OverflowError, ValueError) as error:
        raise InputError(
            f"Column {name!r} cannot be read as times ({error}). Use seconds or ISO dates."
        ) from None


class Clock:
    """Reads a table's time column, one block of rows after another, as seconds from the first.

    Attributes:
        origin: What the first row said of the start, once it has been read.
    """

    def __init__(self, name: str, unit: str, fs: float | None) -> None:
        self.origin: dict[str, str | float] = {}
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
            times = _from_text(column)
            self.origin = self.origin if self._last else times.origin
            return times.seconds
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
        with _as_times(self._name):
            seconds = self._from_first(column)
        seconds = seconds + before_s if before else seconds
        last = len(seconds) - 1 - int(np.argmax(np.isfinite(seconds[::-1])))
        self._last = column.iloc[last : last + 1].copy(), float(seconds[last])
        return seconds[before:]
