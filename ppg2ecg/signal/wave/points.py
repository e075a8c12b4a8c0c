"""The landmarks of each pulse's wave and of its second derivative, and the indices from them."""

from typing import NamedTuple

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.signal.moving import Window, lagged
from ppg2ecg.signal.ppg.waveform import RATE, slope, turning_points
from ppg2ecg.signal.wave.parts import Part

POINTS = ("notch_s", "diastolic_s", "a_s", "b_s", "c_s", "d_s", "e_s")
INDICES = ("crest_time_s", "width_s", "reflection_index", "b_over_a", "ageing_index")
LAGS = np.arange(-RATE // 4, 3 * RATE // 4)
"""The samples of a pulse, from its steepest rise."""

_LOWEST_FS = {"notch": 20.0, "bends": 50.0}
"""Below these sampling rates, in Hz, a notch and the second derivative's waves are not given."""
_SMOOTHING_S = 0.012
_LATEST_E, _LATEST_DIASTOLE = (0.4, 0.6), 0.8
"""Ejection is over this many seconds after the steepest rise, and within this share of the cycle.
The diastolic peak lies within the last share."""
_LEAST_DIP, _LEAST_BEND = 0.01, 0.03
"""A notch is this deep as a share of the pulse's height, and a wave of the second derivative this
high as a share of its a wave."""
_AROUND_S, _SAME_S = 8.0, 0.04
"""Noise makes dips too. A landmark counts if half of the clear pulses within the first time have
it, and it lies within the second of where they do."""


class _Point(NamedTuple):
    lag: Floats
    height: Floats


def _turn(rows: Floats, where: Bools, score: Floats) -> _Point:
    """Each row's turning point with the best score among those marked, or NaN if there is none."""
    found = where.any(axis=1)
    column = np.where(found, np.where(where, score, -np.inf).argmax(axis=1), 1)
    start = np.arange(len(rows)) * len(LAGS)
    lag = turning_points(rows.ravel(), start + column) - start + LAGS[0]
    return _Point(*np.where(found, [lag, rows.ravel()[start + column]], np.nan))


def _tops(rows: Floats, after: Floats, before: Floats) -> Bools:
    top = np.zeros(rows.shape, np.bool_)
    top[:, 1:-1] = (rows[:, 1:-1] > rows[:, :-2]) & (rows[:, 1:-1] >= rows[:, 2:])
    return top & (after[:, None] < LAGS) & (before[:, None] > LAGS)


def _highest(rows: Floats, after: Floats, before: Floats) -> _Point:
    return _turn(rows, _tops(rows, after, before), rows)


def _lowest(rows: Floats, after: Floats, before: Floats) -> _Point:
    return _turn(rows, _tops(-rows, after, before), -rows)


def _only(point: _Point, shown: Bools) -> _Point:
    return _Point(*np.where(shown, point, np.nan))


def _bends(bend: Floats, onset: Floats, peak: Floats, ejected: Floats) -> list[_Point]:
    """The waves a to e, after Takazawa et al."""
    a = _highest(bend, onset - 4, 0 * onset + 1)
    bend = bend / np.where(a.height > 0, a.height, np.nan)[:, None]
    b = _turn(bend, _tops(-bend, 0 * onset, peak + 4) & (bend < 0), -LAGS.astype(np.float64))
    e = _highest(bend, np.maximum(b.lag, peak) + 2, ejected)
    e = _only(e, e.height > _LEAST_BEND)
    c = _highest(bend, b.lag, e.lag - 2)
    d = _lowest(bend, c.lag, e.lag)
    distinct = c.height - np.maximum(b.height, d.height) > _LEAST_BEND
    return [_Point(a.lag, a.height * 0 + 1), b, _only(c, distinct), _only(d, distinct), e]


def _notch(wave: Floats, peak: Floats, ejected: Floats, latest: Floats) -> list[_Point]:
    """The dip with the highest rise after it, and the top of that rise."""
    inside = (peak[:, None] < LAGS) & (latest[:, None] > LAGS)
    ahead = np.maximum.accumulate(np.where(inside, wave, -np.inf)[:, ::-1], axis=1)[:, ::-1]
    notch = _turn(wave, _tops(-wave, peak + 2, ejected + 3), ahead - wave)
    diastolic = _highest(wave, notch.lag, latest)
    deep = diastolic.height - notch.height > _LEAST_DIP
    return [_only(notch, deep), _only(diastolic, deep)]


def _width(wave: Floats, onset: Floats, peak: Floats, end: Floats) -> Floats:
    """From the first rise through half the height to the first fall through it, in samples."""
    low, high = wave[:, :-1] - 0.5, wave[:, 1:] - 0.5
    lag = LAGS[:-1] + low / np.where(low * high < 0, low - high, np.nan)
    up = np.where((lag > onset[:, None]) & (lag < peak[:, None]), lag, np.inf).min(axis=1)
    down = np.where((lag > peak[:, None]) & (lag < end[:, None]), lag, np.inf).min(axis=1)
    return np.where(np.isfinite(up + down), down, np.nan) - up


def measure(part: Part, fs: float) -> tuple[dict[str, Floats], Floats]:
    """Each pulse's columns, and its wave at `LAGS` with height 1. NaN where they cannot be read."""
    beats = part.beats
    assert beats.clarity is not None and beats.clipped is not None
    centre = np.rint(part.place(beats.upstroke_s))
    onset, peak = part.place(beats.onset_s) - centre, part.place(beats.time_s) - centre
    end = lagged(part.place(beats.onset_s), -1) - centre
    clear = (beats.clarity >= GOOD_QUALITY) & ~beats.clipped & (part.sign * part.rise > 0)
    rise = np.where(clear, part.rise, np.nan)[:, None]
    places = (centre[:, None] + LAGS).astype(np.int64)
    baseline = part.foot[:, None] + part.tilt[:, None] * (LAGS - onset[:, None])
    wave = (part.values.take(places, mode="clip") - baseline) / rise
    bend = slope(slope(part.values, _SMOOTHING_S), _SMOOTHING_S).take(places, mode="clip") / rise
    ejected = np.minimum(_LATEST_E[0] * RATE, onset + _LATEST_E[1] * (end - onset))
    found = _notch(wave, peak, ejected, onset + _LATEST_DIASTOLE * (end - onset))
    found += _bends(bend, onset, peak, ejected)

    around, points = Window(beats.time_s, -_AROUND_S, _AROUND_S), {}
    for k, (name, point) in enumerate(zip(POINTS, found, strict=True)):
        shown = np.abs(point.lag - around.median(point.lag)) <= _SAME_S * RATE
        shown &= 2 * around.total(shown) >= around.total(clear)
        points[name] = _only(point, shown & (fs >= _LOWEST_FS["notch" if k < 2 else "bends"]))
    b, c, d, e = (points[f"{letter}_s"].height for letter in "bcde")
    indices = (
        np.where(clear, peak - onset, np.nan) / RATE,
        _width(wave, onset, peak, end) / RATE,
        points["diastolic_s"].height,
        b,
        b - c - d - e,
    )
    times = {name: part.start_s + (centre + x.lag) / RATE for name, x in points.items()}
    columns = {"amplitude": np.abs(rise[:, 0]), **times, **dict(zip(INDICES, indices, strict=True))}
    return columns, np.where(end[:, None] > LAGS, wave, np.nan)
