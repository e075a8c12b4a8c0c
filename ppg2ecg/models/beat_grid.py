"""An ECG beat as a row of fixed length, and back.

The QRS complex is kept in real time, the P and T waves follow the rate only as far as they do in
life, and the quiet stretches between beats take up the rest. A beat is stored as the leading DCT
coefficients of its row. The grid is part of the model file's format.
"""

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.jit import kernel
from ppg2ecg.models.features import dct_basis
from ppg2ecg.signal.ppg.waveform import cubic

# The row's points at each knot: start, P onset, QRS onset, QRS end, T end, end.
_POINTS = np.array([0, 8, 30, 70, 116, 127])
LENGTH = int(_POINTS[-1]) + 1
N_COEFFICIENTS = 96
R_POINT = 50
BASIS = dct_basis(LENGTH, 0, N_COEFFICIENTS)

_P_WAVE = (4, 35)
"""The points that hold it at any usual PR interval: to 60 ms before the R peak."""
QRS_S = 0.08
"""Within this of the R peak, a beat keeps its timing at any rate."""
_SHARE_AFTER = 0.64


def knots(r_s: Floats, before_s: Floats, after_s: Floats, period_s: Floats) -> Floats:
    """The times of each beat's knots, shape (n_beats, 6), from the intervals either side."""
    start, end = (1 - _SHARE_AFTER) * before_s, _SHARE_AFTER * after_s
    qrs_onset, qrs_end = np.minimum(QRS_S, 0.8 * start), np.minimum(QRS_S, 0.8 * end)
    p_wave = np.minimum(0.17 * period_s**0.25, 0.8 * (start - qrs_onset))
    t_wave = np.minimum(0.4 * period_s**0.35 * before_s**0.1, 0.88 * (end - qrs_end))
    offsets = [-start, -qrs_onset - p_wave, -qrs_onset, qrs_end, qrs_end + t_wave, end]
    times = r_s[:, None] + np.column_stack(offsets)
    return np.asarray(times)


def point_times(beat_knots: Floats) -> Floats:
    """The time of each point of each row, shape (n_beats, LENGTH)."""
    shares = [np.interp(np.arange(LENGTH), _POINTS, unit) for unit in np.eye(len(_POINTS))]
    return np.asarray(beat_knots @ np.array(shares))


def even_times(period_s: Floats) -> Floats:
    """`point_times` from the R peak, for beats in a steady rhythm."""
    return point_times(knots(0 * period_s, period_s, period_s, period_s))


def close_seams(rows: Floats, joined: np.ndarray) -> None:
    """Bend the quiet ends of each beat and the next to meet, where `joined[k]` says they touch."""
    step = np.where(joined, rows[1:, 0] - rows[:-1, -1], 0.0)[:, None] / 2
    head, tail = int(_POINTS[1]), int(_POINTS[-2])
    rows[1:, :head] -= step * np.linspace(1, 0, head)
    rows[:-1, tail:] += step * np.linspace(0, 1, LENGTH - tail)


def flatten_p_waves(rows: Floats, band: Floats, which: Bools) -> None:
    """Draw the chosen beats straight where the P wave was, and widen the band to hold it still."""
    start, stop = _P_WAVE
    wave = rows[which, start:stop]
    line = np.linspace(wave[:, 0], wave[:, -1], stop - start, axis=1)
    rows[which, start:stop] = line
    band[which, start:stop] = np.hypot(band[which, start:stop], wave - line)


@kernel
def draw(
    rows: Floats,
    band: Floats,
    quality: Floats,
    beat_knots: Floats,
    fs: float,
    first: int,
    out: Floats,
) -> None:
    """Draw beats into `out`, whose rows are the ECG, its half band and the quality.

    Column `i` of `out` is at `(first + i) / fs` seconds. `band` has a row a beat.
    """
    ecg, spread, trust = out[0], out[1], out[2]
    row = np.empty(LENGTH + 3)
    for k in range(len(rows)):
        for point in range(LENGTH):
            row[point + 1] = rows[k, point]
        row[0], row[-2], row[-1] = row[1], row[-3], row[-3]
        for part in range(len(_POINTS) - 1):
            begin, end = beat_knots[k, part] * fs, beat_knots[k, part + 1] * fs
            pace = (_POINTS[part + 1] - _POINTS[part]) / (end - begin)
            low = max(int(np.ceil(begin - 1e-6)) - first, 0)
            high = min(int(np.ceil(end - 1e-6)) - first, len(ecg))
            origin, widths, sure = _POINTS[part], band[k], quality[k]
            for at in range(low, high):
                place = max(origin + (first + at - begin) * pace, 0.0)
                # Unsigned indices spare the check for negative ones.
                i, j = np.uint32(at), np.uint32(min(int(place), LENGTH - 2))
                u = place - j
                ecg[i] = cubic(row[j], row[j + 1], row[j + 2], row[j + 3], u)
                spread[i] = widths[j] + u * (widths[j + 1] - widths[j])
                trust[i] = sure
