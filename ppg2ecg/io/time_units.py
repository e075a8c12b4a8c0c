"""Which columns are times, and what unit their numbers are in."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.start_time import unix_start
from ppg2ecg.errors import InputError, warn
from ppg2ecg.io.channels import words

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_UNITS = {
    "s|secs?|seconds?|sekunden": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uµμ]s|[uµμ]secs?|micros|microseconds?": 1e-6,
    "ns|nsecs?|nanos|nanoseconds?": 1e-9,
    "min|mins|minutes?": 60.0,
    "h|hours?": 3600.0,
}
_SUBUNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_TIME_WORD = re.compile(r"times?|timer|timestamps?|datetime|elapsed|unixtime|zeit|temps|tiempo")
_TIME_ALONE = re.compile(r"t|ts|date|clock|epoch|unix|utc")
_STEPS_COMPARED = 4096
_SHORTEST_USUAL_S = 4e-4
EPOCH_S = (6e8, 5e9)  # the years 1989 to 2128


def _unit(word: str) -> float | None:
    return next((size for names, size in _UNITS.items() if re.fullmatch(names, word)), None)


def is_time_name(heading: str) -> bool:
    parts = words(heading)
    rest = [part for part in parts if not _unit(part)]
    if not rest:
        return len(parts) == 1 and parts[0] not in ("s", "h", "min")
    return any(_TIME_WORD.fullmatch(part) for part in rest) or all(map(_TIME_ALONE.fullmatch, rest))


def stated_unit(heading: str, unit: str) -> float | None:
    """Return the seconds in one unit of a time column, if its heading or its units row says."""
    if interval := re.fullmatch(r"(\d*\.?\d+) sec", unit):  # PhysioNet's "0.008 sec"
        return float(interval[1]) or None
    return next(filter(None, map(_unit, words(f"{unit} {heading}"))), None)


def _usual_step(elapsed: Floats) -> float:
    known = elapsed if (finite := np.isfinite(elapsed)).all() else elapsed[finite]
    lag, every = max(len(known) // 20, 1), len(known) // _STEPS_COMPARED + 1
    return float(np.median(known[lag::every] - known[:-lag:every])) / lag if len(known) > 1 else 0.0


def _unit_from_step(step: float, heading: str, fs: float | None) -> float:
    """Choose among units a thousand times apart: only one gives a waveform's rate."""
    if step <= 0:
        return 1.0
    if fs is not None and step == 1:
        return 1 / fs
    if fs is not None:
        return min(_SUBUNITS, key=lambda unit: abs(math.log(step) + math.log(unit * fs)))
    if _SHORTEST_USUAL_S <= step < 0.99:
        return 1.0
    unit = next((unit for unit in _SUBUNITS if step * unit <= 0.1), 1e-9)
    if abs(step - 1) <= 0.01 or (unit < 1 and step * unit < 5e-4):
        raise InputError(
            f"Column {heading!r} rises by {step:g} a row and does not say in what unit. Name it "
            "time_s or time_ms, or give the sampling rate with --fs."
        )
    warn(
        f"Column {heading!r} states no unit and is read as {_SUBUNITS[unit]} "
        f"({1 / (step * unit):.4g} Hz). If that is wrong, name it time_s or give --fs."
    )
    return unit


def elapsed_units(values: NDArray[Any], heading: str) -> tuple[Floats, float]:
    """Return numeric times from the first, in their own unit, and that first time."""
    if values.dtype.kind not in "if":
        values = values.astype(np.float64)
    if not (known := np.abs(values) < 1e30).all():
        values = np.where(known, values, np.nan)
    if not known.any():
        raise InputError(f"Column {heading!r} holds no times. Fill it, or remove it and give --fs.")
    # Subtract before converting: nanoseconds since 1970 do not fit a float.
    first = values[np.argmax(known)]
    return (values - first).astype(np.float64, copy=False), float(first)


def unit_and_origin(
    elapsed: Floats, first: float, heading: str, unit: str, fs: float | None
) -> tuple[float, dict[str, str | float]]:
    """Return the seconds in one unit of numeric times, and facts about the first time."""
    step = _usual_step(elapsed)
    latest = first + float(np.nanmax(elapsed))  # A clock may begin in 1970, and learn the date.
    dated = [(u, t) for t in (first, latest) for u in _SUBUNITS if EPOCH_S[0] < t * u < EPOCH_S[1]]
    epoch = next((u for u, t in dated if step * u <= 60 and (t == first or step * u > 1e-5)), None)
    size = stated_unit(heading, unit) or epoch or _unit_from_step(step, heading, fs)
    is_date = size == epoch and first * size > EPOCH_S[0]
    return size, {**unix_start(first * size)} if is_date else {"time_origin_s": first * size}


def to_seconds(
    values: NDArray[Any], heading: str, unit: str, fs: float | None
) -> tuple[Floats, dict[str, str | float]]:
    """Return numeric times as seconds from the first, and facts about that first time."""
    elapsed, first = elapsed_units(values, heading)
    size, origin = unit_and_origin(elapsed, first, heading, unit, fs)
    return elapsed * size, origin
