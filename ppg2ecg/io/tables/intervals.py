"""Tables of beat-to-beat intervals: those of Empatica, Polar, Garmin and others, or plain lists."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.files import PathLike, existing
from ppg2ecg.errors import InputError, about, collecting, warn
from ppg2ecg.io.channels import Channel, usual, words
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.interval_lists import (
    FEWEST_UNNAMED,
    load_list,
    unpadded,
    varies_as_intervals,
)
from ppg2ecg.io.tables.parse import Table, split_unit
from ppg2ecg.io.tables.time_column import Clock
from ppg2ecg.io.time_units import EPOCH_S, stated_unit
from ppg2ecg.notices import INFERRED_COLUMN, INFERRED_NOTICE

_NAME = re.compile(
    r"((r ?r|p ?p|nn)i?s?|ibis?|bi|(inter ?beat |beat )?intervals?)( intervals?)?"
    r"( (in )?(m?s|m?secs?|(milli)?seconds))?"
)
_WAVEFORM_TITLE = re.compile(r"ppg|pleth|bvp|e[ck]g|hz|sampl|\bfs\b", re.IGNORECASE)
_INTERVAL_S = (0.25, 2.5)  # 240 to 24 beats a minute
_POSSIBLE_S = (0.15, 10.0)
"""No heart beats sooner, and a longer interval is a lost signal rather than a pause."""
_LONGEST_LOSS_S = 60.0
"""A strap reports a lost signal as one interval, in 16 bits of ms. A larger value is no time."""
_WINDOW = 200
_STAMP_LAG_S = 3.0  # Apps stamp an interval when its radio packet arrives, up to this much later.
_STAMPS_COMPARED = 8
_SHORTEST_WAVEFORM_S = 8.0
_SAME_TIME_S = 2e-3
_UNSURE = 0.49
_REMEDY = "Give it to `ppg2ecg prv`, or in Python to `ppg2ecg.io.read_intervals`"
NO_WAVEFORM = f"It holds beat-to-beat intervals, not a waveform. {_REMEDY}."


def _unit_s(values: Floats) -> float | None:
    """Return 1 or 0.001 if nine in ten values, zeros aside, are a heartbeat's length in it."""
    known = values[np.isfinite(values) & (values != 0)]
    for unit in (1.0, 1e-3) if len(known) else ():
        if np.mean((known * unit > _INTERVAL_S[0]) & (known * unit < _INTERVAL_S[1])) >= 0.9:
            return unit
    return None


def _own_time_unit_s(frame: pd.DataFrame, table: Table) -> float | None:
    """Return the first column's unit, if two columns are each beat's time and its interval.

    The E4 heads them with its start and "IBI". Without that, each must step as the other says.
    """
    if frame.shape[1] != 2 or frame.empty:
        return None
    heading = ",".join(frame.columns) if table.has_header else "".join(table.preamble)
    if re.fullmatch(r"\d[-\d.: ]+[,;\t]\s*IBI", heading, re.IGNORECASE):
        return 1.0
    times, intervals = (cells.loosely(frame.iloc[:_WINDOW, i]) for i in (0, 1))
    if len(times) <= FEWEST_UNNAMED or (size := _unit_s(intervals)) is None:
        return None
    with np.errstate(invalid="ignore"):
        misses = {unit: unit * np.diff(times) - size * intervals[1:] for unit in (1.0, 1e-3)}
    return next((u for u, miss in misses.items() if np.mean(abs(miss) < _SAME_TIME_S) > 0.5), None)


def _is_named(heading: str, frame: pd.DataFrame) -> bool:
    """Polar's apps call an interval `duration`, beside a flag `offline` or a time stamp."""
    name = " ".join(words(split_unit(heading)[0]))
    if name == "duration":
        return any(re.search("^offline$|timestamp", other.lower()) for other in frame.columns)
    return _NAME.fullmatch(name) is not None


def _names_waveform(table: Table) -> bool:
    channels = [Channel(split_unit(name)[0], np.inf) for name in table.frame.columns]
    return bool(usual(channels, "ppg") or usual(channels, "ecg"))


def interval_column(table: Table) -> str | None:
    """Return the column of intervals, in a table that has one and no waveform."""
    if _names_waveform(table):
        return None
    frame = table.frame.head(20 * _WINDOW).dropna(how="all")
    if _own_time_unit_s(frame, table):
        return str(frame.columns[1])
    lone = frame.shape[1] == 1 and not _WAVEFORM_TITLE.search(" ".join(table.preamble))
    for name in frame.columns:
        if (is_named := _is_named(name, frame)) or lone:
            values = cells.loosely(frame[name])
            known = values[np.isfinite(values)]
            if (unit := _unit_s(known)) is None or len(known) <= len(values) / 2:
                continue
            # A log of a waveform may repeat its latest interval in every row.
            held = frame.shape[1] > 1 and np.sum(known[1:] == known[:-1]) > 0.8 * len(known)
            if not held and (is_named or varies_as_intervals(known[_is_possible(unit * known)])):
                return str(name)
    return None


