"""A table's time column as seconds: numbers in any unit, epochs, clock times or dates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.io.reader import start_facts
from ppg2ecg.io.tables import cells
from ppg2ecg.io.time_units import MONTHS, is_time_name, stated_unit, to_seconds

_DAY_S = 86_400
_CLOCK = r"(?:(\d+) days?,? +)?(?:(\d+):)?(\d+):(\d\d?(?:\.\d*)?)(?: *([AaPp])[Mm])?"
_ISO = r"\d{4}[-/]\d\d?[-/]\d\d?[ T]+\d"
_LOCAL_DATE = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?![\d:])"
_NAMED_MONTH = r"^(\d\d?)[- ]([A-Za-z]{3})[A-Za-z]*[- ](\d{4})"
_OWN_TIME = re.compile(r"ppg|pleth|bvp|e[ck]g|[#._ ]\d+$|(?<=time)\d$", re.IGNORECASE)
_NOT_A_TIME = "is not a time like the rest. Use seconds, hh:mm:ss.fff or ISO dates throughout."


@dataclass(frozen=True)
class Times:
    """A time column: its heading, its seconds from the first row, and what that row said."""

    column: str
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
    """Carry on counting where a clock falls from the end of its range to the start."""
    known = np.flatnonzero(np.isfinite(seconds))
    wraps = np.zeros(len(seconds))
    wraps[known[1:]] = np.diff(seconds[known]) < -0.9 * period
    return seconds + period * np.cumsum(wraps)


def _from_clock(column: pd.Series, text: pd.Series) -> Times:
    seconds = _clock_seconds(column, text)
    first = text[text != ""].iloc[0]
    has_hours = text.str.count(":").max() == 2
    seconds = _past_midnight(seconds, _DAY_S if has_hours else 3600)
    start = seconds[np.isfinite(seconds)][0]
    origin: dict[str, str | float] = {}
    if first.count(":") == 2 and start < _DAY_S:
        origin["start_time"] = pd.Timestamp(round(start * 1e6), unit="us").time().isoformat()
    return Times(str(column.name), seconds - start, origin)


def _from_iso(column: pd.Series, text: pd.Series) -> Times:
    text = text.str.replace(r" +(?=[-+]\d\d:?\d\d$)", "", regex=True)
    text = text.str.replace(r" *UTC$", "Z", regex=True)
    stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    if (bad := stamps.isna() & (text != "")).any():
        cells.refuse_cell(column, bad, _NOT_A_TIME)
    local = pd.Timestamp(text[text != ""].iloc[0])
    seconds = (stamps - stamps.dropna().iloc[0]).dt.total_seconds().to_numpy(dtype=np.float64)
    return Times(str(column.name), seconds, {**start_facts(local.to_pydatetime(warn=False))})


def _from_local_dates(column: pd.Series, text: pd.Series) -> Times:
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
            readings.append(seconds - seconds[known][0])
    if not readings or not np.isfinite(clock[known]).all():
        cells.refuse_cell(column, text != "", _NOT_A_TIME)
    return Times(str(column.name), min(readings, key=lambda s: np.nanmax(np.abs(s))), {})


def _iso_date(found: re.Match[str]) -> str:
    """Respell a date such as MATLAB's "05-Mar-2024"."""
    day, month, year = found[1], found[2].lower(), found[3]
    return f"{year}-{MONTHS.index(month) + 1:02}-{day:0>2}" if month in MONTHS else found[0]


def _from_text(column: pd.Series) -> Times:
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
    head = cells.texts(column.dropna().head(100))
    return next((text for text in head if text), "")


def _is_clock(column: pd.Series) -> bool:
    if column.dtype.kind in "mM":
        return True
    first = "" if column.dtype.kind in "fiu" else _first_text(column)
    return ":" in first and cells.is_value(first)


def _times(column: pd.Series, unit: str, fs: float | None) -> Times:
    if column.dtype.kind in "mM":
        first = column.dropna().iloc[0]
        seconds = (column - first).dt.total_seconds().to_numpy(dtype=np.float64)
        if column.dtype.kind == "m":
            return Times(str(column.name), seconds, {"time_origin_s": first.total_seconds()})
        return Times(str(column.name), seconds, {**start_facts(first.to_pydatetime(warn=False))})
    if _is_clock(column):
        return _from_text(column)
    values = cells.parse_numbers(column).to_numpy()
    seconds, origin = to_seconds(values, str(column.name), unit, fs)
    return Times(str(column.name), seconds, origin)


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


def find_times(frame: pd.DataFrame, units: Mapping[str, str], fs: float | None) -> Times | None:
    """Read the time column, or return None if there is none. Of several, the finest is taken."""
    names = [name for name in time_columns(frame) if _first_text(frame[name])]
    if not names:
        return None
    if len(names) > 1:
        _check_one_clock(frame, names)
        names.sort(key=lambda n: (-frame[n].nunique(), not stated_unit(n, units.get(n, ""))))
    try:
        return _times(frame[names[0]], units.get(names[0], ""), fs)
    except (OverflowError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"Column {names[0]!r} cannot be read as times ({error}). Use seconds or ISO dates."
        ) from None
