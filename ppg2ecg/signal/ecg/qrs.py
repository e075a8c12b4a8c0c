"""Which peaks of the envelope are QRS complexes, and not P waves, T waves or noise.

Every decision looks a fixed time either side and keeps no running state, so a chunk gives the
same complexes as the whole signal.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.signal.ecg.envelope import envelope_peaks
from ppg2ecg.signal.ecg.neighbours import neighbours, window_maximum, window_share
from ppg2ecg.signal.moving import window_median

_REFRACTORY_S = 0.2
"""Of two peaks this close, one at most is a beat. It allows rates up to 300 bpm."""
_LONGEST_INTERVAL_S = 2.0
_ONE_COMPLEX_S = 0.1
"""Peaks closer than this are parts of one wide complex."""
_P_WAVE_S = 0.32
"""How far a P wave may lead its complex, first-degree block included."""
_T_WAVE_S = 0.42
"""How far a T wave's steep part may follow its complex."""
_LEVEL_REACH_S = 6.0
"""The beats within this time give the usual height, and vote on which wave is the QRS."""
_RIVAL = 0.3
"""A peak of this share of the usual height may be the QRS, beside a taller P or T wave."""
_SHARPER = 1.151
"""Of two waves that come together beat after beat, the QRS is usually sharper by this factor."""
_REPEATED = 0.15
"""The least share of the waves nearby that must lead such a pair."""
_BEND_S = 0.012
"""Sharpness is the bend over this time either side: about half the width of an R wave."""
_CLEAR, _FAINT = 0.35, 0.12
"""Shares of the usual height from which a peak is a beat, and from which it may be one."""
_TIE = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Complexes:
    """QRS complexes in time order.

    Attributes:
        at: The sample at the middle of each.
        share: Its height over the usual one nearby.
        contrast: Its height over the envelope beside it.
        rival: How nearly another peak was taken in its place: 0 if there is none, 1 in a tie.
    """

    at: Ints
    share: Floats
    contrast: Floats
    rival: Floats


def find_complexes(ecg: Floats, envelope: Floats, fs: float) -> Complexes:
    """Pick the complexes from the envelope's peaks."""
    at, sharpness, rival = _one_peak_a_beat(ecg, envelope, fs)
    height, index = envelope[at], np.arange(len(at))
    usual = _usual_height(at, height, fs)
    before = window_maximum(height, neighbours(at, _T_WAVE_S * fs)[0], index + 1)
    after = window_maximum(height, index, neighbours(at, _P_WAVE_S * fs)[1])
    share = height / usual
    p_or_t_wave = height < 0.5 * np.minimum(np.maximum(before, after), usual)
    clear = (share > _CLEAR) & ~p_or_t_wave
    p_or_t_wave[clear] = _tall_t_waves(at[clear], sharpness[clear], fs)
    clear &= ~p_or_t_wave
    contrast = height / np.maximum(_background(envelope, at, fs), 1e-6 * height)
    faint = (share > _FAINT) & ~clear & (contrast > 2)
    keep = clear | (faint & ~p_or_t_wave & (share > 0.2) & (contrast > 6))
    keep |= _missed_beats(at, height, keep, faint, fs)
    return Complexes(at[keep], share[keep], contrast[keep], rival[keep])


def _usual_height(at: Ints, height: Floats, fs: float) -> Floats:
    tallest = window_maximum(height, *neighbours(at, _LONGEST_INTERVAL_S / 2 * fs))
    return window_median(tallest, *neighbours(at, _LEVEL_REACH_S * fs))


def _one_peak_a_beat(ecg: Floats, envelope: Floats, fs: float) -> tuple[Ints, Floats, Floats]:
    """Return the peaks that win their refractory period, their sharpness and their rivals'."""
    at = envelope_peaks(envelope, fs)
    height = envelope[at]
    level = _usual_height(at, height, fs)
    at, level = at[height > _FAINT * level], level[height > _FAINT * level]
    height, sharpness = envelope[at], _sharpness(ecg, at, fs)
    waves = np.flatnonzero(height > _RIVAL * level)
    p_wave = _blunt_leaders(at[waves], sharpness[waves], fs, _P_WAVE_S)
    p_wave |= _cut_off(at[waves], p_wave, envelope)
    backward = waves[~p_wave][::-1]
    t_wave = _blunt_leaders(-at[backward], sharpness[backward], fs, _REFRACTORY_S)
    blunt = np.append(waves[p_wave], backward[t_wave])
    others = np.delete(np.arange(len(at)), blunt)
    at, height, sharpness = at[others], height[others], sharpness[others]

    wins, rival = np.ones(len(at), dtype=np.bool_), np.zeros(len(at))
    merit = np.sqrt(height) * np.sqrt(sharpness)
    for step in (1, 2):  # No more peaks fit into the refractory period.
        apart_s = (at[step:] - at[:-step]) / fs
        close = apart_s <= _REFRACTORY_S
        later_wins = height[step:] > _TIE * height[:-step]
        wins[:-step] &= ~(close & later_wins)
        wins[step:] &= ~close | later_wins
        ratio, rivals = merit[step:] / merit[:-step], close & (apart_s > _ONE_COMPLEX_S)
        rival[:-step] = np.maximum(rival[:-step], rivals * ratio)
        rival[step:] = np.maximum(rival[step:], rivals / ratio)
    return at[wins], sharpness[wins], rival[wins]


