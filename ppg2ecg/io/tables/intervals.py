"""Tables of beat-to-beat intervals: Empatica's IBI, Polar's RR and PPI, or a plain list."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg._util.files import PathLike
from ppg2ecg.beats import Beats
from ppg2ecg.errors import InputError, about, collecting, warn
from ppg2ecg.io.channels import Channel, is_nameless, usual, words
from ppg2ecg.io.tables import cells
from ppg2ecg.io.tables.parse import Table, load_table, split_unit
from ppg2ecg.io.tables.time_column import Clock
from ppg2ecg.io.time_units import EPOCH_S, stated_unit
from ppg2ecg.notices import INFERRED_COLUMN, INFERRED_NOTICE

_NAME = re.compile(
    r"((r ?r|p ?p|nn)i?s?|ibis?|(inter ?beat |beat )?intervals?)( intervals?)?"
    r"( (in )?(m?s|m?secs?|(milli)?seconds))?"
)
_INTERVAL_S = (0.25, 2.5)  # 240 to 24 beats a minute
_FEWEST_UNNAMED = 20
_WINDOW = 200
_SMOOTH_LAG, _MOST_SMOOTHNESS = 4, 2.4
"""A waveform moves about 4 times as far in 4 samples as in one, and a random walk twice as far."""
_MOST_KURTOSIS = 4.5
"""An ECG has a spike in every window that holds a beat. Normal values have a kurtosis of 3."""
_LEAST_ROUGHNESS, _LONG = 0.16, 1500
"""In a long list the usual step is this share of the spread. Noise on a fast PPG is less."""
_STAMP_LAG_S = 3.0  # Apps stamp an interval when its radio packet arrives, up to this much later.
_STAMPS_COMPARED = 8
_SHORTEST_WAVEFORM_S = 8.0
_SAME_TIME_S = 2e-3


def _unit_s(values: Floats) -> float | None:
    """Return 1 or 0.001 if nine in ten values are a heartbeat's length in that unit."""
    known = values[np.isfinite(values)]
    for unit in (1.0, 1e-3) if len(known) else ():
        if np.mean((known * unit > _INTERVAL_S[0]) & (known * unit < _INTERVAL_S[1])) >= 0.9:
            return unit
    return None


