"""Where each wave of a beat begins and ends, in one lead of either polarity.

The QRS complex ends where the signal's slope dies down. The P and T waves end at their knee: the
point farthest from a chord drawn from the wave's steepest flank to the quiet stretch beyond it,
which needs no baseline. A signal's median beat says which way its waves point, and a wave that
does not repeat from beat to beat is not marked.

NeuroKit2's wavelet delineator is not used: it lies much farther from cardiologists' marks
(docs/validation.md).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, maximum_filter1d

from ppg2ecg.common.arrays import Bools, Floats, Ints

_FS = 500.0
_LAG_S = np.arange(-0.45, 0.8, 1 / _FS)
_COLUMN = np.arange(len(_LAG_S))
_R = int(np.argmin(np.abs(_LAG_S)))
_ST_POINT_S = 0.06

# These were chosen on every other record of LUDB.
_QUIET_SLOPE, _FAINT_SLOPE, _FAINT_S = 0.08, 0.04, 0.03
"""The share of its steepest slope at which the QRS complex has ended, and that down to which a
faint Q or S wave is followed, for so long. A short PR segment may never be as level as that."""
_P_FALLS = 0.3
"""A P wave falls at least this share as steeply as it rises. The tail of a T wave only rises."""
_REPEATS = 0.36
"""The correlation between beats from which there is a wave."""
_T_SCATTER_S = 0.03
"""T ends that typically lie farther than this from their median are those of noise."""
_P_REPEATS_IF_IRREGULAR, _IRREGULAR = 0.85, 0.05
"""The same for a P wave where intervals typically change by more than this share. Coarse
fibrillation repeats a little, and the P waves of sinus arrhythmia repeat almost exactly."""
_LOBE = 0.5
"""An upright lobe of this share after an inverted T wave belongs to it. Smaller ones are mostly
U waves or noise."""
_OWN_WAVE = 0.3
"""A beat that correlates less with the usual wave has none, as a ventricular beat has no P."""


@dataclass(frozen=True, eq=False)
class Waves:
    """Boundaries in seconds from each beat's R peak, and NaN where there is none to be found.

    `st_level` is the signal 60 ms after the QRS complex less its level just before the complex.
    """

    p_onset_s: Floats
    qrs_onset_s: Floats
    qrs_end_s: Floats
    t_end_s: Floats
    st_level: Floats


def delineate(ecg: Floats, fs: float, r_peaks_s: Floats) -> Waves:
    """Delineate each beat of a band-passed ECG. Times are seconds from its first sample."""
    beats, whole = _beats(ecg, fs, r_peaks_s)
    if len(beats) < 2 or not whole.any():
        return Waves(*np.full((5, len(beats)), np.nan))
    rr = np.diff(r_peaks_s)
    rr = np.minimum(rr, 1.5 * np.median(rr))
    onset, end, bounded = _qrs(beats)
    level = _mean(beats, onset - _steps(0.02), onset)
    st_level = _mean(beats, end + _steps(_ST_POINT_S - 0.01), end + _steps(_ST_POINT_S + 0.01))
    slow = _without_qrs(beats, onset, end)
    p_onset = _p_onset(slow, onset, np.append(rr[0], rr), whole)
    polarity = np.sign(np.median(beats[whole, _R] - level[whole])) or 1.0
    t_end = _t_end(polarity * slow, end, np.append(rr, rr[-1]), whole)
    columns = (p_onset, _LAG_S[onset], _LAG_S[end], t_end, st_level - level)
    return Waves(*(np.where(whole & bounded, column, np.nan) for column in columns))


def usual_qrs(ecg: Floats, fs: float, r_peaks_s: Floats) -> tuple[float, float]:
    """Return the onset and the end of the median beat's QRS complex, in seconds from its R peak."""
    beats, whole = _beats(ecg, fs, r_peaks_s[:: len(r_peaks_s) // 40 + 1])
    if whole.any():
        onset, end, bounded = _qrs(np.median(beats[whole], axis=0, keepdims=True))
        if bounded[0]:
            return float(_LAG_S[onset[0]]), float(_LAG_S[end[0]])
    return -0.05, 0.05


def _steps(seconds: float) -> int:
    return round(seconds * _FS)


def _beats(ecg: Floats, fs: float, r_peaks_s: Floats) -> tuple[Floats, Bools]:
    """Resample each beat round its R peak, and mark those that no gap or end cuts into."""
    where = (r_peaks_s[:, None] + _LAG_S) * fs
    missing = np.isnan(ecg)
    beats = map_coordinates(np.where(missing, 0, ecg), [where], order=3, mode="nearest")
    missing_before = np.cumsum(np.concatenate([[False, True], missing, [True]]))
    span = np.floor((r_peaks_s[:, None] + [-0.25, 0.45]) * fs).astype(np.int64)
    first, last = np.clip(span, -1, len(ecg)).T
    return beats, missing_before[last + 2] == missing_before[first + 1]


def _between(first: Ints, last: Ints) -> Bools:
    return (first[:, None] <= _COLUMN) & (last[:, None] >= _COLUMN)


def _mean(beats: Floats, first: Ints, last: Ints) -> Floats:
    return np.mean(beats, axis=1, where=_between(first, last))


def _argmax(beats: Floats, first: Ints, last: Ints) -> Ints:
    return np.argmax(np.where(_between(first, last), beats, -np.inf), axis=1)


def _chord(beats: Floats, first: Ints, last: Ints) -> Floats:
    a, b = (np.take_along_axis(beats, index[:, None], axis=1) for index in (first, last))
    return a + (b - a) * (_COLUMN - first[:, None]) / np.maximum(last - first, 1)[:, None]


def _qrs(beats: Floats) -> tuple[Ints, Ints, Bools]:
    """Return the columns at which the slope has died down for 20 ms, and whether it does."""
    slope = np.abs(gaussian_filter1d(beats, 0.004 * _FS, axis=1, order=1))
    near, reach, half = _steps(0.06), _steps(0.17), _steps(0.01)
    steepest = slope[:, _R - near : _R + near].max(axis=1)
    around = slice(_R - _steps(0.3), _R + _steps(0.3))
    usual = np.median(slope[:, around], axis=1)
    height = np.abs(beats - np.median(beats[:, around], axis=1, keepdims=True))
    # The tip of a wide complex is level too.
    is_low = height < 0.35 * height[:, _R - near : _R + near].max(axis=1, keepdims=True)
    slope = np.where(is_low, maximum_filter1d(slope, 2 * half + 1, axis=1), np.inf)
    quiet, faint = (
        np.clip(2 * usual, share * steepest, 0.3 * steepest)[:, None]
        for share in (_QUIET_SLOPE, _FAINT_SLOPE)
    )

    def steps_out(outward: Floats) -> tuple[Ints, Bools]:
        first, last = (np.argmax(outward < limit, axis=1) for limit in (quiet, faint))
        is_near = (first <= last) & (last <= first + _steps(_FAINT_S))
        return half + np.where(is_near, last, first), (outward < quiet).any(axis=1)

    before, begins = steps_out(slope[:, _R - 2 * half : _R - reach : -1])
    after, ends = steps_out(slope[:, _R + 2 * half : _R + reach])
    return _R - before, _R + after, begins & ends


def _without_qrs(beats: Floats, onset: Ints, end: Ints) -> Floats:
    flattened = np.where(_between(onset, end), _chord(beats, onset, end), beats)
    return gaussian_filter1d(flattened, 0.01 * _FS, axis=1)


def _upright(slow: Floats, first: Ints, last: Ints, whole: Bools) -> tuple[int, Floats]:
    """Return which way the wave in a window points, and that wave alone, turned to point up."""
    wave = np.where(_between(first, last), slow - _chord(slow, first, last), 0)
    usual = np.median(wave[whole], axis=0)
    sign = 1 if usual.max() >= -usual.min() else -1
    return sign, sign * wave


def _repeats(wave: Floats, judges: Bools) -> tuple[float, Floats]:
    """Return how well the judges' waves correlate with one another, and each wave with theirs."""
    unit = wave / (np.linalg.norm(wave, axis=1, keepdims=True) + 1e-300)
    panel = unit[judges]
    pairs = np.concatenate([np.sum(panel[k:] * panel[:-k], axis=1) for k in (1, 2, 3)])
    usual = np.median(panel, axis=0)
    likeness = unit @ usual / (np.linalg.norm(usual) + 1e-300)
    return float(np.median(pairs)) if len(pairs) else 0.0, likeness


def _t_end(slow: Floats, qrs_end: Ints, rr_s: Floats, whole: Bools) -> Floats:
    """Take beats whose R peak points up."""
    first = qrs_end + _steps(0.04)
    last = _R + (np.minimum(0.68 * rr_s, 0.55 * np.sqrt(rr_s)).clip(0, 0.7) * _FS).astype(np.int64)
    sign, wave = _upright(slow, first, last, whole)
    # Beats with a short interval after them are cut short, or are followed by an ectopic beat.
    repeats, likeness = _repeats(wave, whole & (rr_s >= np.median(rr_s[whole])))
    # An ectopic beat's T wave may point the other way.
    turn = np.where(likeness < -_OWN_WAVE, -1, 1)[:, None]
    peak = _argmax(turn * wave, first, last)
    knee, found = _end_of_wave(sign * turn * slow, peak, last)
    found &= (first < peak) & (repeats >= _REPEATS)
    if sign < 0 and (found & whole).any():
        usual, end = np.median(slow[whole], axis=0), int(np.median(knee[found & whole]))
        top = end - _steps(0.02) + int(usual[end - _steps(0.02) : end + _steps(0.03)].argmax())
        lobe = usual[top] - usual[top : top + _steps(0.09)].min()
        depth = np.median(wave[whole], axis=0).max()
        if _LOBE * depth < lobe < depth:
            top_of_each = _argmax(slow, knee - _steps(0.02), knee + _steps(0.03))
            knee, ends = _end_of_wave(slow, top_of_each, np.minimum(knee + _steps(0.09), last))
            found &= ends & (top_of_each < knee)
    ends_s = _LAG_S[knee[found & whole]]
    if len(ends_s) and np.median(np.abs(ends_s - np.median(ends_s))) > _T_SCATTER_S:
        found[:] = False
    return np.where(found, _LAG_S[knee], np.nan)


def _end_of_wave(slow: Floats, peak: Ints, last: Ints) -> tuple[Ints, Bools]:
    """Return the knee after an upright wave's peak, and whether there is one."""
    flank = _argmax(-np.gradient(slow, axis=1), peak, np.minimum(peak + _steps(0.12), last))
    beyond = np.minimum(flank + _steps(0.12), last + _steps(0.04))
    knee = _argmax(_chord(slow, flank, beyond) - slow, flank, beyond)
    return knee, (flank < knee) & (knee < beyond)


def _p_onset(slow: Floats, qrs_onset: Ints, rr_s: Floats, whole: Bools) -> Floats:
    """Return NaN for all beats if no P wave repeats, as in atrial fibrillation."""
    first = qrs_onset - (np.minimum(0.33 * rr_s, 0.27) * _FS).astype(np.int64)
    last = qrs_onset - _steps(0.01)
    sign, wave = _upright(slow, first, last, whole)
    slow = sign * slow
    # After a short interval the window holds the last T wave, which repeats as a P wave would.
    repeats, likeness = _repeats(wave, whole & (rr_s >= np.median(rr_s[whole])))
    irregular = np.median(np.abs(np.diff(rr_s))) > _IRREGULAR * np.median(rr_s)
    if repeats < (_P_REPEATS_IF_IRREGULAR if irregular else _REPEATS):
        return np.full(len(slow), np.nan)
    peak = _argmax(wave, first, last)
    slope = np.gradient(slow, axis=1)
    flank = _argmax(slope, np.maximum(peak - _steps(0.06), first), peak)
    fall = _argmax(-slope, peak, np.minimum(peak + _steps(0.06), last))
    rises, falls = (np.median(slope[whole, at[whole]]) for at in (flank, fall))
    if -falls < _P_FALLS * rises:
        return np.full(len(slow), np.nan)
    beyond = np.maximum(flank - _steps(0.06), 0)
    knee = _argmax(_chord(slow, beyond, flank) - slow, beyond, flank)
    found = (peak < last) & (beyond < knee) & (knee < flank) & (likeness > _OWN_WAVE)
    return np.where(found, _LAG_S[knee], np.nan)
