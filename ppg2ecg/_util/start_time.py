"""When a record began, from the facts that its file states."""

import datetime
from collections.abc import Mapping
from typing import Any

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