def _blunt_leaders(at: Ints, sharpness: Floats, fs: float, lead_s: float) -> Bools:
    """Mark peaks that shortly precede a sharper one beat after beat, as a tall P wave does.

    The pairs nearby vote, so that the choice does not hop where two waves are close rivals.
    """
    until_s = np.diff(at, append=np.inf) / fs
    # The beats of a tachycardia are as close, but evenly spaced.
    paired = (until_s < 0.75 * np.roll(until_s, -1)) | (until_s <= _REFRACTORY_S)
    paired &= (until_s > _ONE_COMPLEX_S) & (until_s < lead_s)
    ratio = (np.roll(sharpness, -1) / sharpness)[paired]
    usual = window_median(ratio, *neighbours(at[paired], _LEVEL_REACH_S * fs))
    repeats = window_share(paired, *neighbours(at, _LEVEL_REACH_S * fs))[paired] > _REPEATED
    paired[paired] = repeats & (usual > _SHARPER) & (ratio > _SHARPER**-2)
    return paired


def _cut_off(at: Ints, p_wave: Bools, envelope: Floats) -> Bools:
    """Mark the P waves whose complex would lie in a gap or beyond the end."""
    marked = np.zeros(len(at), dtype=np.bool_)
    due = at[2:] + at[1:-1] - at[:-2]
    marked[2:] = p_wave[:-2] & ((due >= len(envelope)) | (envelope.take(due, mode="clip") == 0))
    return marked


def _tall_t_waves(at: Ints, sharpness: Floats, fs: float) -> Bools:
    """Mark blunt peaks that closely follow a sharp one beat after beat, as early beats do not."""
    since_s, until_s = np.diff(at, prepend=-np.inf) / fs, np.diff(at, append=np.inf) / fs
    close = since_s < np.clip(0.34 * np.sqrt(since_s + until_s), 0.3501, _T_WAVE_S)
    blunt = close & (sharpness < 0.4999 * np.roll(sharpness, 1))
    return blunt & (window_share(blunt, *neighbours(at, 3 * fs)) > 0.34)


def _missed_beats(at: Ints, height: Floats, kept: Bools, faint: Bools, fs: float) -> Bools:
    """Mark the tallest faint peak of each interval that is long enough to hide a beat."""
    found = np.zeros(len(at), dtype=np.bool_)
    beats = at[kept]
    if len(beats) < 3:
        return found
    interval = np.diff(beats).astype(np.float64)
    first, stop = neighbours(beats, 4 * fs)
    usual = window_median(interval, first[:-1], np.maximum(stop[:-1] - 1, first[:-1] + 1))
    long = (interval > 1.6 * usual) & (interval < 2 * _LONGEST_INTERVAL_S * fs)
    for i in np.flatnonzero(long):
        margin = max(0.5 * usual[i], min(0.36 * fs, 0.8 * usual[i]))
        low, high = np.searchsorted(at, [beats[i] + int(margin), beats[i + 1] - int(margin)])
        inside = low + np.flatnonzero(faint[low:high])
        if len(inside):
            found[inside[np.argmax(height[inside])]] = True
    return found


def _sharpness(ecg: Floats, at: Ints, fs: float) -> Floats:
    """Return the tightest bend within about 50 ms of each peak."""
    step = max(1, round(_BEND_S * fs / 3))
    lag = max(1, round(_BEND_S * fs / step))
    near = ecg.take(step * np.arange(-5 * lag, 5 * lag + 1)[:, None] + at, mode="clip")
    bend = np.abs(2 * near[lag:-lag] - near[: -2 * lag] - near[2 * lag :])
    return np.asarray(np.fmax.reduce(bend, axis=0, initial=1e-150))


def _background(envelope: Floats, at: Ints, fs: float) -> Floats:
    """Return the envelope's level beside each peak: the geometric mean of before and after."""
    lags = np.arange(int(0.11 * fs) + 1, int(0.19 * fs) + 2, max(1, int(0.02 * fs)))[:, None]
    where = np.stack([at - lags, at + lags])
    beside = envelope.take(where, mode="clip") * ((where >= 0) & (where < len(envelope)))
    before, after = beside.sum(axis=1) / np.maximum(np.count_nonzero(beside, axis=1), 1)
    return np.where(before * after > 0, np.sqrt(before * after), before + after)
