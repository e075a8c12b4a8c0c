"""From the beats of a PPG and of an ECG to the map between their clocks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import SAME_BEAT_S, match_events
from ppg2ecg.signal.clocks import lag_track
from ppg2ecg.signal.clocks.clock_map import ClockMap
from ppg2ecg.signal.clocks.drift import Drift, estimate_drift
from ppg2ecg.signal.clocks.intervals import Rhythm
from ppg2ecg.signal.clocks.lag_track import Pairs
from ppg2ecg.signal.clocks.offset import FEWEST_BEATS, Hint, Offset, find_offset
from ppg2ecg.signal.clocks.pairing import ONE_CLOCK_DELAY_S, USUAL_DELAY_S
from ppg2ecg.signal.clocks.rhythm_match import MOST_DRIFT, Line, lock_window_s

ASSUMED_DELAY_S, _ASSUMED_DELAY_SD_S = 0.25, 0.15
"""The delay at a finger or a wrist, taken where no stamps tell it from the offset."""
_STAMP_SD_S = 0.05
"""What is left of a radio link's latency in the stamps."""
_TABLE_REACH_S = 600.0
"""How far apart the two columns of one table may be."""
_TABLE_DRIFT_SDS, _TABLE_DRIFT, _TABLE_CHANGE_S = 2.8, 40e-6, 0.15
"""One table is taken to have two clocks if the drift is this many standard deviations, and either
this fast or adds up to this much. Records from one monitor rarely show as much."""
_TABLE_SPAN_S, _BRIEF_CHANGE_S = 150.0, 0.06
"""Over a shorter span than this the drift must add up to this: one wave of pressure is less."""
_FIRM_SDS = 4.0
"""A table's drift of fewer standard deviations is only a trend, which may be the body's. It is
taken out back from the span's end, where the ECG stays, and is not expected to go on."""
_LEAST_JUMP_S, _TABLE_JUMP_S = 0.05, 0.15
"""Smaller jumps of the delay are left alone: bodies make the first, and monitors the second."""
_WELL_LOCKED = 0.9
"""In a table with this share of its pulses on one line, no lost samples are sought."""
_WANDER_S, _WANDER_BEATS = 0.04, 20
"""A clock wanders if the median lag of this many beats strays this far from the line."""
_WANDERING_SHARE = 0.1
"""It must do so in this share of the span: a brief change of the delay is the body's."""


@dataclass(frozen=True, eq=False)
class TimedPulses:
    """A PPG's pulses, their upstrokes less the monitor's known delays, and `pulse_measures`."""

    beats: Beats
    time_s: Floats
    measures: Floats


def _pairs(r: Rhythm, p: Rhythm, offset: Offset, one_table: bool) -> Pairs:
    window_s = lock_window_s(r.cycle_s)
    line = lag_track.grown(r, p, offset.line, offset.span_s, window_s)
    pairs = lag_track.on_line(r, p, line, window_s)
    if one_table and len(pairs.r_index) > _WELL_LOCKED * min(len(r), len(p)):
        return pairs
    tracked = lag_track.followed(
        r, p, line, window_s, _TABLE_JUMP_S if one_table else _LEAST_JUMP_S
    )
    return tracked if len(tracked.r_index) >= max(len(pairs.r_index) / 2, FEWEST_BEATS) else pairs


def _two_clocks(drift: Drift, span_s: float) -> bool:
    size = abs(drift.slope)
    lasting = span_s > _TABLE_SPAN_S or size * span_s > _BRIEF_CHANGE_S
    large = (size > _TABLE_DRIFT and lasting) or size * span_s > _TABLE_CHANGE_S
    return large and size > _TABLE_DRIFT_SDS * drift.sd