def _is_possible(intervals_s: Floats) -> Bools:
    return (intervals_s >= _POSSIBLE_S[0]) & (intervals_s <= _POSSIBLE_S[1])


def refuse_intervals(path: Path, table: Table, fs: float | None) -> None:
    """An unnamed list that is long enough for a waveform at the user's rate gets only a warning."""
    if _names_waveform(table):
        return
    head = unpadded(replace(table, frame=table.frame.head(20 * _WINDOW)))
    if (name := interval_column(head)) is None:
        return
    if _is_named(name, head.frame) or table.frame.shape[1] > 1:
        raise InputError(NO_WAVEFORM)
    doubt = "look like beat-to-beat intervals, not a waveform"
    if fs is None or len(table.frame) < _SHORTEST_WAVEFORM_S * fs:
        raise InputError(
            f"Its values {doubt}. {_REMEDY}, with no --fs. If it is a waveform, put a line with "
            "PPG or ECG above it, and give its rate with --fs."
        )
    warn(f"The values in {path} {doubt}. If they are, give it to `ppg2ecg prv` with no --fs.")


def holds_intervals(path: object) -> bool:
    """Whether a file lists beat-to-beat intervals, and no waveform. Only its start is read.

    Args:
        path: A file. For anything else, and for a file that is no table, the answer is False.

    Returns:
        True if `read_intervals` is the way to read it.

    Examples:
        >>> _ = Path("rr.csv").write_text("RR [ms]\\n812\\n790\\n845\\n")
        >>> ppg2ecg.io.holds_intervals("rr.csv")
        True
    """
    if isinstance(path, str | os.PathLike) and Path(path).is_file():
        with suppress(InputError, OSError), collecting():
            return interval_column(load_list(Path(path), head_only=True)) is not None
    return False


def _doubted(frame: pd.DataFrame) -> Bools:
    """Mark what Polar's flags doubt: blocked, offline, or off the skin where it can sense that."""
    doubted, contacts = np.zeros(len(frame), dtype=bool), []
    for heading in sorted(frame.columns, key=lambda heading: "support" in heading.lower()):
        if re.search("^blocker|^offline$|contact", heading, re.IGNORECASE):
            flag = cells.texts(frame[heading]).str.lower()
            if "contact" in heading.lower():
                contacts.append(~flag.isin(("0", "0.0", "false")).to_numpy())
            else:
                doubted |= flag.isin(("1", "1.0", "true")).to_numpy()
    # Polar Sensor Logger heads both flags "contact". A sensor's support for it never changes.
    contacts.sort(key=lambda flags: bool(flags.all() or not flags.any()))
    if contacts:
        doubted |= ~contacts[0] & (contacts[1] if len(contacts) > 1 else contacts[0].any())
    return doubted


def _refuse_resampled(intervals_s: Floats, stamps_s: Floats) -> None:
    """Rows at a steady pace that is not the heart's are a series that was resampled."""
    if len(steps := np.diff(stamps_s)) < FEWEST_UNNAMED or (step := np.median(steps)) <= 0:
        return
    is_steady = np.mean(np.abs(steps - step) < 0.02 * step) > 0.95
    if is_steady and abs(step / intervals_s.mean() - 1) > 0.1:
        raise InputError(
            f"It has a row every {step:.3g} s, but its intervals last {intervals_s.mean():.2f} s: "
            "they were resampled, and the rows are not beats. Export one row for each beat."
        )


def _lost_s(intervals: Floats, stamps: Floats) -> Floats:
    """Return the time before each interval in which beats were left out, as the stamps show it."""
    lag = stamps - np.cumsum(intervals)
    steps = np.diff(lag, prepend=lag[0])
    half_beat = np.median(intervals) / 2
    if np.mean(np.abs(steps) < half_beat / 10) > 0.5 and steps.min() > -half_beat:
        return np.where(steps > half_beat / 2, steps, 0.0)  # Each stamp is its beat's own time.
    # A packet can only come late, so the least lag of the coming stamps is the true one.
    floor = pd.Series(lag[::-1]).rolling(_STAMPS_COMPARED, min_periods=_STAMPS_COMPARED).min()
    rises = np.nan_to_num(np.diff(floor.to_numpy()[::-1], prepend=np.nan))
    return np.where(rises > _STAMP_LAG_S, rises, 0.0)


def _as_beats(ends_s: Floats, intervals_s: Floats, usable: Bools) -> Beats:
    """Put a beat at the end of each usable interval, and at its start if none is there yet."""
    ends_s, starts_s = ends_s[usable], (ends_s - intervals_s)[usable]
    opens = starts_s - np.concatenate([[-np.inf], ends_s[:-1]]) > 1e-6
    at = np.flatnonzero(opens)
    times = np.insert(ends_s, at, starts_s[at])
    return Beats(times, np.ones(len(times)), np.insert(np.zeros(len(ends_s), bool), at, True))