def _varies_as_intervals(values: Floats) -> bool:
    """Tell intervals from a waveform of the same size, such as a 10-bit PPG, by their shape."""
    if len(values) < _FEWEST_UNNAMED or not (step := np.abs(np.diff(values)).mean()):
        return False
    if np.abs(values[_SMOOTH_LAG:] - values[:-_SMOOTH_LAG]).mean() > _MOST_SMOOTHNESS * step:
        return False
    for size in (size for size in (_WINDOW, 5 * _WINDOW) if len(values) >= 3 * size):
        windows = values[: len(values) // size * size].reshape(-1, size)
        squares = (windows - windows.mean(axis=1, keepdims=True)) ** 2
        spiky = (squares**2).mean(axis=1) > _MOST_KURTOSIS * squares.mean(axis=1) ** 2
        if spiky.mean() > 0.5:
            return False
    return len(values) < _LONG or bool(step > _LEAST_ROUGHNESS * values.std())


def _loosely(column: pd.Series) -> Floats:
    """Read cells as numbers, with NaN for any that is none, to judge what a table is."""
    if column.dtype.kind in "fiu":
        return np.asarray(column.to_numpy(np.float64))
    numbers = pd.to_numeric(cells.texts(column).str.replace(",", "."), errors="coerce")
    return np.asarray(numbers.to_numpy(np.float64, na_value=np.nan))


def _is_self_timed(frame: pd.DataFrame, table: Table) -> bool:
    """Whether two columns are each beat's time in seconds and its interval, as the E4 has them.

    The E4 heads them with its start and "IBI". Without that, each must step as the other says.
    """
    if frame.shape[1] != 2:
        return False
    heading = ",".join(frame.columns) if table.has_header else "".join(table.preamble)
    if re.fullmatch(r"\d[-\d.: ]+[,;\t]\s*IBI", heading):
        return True
    times, intervals = (_loosely(frame.iloc[:_WINDOW, i]) for i in (0, 1))
    with np.errstate(invalid="ignore"):
        agree = np.abs(np.diff(times) - intervals[1:]) < _SAME_TIME_S
    return len(agree) >= _FEWEST_UNNAMED and agree.mean() > 0.5 and _unit_s(intervals) == 1


def _is_named(heading: str, frame: pd.DataFrame) -> bool:
    """Polar Flow calls its intervals `duration`, beside a flag `offline`."""
    is_flow = heading == "duration" and "offline" in frame
    return is_flow or _NAME.fullmatch(" ".join(words(split_unit(heading)[0]))) is not None


def interval_column(table: Table) -> str | None:
    """Return the column of intervals, in a table that has one and no waveform."""
    channels = [Channel(split_unit(name)[0], np.inf) for name in table.frame.columns]
    if usual(channels, "ppg") or usual(channels, "ecg"):
        return None
    frame = table.frame.head(20 * _WINDOW).dropna(how="all")
    if _is_self_timed(frame, table):
        return str(frame.columns[1])
    lone = len(channels) == 1 and is_nameless(channels[0]) and not table.preamble
    for name in frame.columns:
        if lone or _is_named(name, frame):
            values = _loosely(frame[name])
            known = values[np.isfinite(values)]
            sized = _unit_s(known[known != 0]) and len(known) > len(values) / 2
            # A log of a waveform may repeat its latest interval in every row.
            held = len(channels) > 1 and np.sum(known[1:] == known[:-1]) > 0.8 * len(known)
            if sized and not held and (not lone or _varies_as_intervals(known)):
                return str(name)
    return None


def refuse_intervals(path: Path, table: Table, fs: float | None) -> None:
    """An unnamed list that is long enough for a waveform at the user's rate gets only a warning."""
    if (name := interval_column(table)) is None:
        return
    remedy = "Give it to `ppg2ecg prv`, or in Python to `ppg2ecg.io.read_intervals`"
    if _is_named(name, table.frame) or table.frame.shape[1] > 1:
        raise InputError(f"It holds beat-to-beat intervals, not a waveform. {remedy}.")
    doubt = "look like beat-to-beat intervals, not a waveform"
    if fs is None or len(table.frame) < _SHORTEST_WAVEFORM_S * fs:
        raise InputError(
            f"Its values {doubt}. {remedy}, with no --fs. If it is a waveform, put a line with "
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
            return interval_column(load_table(Path(path), head_only=True)) is not None
    return False


def _doubted(frame: pd.DataFrame) -> Bools:
    """Mark the intervals that the device itself doubts: Polar's blocker and offline flags."""
    flags = [name for name in frame.columns if name.lower() in ("blocker", "offline")]
    set_flags = [cells.texts(frame[name]).str.lower().isin(("1", "1.0", "true")) for name in flags]
    return np.array(np.any(set_flags, axis=0) | np.zeros(len(frame), dtype=bool))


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


def _stamps(frame: pd.DataFrame, table: Table) -> tuple[Floats | None, float | None]:
    """Return each row's time from the first, and the first's own if the file counts from 0 s."""
    if _is_self_timed(frame, table):
        seconds = cells.numbers(frame.iloc[:, 0])
        if not np.isfinite(seconds).all():
            raise InputError("A beat has no time in the first column. Correct or remove its row.")
        return seconds - seconds[0], float(seconds[0]) if seconds[0] < EPOCH_S[0] else None
    with suppress(InputError), collecting():
        clock = Clock.find(frame, table.units, None)
        if clock and np.isfinite(seconds := clock.seconds(frame)).all():
            first = clock.origin.get("time_origin_s")
            return seconds, first if isinstance(first, float) and first < EPOCH_S[0] else None
    return None, None


def read_intervals(path: PathLike) -> Beats:
    """Read a file of beat-to-beat intervals, in seconds or milliseconds, as beats.

    Args:
        path: Empatica's IBI.csv, Polar's RR or PPI export, a table with a column such as `RR`,
            `IBI` or `interval_s`, or a plain list of numbers.

    Returns:
        Beats whose `intervals_s` are the file's, in seconds. Where the file's times show that
        beats were left out, or the device doubts an interval, the next beat `follows_gap`.

    Examples:
        >>> _ = Path("rr.csv").write_text("RR [ms]\\n812\\n790\\n845\\n")
        >>> ppg2ecg.io.read_intervals("rr.csv").intervals_s
        array([  nan, 0.812, 0.79 , 0.845])
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path to the intervals.")
    with about(path):
        table = load_table(Path(path)).whole()
        frame = table.frame.dropna(how="all").reset_index(drop=True)
        if (
            _is_self_timed(frame, table)
            and _loosely(frame.iloc[:1, 0])[0] > EPOCH_S[0] > _loosely(frame.iloc[-1:, 0])[0]
        ):
            frame = frame.iloc[1:]  # The E4's heading, where it was taken for a row.
        name = interval_column(table) or (frame.columns[0] if frame.shape[1] == 1 else None)
        values = np.empty(0) if name is None else cells.numbers(frame[name])
        unit = _unit_s(values[values != 0])
        if name is None or unit is None or stated_unit(name, "") not in (None, unit):
            raise InputError(
                "It has no column of beat-to-beat intervals. Name one RR, IBI or PPI, and give "
                "them in seconds or milliseconds."
            )
        intervals = np.nan_to_num(values * unit).clip(min=0)
        stamps, first_s = _stamps(
            frame.drop(columns=[] if _is_self_timed(frame, table) else name), table
        )
        usable = (intervals > 0) & ~_doubted(frame)
    if frame.shape[1] == 1 and not _is_named(name, frame):
        scale = "seconds" if unit == 1 else "milliseconds"
        warn(f"{path} is read as intervals in {scale}. If it is a waveform, give its --fs.")
    if INFERRED_COLUMN in frame.columns:
        warn(f"The beats in {path} are used as if they were recorded. {INFERRED_NOTICE}")
    lost = np.zeros(len(values)) if stamps is None else _lost_s(intervals, stamps)
    # An empty cell is an interval of unknown length: it must still part its neighbours.
    ends = np.cumsum(np.where(intervals + lost > 0, intervals + lost, np.median(intervals)))
    if first_s is not None:
        ends += max(first_s, intervals[0]) - ends[0]
    return _as_beats(ends, intervals, usable)