def _bends(r_s: Floats, left_s: Floats, pairs: Pairs, wander: bool) -> tuple[Floats, Floats]:
    """The knots that follow what a line leaves of the lag, and the jumps among them."""
    knots: list[tuple[float, float]] = []
    jumps = []
    for stretch in range(pairs.stretch[-1] + 1):
        beats = np.flatnonzero(pairs.stretch == stretch)
        parts = np.array_split(beats, max(len(beats) // _WANDER_BEATS, 1))
        levels = np.array([(r_s[part].mean(), np.median(left_s[part])) for part in parts])
        level_s = np.median(left_s[beats])
        if not wander or np.mean(np.abs(levels[:, 1] - level_s) > _WANDER_S) < _WANDERING_SHARE:
            levels = np.array([(r_s[beats].mean(), level_s)])
        if knots:
            jumps.append((knots[-1][0], r_s[beats[0]], levels[0, 1] - knots[-1][1]))
        knots += [(r_s[beats[0]], levels[0, 1]), *levels, (r_s[beats[-1]], levels[-1, 1])]
    return np.array(knots), np.array(jumps).reshape(-1, 3)


def _paired_share(clocks: ClockMap, r: Rhythm, pulse_s: Floats) -> float:
    expected_s = clocks.to_ppg_time(r.time_s) + clocks.delay_s
    covered = (expected_s > pulse_s[0] - SAME_BEAT_S) & (expected_s < pulse_s[-1] + SAME_BEAT_S)
    return len(match_events(expected_s, pulse_s, SAME_BEAT_S)[0]) / max(int(covered.sum()), 1)


def _hint(stamped_s: float, r: Rhythm, p: Rhythm, one_table: bool) -> Hint:
    """Stamps hold where both files begin, or else, with a common clock, where the beats are."""
    least_s, most_s = ONE_CLOCK_DELAY_S if one_table else USUAL_DELAY_S
    first_beat_s = max(r.time_s[0], p.time_s[0] - stamped_s)
    return Hint(stamped_s + least_s, stamped_s + most_s, (max(-stamped_s, 0.0), first_beat_s))


def _basis(drift: Drift, span_s: float, jumps: int) -> str:
    """What a table shows whose offset is an ordinary delay."""
    if jumps or not _two_clocks(drift, span_s):
        return "beats" if jumps else "one clock"
    return "trend" if abs(drift.slope) < _FIRM_SDS * drift.sd else "beats"


def estimate(
    r_peaks: Beats, pulses: TimedPulses, stamped_s: float | None, *, one_table: bool
) -> ClockMap:
    """Find the map. `stamped_s` is the offset by the stamps: 0 in one table, None if unknown."""
    p = Rhythm.clean(pulses.beats, pulses.time_s, "PPG", FEWEST_BEATS)
    r = Rhythm.clean(r_peaks, r_peaks.time_s, "ECG", FEWEST_BEATS)
    hint = None if stamped_s is None else _hint(stamped_s, r, p, one_table)
    offset = find_offset(r, p, hint, _TABLE_REACH_S if one_table else math.inf)
    pairs = _pairs(r, p, offset, one_table)
    r_s, pulse_s = r.time_s[pairs.r_index], p.time_s[pairs.pulse_index]
    measures = pulses.measures[pulses.beats.quality >= GOOD_QUALITY][pairs.pulse_index]
    drift = estimate_drift(r_s, pulse_s - r_s, pairs.stretch, measures)
    drifts = not one_table or _two_clocks(drift, r_s[-1] - r_s[0])
    slope = float(np.clip(drift.shrunk(), -2 * MOST_DRIFT, 2 * MOST_DRIFT)) if drifts else 0.0
    bends, jumps = _bends(r_s, pulse_s - r_s - slope * r_s, pairs, wander=not one_table)
    line = Line(float(bends[0, 1]), slope)
    bends[:, 1] -= line.lag_s

    basis = _basis(drift, r_s[-1] - r_s[0], len(jumps)) if one_table else offset.rests_on
    if hint is not None and basis == "trend":
        hint = replace(hint, at_s=(float(r_s[-1]),))
    anchor_s = None if hint is None else hint.anchor_s(line)
    if stamped_s is None or anchor_s is None:
        basis = basis if basis == "steady rhythm" else "beats"
        delay_s, offset_sd_s = ASSUMED_DELAY_S, _ASSUMED_DELAY_SD_S
        stamp_error_s = math.nan if stamped_s is None else line.lag_s - delay_s - stamped_s
    else:
        delay_s, stamp_error_s = line.lag_at(anchor_s) - stamped_s, 0.0
        offset_sd_s = 0.0 if one_table else _STAMP_SD_S
    clocks = ClockMap(
        offset_s=round(line.lag_s - delay_s, 9),
        drift_ppm=1e6 * (1 / (1 + slope) - 1),
        offset_sd_s=math.hypot(offset_sd_s, offset.doubt_s),
        drift_sd_ppm=1e6 * drift.sd,
        basis=basis,
        delay_s=delay_s,
        paired_share=math.nan,
        stamp_error_s=stamp_error_s,
        beats_s=np.column_stack([r_s, pulse_s]),
        jumps=jumps,
        bends=bends if bends[:, 1].any() else bends[:0],
    )
    return replace(clocks, paired_share=_paired_share(clocks, r, pulses.time_s))
