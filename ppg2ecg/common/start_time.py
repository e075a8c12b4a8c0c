"""When a record began, from the facts that its file states."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from ppg2ecg.common import limits

Start = datetime.datetime | datetime.time | None
"""When a record began, as far as that is known. Some files give a time of day with no date."""

_UNKNOWN_DAY = "1970-01-01"


def _parsed(meta: Mapping[str, Any], day: object) -> datetime.datetime | None:
    time = str(meta.get("start_time", ""))
    try:
        return datetime.datetime.fromisoformat(time if "T" in time else f"{day}T{time}")
    except ValueError:
        return None


def started_at(meta: Mapping[str, Any]) -> datetime.datetime | None:
    """The date and time of a record's 0 s, with a zone only if the file gives one."""
    return _parsed(meta, meta.get("start_date"))


def known_start(meta: Mapping[str, Any]) -> Start:
    """As `started_at`, or the time of day alone if the file has no date."""
    undated = _parsed(meta, _UNKNOWN_DAY)
    return started_at(meta) or (undated.timetz() if undated else None)


def moved(start: Start, later_s: float) -> Start:
    """The clock time so many seconds after a start."""
    later = datetime.timedelta(seconds=later_s)
    if isinstance(start, datetime.time):
        return (datetime.datetime.combine(datetime.date(2000, 1, 1), start) + later).timetz()
    return None if start is None else start + later


def zone_name(start: Start) -> str:
    """Such as "UTC" or "UTC-06:00", and "" where the file names no zone."""
    offset = None if start is None else start.utcoffset()
    return "" if offset is None else datetime.timezone(offset).tzname(None)


def zone_note(start: Start) -> str:
    """The words by which EDF and WFDB, which have no field for a zone, keep one."""
    return f"Time zone {zone_name(start)}" if zone_name(start) else ""


def noted_zone(notes: str) -> str:
    """The offset that a `zone_note` gives, as ISO 8601 puts it after a time, or ""."""
    found = re.search(r"Time zone UTC([-+][01]\d:[0-5]\d)?", notes)
    return (found[1] or "+00:00") if found else ""


def started_later_s(meta: Mapping[str, Any], than: Mapping[str, Any]) -> float | None:
    """By how many seconds one record began after another; None if their files do not say.

    A time with no zone is taken as in the other's, and one with no date as on the other's day.
    Time columns of plain seconds count as one scale, unless both begin at zero.
    """
    dated = started_at(meta) or started_at(than)
    day = dated.date() if dated else _UNKNOWN_DAY
    one, other = (started_at(each) or _parsed(each, day) for each in (meta, than))
    if one and other:
        if not (one.tzinfo and other.tzinfo):
            one, other = one.replace(tzinfo=None), other.replace(tzinfo=None)
        return (one - other).total_seconds()
    origins = [each.get("time_origin_s") for each in (meta, than)]
    if None in origins or not any(origins):
        return None
    return float(meta["time_origin_s"] - than["time_origin_s"])


def start_facts(start: Start, later_s: float = 0.0) -> dict[str, str]:
    """Return "start_date" and "start_time" in ISO 8601, the time with its UTC offset if known."""
    if not isinstance(start, datetime.datetime):
        return {} if start is None else {"start_time": start.isoformat()}
    start += datetime.timedelta(seconds=later_s)
    date, _, time = start.isoformat().partition("T")
    return {"start_date": date, "start_time": time}


def iso_start(text: object) -> dict[str, str]:
    """`start_facts` for a header's date and time in ISO 8601. None if it holds no such thing."""
    try:
        return start_facts(datetime.datetime.fromisoformat(str(text).strip()))
    except ValueError:
        return {}


def started_later(facts: Mapping[str, Any], later_s: float) -> dict[str, Any]:
    """Move whichever start these facts hold: a date and time, a time of day, or seconds."""
    later = dict(facts)
    if later_s and "time_origin_s" in facts:
        later["time_origin_s"] += later_s
    if later_s and "start_time" in facts:
        with limits.damaged("a start time"):
            later |= start_facts(moved(known_start(facts), later_s))
    return later


def unix_start(seconds: float, east_s: float = 0.0) -> dict[str, str]:
    """`start_facts` for seconds since 1970, in a zone east of UTC. None if that is no date."""
    try:
        zone = datetime.timezone(datetime.timedelta(seconds=east_s))
        return start_facts(datetime.datetime.fromtimestamp(seconds, zone))
    except (OverflowError, OSError, ValueError):
        return {}
