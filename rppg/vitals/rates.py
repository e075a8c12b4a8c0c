"""The rate of a video's pulse over time."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppg2ecg.common.arrays import Bools, within
from ppg2ecg.samples import Signal
from ppg2ecg.signal.rate.tracker import RateTrack
from rppg.methods.key_frames import KEY_FRAMES, from_key_frames
from rppg.methods.table import Extraction
from rppg.methods.tracking import track_pulse

WINDOW_S = 10.0

_FEWEST_FRAMES = 3  # A beat. With fewer, the overtone's alias passes for a slower pulse.
_TOO_FAST = "there are too few frames a second for so fast a rate (record at 15 or more)"
_LAMP = (
    "a lamp flickers at what looks like {:.0f} bpm, and no pulse stands apart from that change of "
    "light (record by daylight or by a lamp that does not flicker)"
)
_NEAR_LAMP_BPM = (5.0, 10.0)  # The reach of what removal leaves, and that of a codec's sidebands.
_OVER_LAMP = 0.3  # A mean quality. The other rhythms that a codec makes of a lamp are fainter.
_PIECE_S = 180
_MARGIN_S = 45
_MOST_COLUMNS = 600
_SERIES = ("time_s", "rate_bpm", "quality", "candidate_bpm")
_PLOTTED = ("spectrogram", "spectrogram_time_s")


def _tracked(ppg: Signal, estimator: str, window_s: float) -> RateTrack:
    """A window each second. The tracker's own parts last 40 min, and would outweigh the traces."""
    count = max(math.floor(ppg.duration_s - window_s + 0.5 / ppg.fs) + 1, 1)
    stride, pieces = math.ceil(count / _MOST_COLUMNS), []
    for first in range(0, count, _PIECE_S):
        lead = min(first, _MARGIN_S)
        start_s = ppg.start_s + first - lead
        piece = ppg.crop(start_s, start_s + lead + _PIECE_S + _MARGIN_S + window_s)
        track = track_pulse(piece.values, ppg.fs, window_s, estimator=estimator)
        track = track.shifted(start_s)
        own = np.arange(lead, min(lead + _PIECE_S, lead + count - first, len(track.time_s)))
        shown = own[(own - lead + first) % stride == 0]
        series = {name: getattr(track, name)[own] for name in _SERIES}
        pieces.append(series | {name: getattr(track, name)[..., shown] for name in _PLOTTED})
    joined: dict[str, Any] = {name: np.hstack([p[name] for p in pieces]) for name in pieces[0]}
    return replace(track, **joined)


@dataclass(frozen=True, eq=False)
class JudgedRate:
    """A rate, and for each reason of doubt the number of windows that it declined."""

    track: RateTrack
    doubted: Counter[str]


def _too_fast(rate: RateTrack, fps: float) -> Bools:
    """The windows whose rate, or whose strongest rhythm, has too few frames a beat."""
    peak_bpm = rate.frequency_bpm[rate.spectrogram.argmax(axis=0)]
    fastest = np.fmax(rate.rate_bpm, np.interp(rate.time_s, rate.spectrogram_time_s, peak_bpm))
    return np.asarray(fastest > 60 * fps / _FEWEST_FRAMES)


def _apart_from_lamp(rate: RateTrack, lit: Bools, bpm: float, compressed: bool) -> Bools:
    """The windows whose rate is no remnant of a lamp or its overtone. Compression leaves more."""
    distance = np.minimum(np.abs(rate.rate_bpm - bpm), 2 * np.abs(rate.rate_bpm - 2 * bpm))
    apart = lit & (distance > _NEAR_LAMP_BPM[compressed])
    faint = compressed and rate.quality[apart].sum() < _OVER_LAMP * apart.sum()
    return np.asarray(apart & (not faint))


def rate_of(waveform: Extraction, estimator: str, window_s: float) -> JudgedRate:
    """The tracked rate: dropped where the method doubted it, or something else explains it."""
    rate = _tracked(waveform.ppg, estimator, window_s)
    doubts = [(why, within(rate.time_s, np.array([span]))) for *span, why in waveform.doubted]
    doubts.append((KEY_FRAMES, from_key_frames(waveform.ppg, rate, waveform.uncleaned)))
    doubts.append((_TOO_FAST, _too_fast(rate, waveform.fps)))
    for *span, bpm in waveform.lamps:
        lit = within(rate.time_s, np.array([span]))
        apart = _apart_from_lamp(rate, lit, bpm, compressed=bool(waveform.uncleaned.keys.any()))
        doubts.append((_LAMP.format(bpm), lit & ~apart))
    doubted: Counter[str] = Counter()
    for why, windows in doubts:
        rate.rate_bpm[windows], rate.quality[windows] = np.nan, 0.0
        doubted[why] += int(windows.sum())
    return JudgedRate(rate, +doubted)