def _listed_beats(frame: pd.DataFrame) -> Beats:
    """The table that `beats` writes, perhaps with rows deleted and qualities or labels changed."""
    time_s, quality, interval_s = (
        cells.numbers(frame[x]) for x in ("time_s", "quality", "interval_s")
    )
    if not (np.diff(time_s) > 0).all() or not ((quality >= 0) & (quality <= 1)).all():
        raise InputError("Each beat needs a later time_s than the last, and a quality from 0 to 1.")
    follows_gap = ~(np.abs(np.diff(time_s, prepend=np.nan) - interval_s) < _SAME_TIME_S)
    more: dict[str, Any] = {
        name: cells.numbers(frame[name])
        for name in ("onset_s", "upstroke_s", "clarity")
        if name in frame
    }
    more |= {x: cells.numbers(frame[x]) > 0 for x in ("clipped", "irregular") if x in frame}
    if "label" in frame:
        more["label"] = cells.texts(frame["label"]).str.lower().to_numpy(dtype="U9")
        quality = np.where(more["label"] == "unsure", np.minimum(quality, _UNSURE), quality)
    return Beats(time_s, quality, follows_gap, **more)


def _stamps(frame: pd.DataFrame, table: Table, name: str) -> tuple[Floats | None, float | None]:
    """Return each row's time from the first, and the first's own if the file counts from 0 s."""
    if unit := _own_time_unit_s(frame, table):
        seconds = unit * cells.numbers(frame.iloc[:, 0])
        if not np.isfinite(seconds).all():
            raise InputError("A beat has no time in the first column. Correct or remove its row.")
        return seconds - seconds[0], float(seconds[0]) if seconds[0] < EPOCH_S[0] else None
    with suppress(InputError), collecting():
        # About a row a second settles the unit.
        clock = Clock.find(frame.drop(columns=name), table.units, 1.0)
        if clock and np.isfinite(seconds := clock.seconds(frame)).all():
            first = clock.origin.get("time_origin_s")
            return seconds, first if isinstance(first, float) and first < EPOCH_S[0] else None
    return None, None


def read_intervals(path: PathLike) -> Beats:
    """Read a file of beat-to-beat intervals, in seconds or milliseconds, as beats.

    Args:
        path: Empatica's IBI.csv, Polar's .hrm, RR or PPI export, a table with a column such as
            `RR`, `IBI` or `interval_s`, or a plain list of numbers.

    Returns:
        Beats whose `intervals_s` are the file's, in seconds. Where the file's times show that
        beats were left out, or an interval is impossible or doubted by the device, the next beat
        `follows_gap`.

    Examples:
        >>> _ = Path("rr.csv").write_text("RR [ms]\\n812\\n790\\n845\\n")
        >>> ppg2ecg.io.read_intervals("rr.csv").intervals_s
        array([  nan, 0.812, 0.79 , 0.845])
    """
    file = existing(path, "the intervals")
    with about(path):
        table = load_list(file)
        frame = table.frame.dropna(how="all").reset_index(drop=True)
        if _own_time_unit_s(frame, table):
            first, last = cells.loosely(frame.iloc[[0, -1], 0])
            # The E4's heading, where it was taken for a row.
            frame = frame.iloc[1:] if first > EPOCH_S[0] > last else frame
        if INFERRED_COLUMN in frame:
            warn(f"The beats in {path} are used as if they were recorded. {INFERRED_NOTICE}")
        if {"time_s", "quality", "interval_s"} <= set(frame):
            return _listed_beats(frame)
        name = interval_column(table) or (frame.columns[0] if frame.shape[1] == 1 else None)
        values = np.empty(0) if name is None else cells.numbers(frame[name])
        unit = _unit_s(values)
        if name is None or unit is None or stated_unit(name, "") not in (None, unit):
            raise InputError(
                "It has no column of beat-to-beat intervals. Name one RR, IBI or PPI, and give "
                "them in seconds or milliseconds."
            )
        intervals = np.nan_to_num(values * unit).clip(min=0)
        stamps, first_s = _stamps(frame, table, name)
        possible = _is_possible(intervals)
        if stamps is not None:
            _refuse_resampled(intervals[possible], stamps)
        if not (usable := possible & ~_doubted(frame)).any():
            raise InputError("The sensor marks every interval as unsound. Record again at rest.")
    if count := np.count_nonzero(intervals[~possible]):
        warn(f"{path}: {count} of its values cannot be a heartbeat's length, and are left out.")
    intervals[intervals > _LONGEST_LOSS_S] = 0.0
    if frame.shape[1] == 1 and not _is_named(name, frame):
        scale = "seconds" if unit == 1 else "milliseconds"
        warn(f"{path} is read as intervals in {scale}. If it is a waveform, give its --fs.")
    lost = np.zeros(len(values)) if stamps is None else _lost_s(intervals, stamps)
    # An empty cell is an interval of unknown length: it must still part its neighbours.
    ends = np.cumsum(np.where(intervals + lost > 0, intervals + lost, np.median(intervals)))
    if first_s is not None:
        ends += max(first_s, intervals[0]) - ends[0]
    return _as_beats(ends, intervals, usable)
