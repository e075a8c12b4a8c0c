"""What the look of single beats does not show: spans with no pulse, and clipping."""

from dataclasses import replace

import numpy as np

from ppg2ecg._util.arrays import Floats, runs, within
from ppg2ecg._util.matching import nearest
from ppg2ecg.beats import Beats
from ppg2ecg.recording import Signal
from ppg2ecg.signal.ppg.waveform import FLAT_S
from ppg2ecg.signal.rate.tracker import WINDOW_LIMITS_S, track_rate

_WINDOW_S = 10.0
_STEP_S = 2.5
_PLATEAU_S = 0.06
"""A round peak stays on one value for less than this, even in 8 bits."""
_OWN_PULSE_S = 1.0
"""A clipped foot or top lies within this of its pulse's peak."""


def noise_spans(ppg: Signal) -> Floats:
    """The spans in seconds, shape (n, 2), that hold a signal but no pulse rate."""
    if ppg.duration_s < WINDOW_LIMITS_S[0]:
        return np.empty((0, 2))
    track = track_rate(ppg.values, ppg.fs, window_s=min(_WINDOW_S, ppg.duration_s), step_s=_STEP_S)
    edges = np.r_[0.0, track.time_s[1:] - _STEP_S / 2, ppg.duration_s]
    return ppg.start_s + edges[runs(np.isnan(track.rate_bpm) & np.isfinite(track.candidate_bpm))]


def clipped_times(ppg: Signal) -> Floats:
    """When the signal briefly rests on its highest or its lowest value."""
    known = ppg.values[np.isfinite(ppg.values)]
    if not len(known):
        return np.empty(0)
    rests = runs((ppg.values == known.min()) | (ppg.values == known.max()))
    lengths = rests[:, 1] - rests[:, 0]
    brief = (lengths > max(_PLATEAU_S * ppg.fs, 1)) & (lengths < FLAT_S * ppg.fs)
    return np.asarray(ppg.start_s + rests[brief].mean(axis=1) / ppg.fs)


def screened(beats: Beats, spans: Floats) -> Beats:
    """Give quality 0 to the beats within the spans."""
    return replace(beats, quality=np.where(within(beats.time_s, spans), 0.0, beats.quality))


def with_clipping(beats: Beats, clipped_s: Floats) -> Beats:
    """Mark the beat nearest to each time of clipping."""
    clipped = np.zeros(len(beats), np.bool_)
    if len(beats):
        near = nearest(beats.time_s, clipped_s)
        clipped[near[np.abs(beats.time_s[near] - clipped_s) < _OWN_PULSE_S]] = True
    return replace(beats, clipped=clipped)
