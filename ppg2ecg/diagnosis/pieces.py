"""A pulse cut into the pieces that are classified: runs of 30 cycles, or clips of a few seconds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.cycles.scaling import cut
from ppg2ecg.diagnosis.features.beats import beat_features
from ppg2ecg.diagnosis.features.medians import CYCLE_POINTS, WIDTHS, pulse_features, rhythm_features
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ppg.train import PulseTrain
from ppg2ecg.signal.ppg.waveform import RATE
from ppg2ecg.signal.prv.measures import usable_intervals_s
from ppg2ecg.signal.sensor import sensor_of

GROUPS = (*WIDTHS, "beats", "irregular")
"""The groups of features. The last is the learned probability of fibrillation."""

CYCLES = 30
FEWEST_CYCLES = 16
"""A record too short for a whole piece gives one short piece from this many cycles."""
SHORTEST_CLIP_S, LONGEST_CLIP_S = 8.0, 20.0
"""A record of this length is one piece. The shortest holds four cycles at 40 bpm."""

_FEWEST_IN_CLIP = 3
"""The cycles that it takes to see one interval differ from the others."""
_CLIP_CLARITY = 0.2
"""The mean clarity of a clean clip's pulses. Broadband noise stays below it, and the weak and
uneven pulses of a ventricular tachycardia seldom do."""
_CLEAN_SHARE = 0.6
"""The share of a clean piece's intervals that lie between clean pulses."""
_AMPLE_PIECES, _LEAST_SHARE = 5, 0.15
"""A record is judged if this many of its pieces are clean, or this share."""
_MARGIN_S = 0.1
"""A run of cycles is described with this much waveform beyond its first and last pulse."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """Runs of successive cycles, or clips.

    Attributes:
        start_s, end_s: The span of each, in seconds from the start of the input.
        cycles: How many it holds.
        clean: Whether they are heartbeats and not noise. Only those pieces then count.
        quality: The mean quality of its pulses.
        is_clip: Whether it was cut by time, and not by cycles.
        features: By group, shape (n_pieces, width), and NaN where a feature cannot be measured.
            For "beats", a `BeatFeatures` a piece.
    """

    start_s: Floats
    end_s: Floats
    cycles: Ints
    clean: Bools
    quality: Floats
    is_clip: Bools
    features: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.start_s)

    def judgeable(self, blank: int = 0) -> bool:
        """Whether enough are clean to speak for a record that has so many `blank` pieces besides.

        A few among much noise may be chance.
        """
        needed = np.clip(_LEAST_SHARE * (len(self) + blank), 1, _AMPLE_PIECES)
        return bool(self.clean.sum() >= needed)

    def blank(self, moving_s: float) -> int:
        """How many more would fit where a signal that moves for so long showed no pulses."""
        lengths_s = self.end_s - self.start_s
        usual_s = np.median(lengths_s) if len(self) else SHORTEST_CLIP_S
        # What is left at the end is seldom a whole piece, but may be a slower one.
        return max(int((moving_s - lengths_s.sum()) / usual_s) - (len(self) > 0), 0)

    def __getitem__(self, which: Bools | Ints | slice) -> "Pieces":
        columns = {name: getattr(self, name)[which] for name in _COLUMNS}
        return Pieces(**columns, features={group: x[which] for group, x in self.features.items()})

    @staticmethod
    def joined(parts: Sequence["Pieces"]) -> "Pieces":
        parts = [part for part in parts if len(part)] or [_NO_PIECES]
        columns = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
        }
        features = {g: np.concatenate([p.features[g] for p in parts]) for g in parts[0].features}
        return Pieces(**columns, features=features)


_COLUMNS = ("start_s", "end_s", "cycles", "clean", "quality", "is_clip")
_NO_PIECES = Pieces(
    np.empty(0),
    np.empty(0),
    np.empty(0, np.int64),
    np.empty(0, np.bool_),
    np.empty(0),
    np.empty(0, np.bool_),
    {group: np.empty((0, width)) for group, width in WIDTHS.items()}
    | {"beats": np.empty(0, object), "irregular": np.empty((0, 1))},
)


def spread(count: int, most: int) -> Ints:
    """The indices of at most so many items, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def cut_pieces(
    record: Signal | Recording, clip_s: float | None = None, groups: Collection[str] = GROUPS
) -> Pieces:
    """Cut a PPG into pieces, whatever its quality, gain, polarity and sampling rate.

    Args:
        record: One that is no longer than `LONGEST_CLIP_S` is a single clip.
        clip_s: Cut a longer one into clips of about this length, and not into runs of cycles.
        groups: The features that are wanted.
    """
    train = sensor_of(record).whole()
    ppg = record if isinstance(record, Signal) else record.require("ppg")
    if ppg.duration_s <= LONGEST_CLIP_S and (clip_s is None or ppg.duration_s < 2 * clip_s):
        return _clip(train, ppg.start_s, groups)
    if clip_s is not None:
        edges = np.linspace(ppg.start_s, ppg.end_s, max(int(ppg.duration_s / clip_s), 1) + 1)
        parts = (sensor_of(record.crop(a, b)) for a, b in pairwise(edges))
        clips = Pieces.joined([_clip(x.whole(), x.start_s, groups) for x in parts])
        # Noise in the pulse's own band may pass for a clip of fibrillation, but not for a record.
        return replace(clips, clean=clips.clean & (train.noisy.mean() < 1 - _LEAST_SHARE))
    beats = _beats(train, groups).shifted(ppg.start_s)
    size = min(CYCLES, len(beats) - 1)
    if size < FEWEST_CYCLES:
        return _clip(train, ppg.start_s, groups)
    ends = np.arange(1, 1 + (len(beats) - 1) // size * size).reshape(-1, size)
    usable = np.isfinite(usable_intervals_s(beats))[ends]
    clean = usable.sum(axis=1) >= max(_CLEAN_SHARE * size, FEWEST_CYCLES)
    assert beats.onset_s is not None
    start_s, end_s = beats.onset_s[ends[:, 0] - 1], beats.onset_s[ends[:, -1]]
    spans = np.column_stack([start_s - _MARGIN_S, beats.time_s[ends[:, -1]] + _MARGIN_S])
    features = _features(train, ppg.start_s, beats, ends, usable | ~clean[:, None], spans, groups)
    quality, cycles = beats.quality[ends].mean(axis=1), np.full(len(ends), size)
    return Pieces(start_s, end_s, cycles, clean, quality, np.zeros(len(ends), np.bool_), features)


def _beats(train: PulseTrain, groups: Collection[str]) -> Beats:
    """The learned rhythm needs heartbeats, and every other feature needs clear pulses."""
    if set(groups) != {"irregular"}:
        return train.shaped
    return replace(train.beats, quality=train.beats.quality * train.good, clarity=None)


def _clip(train: PulseTrain, start_s: float, groups: Collection[str]) -> Pieces:
    """The whole signal as one piece, or no piece if it is too short."""
    beats = _beats(train, groups).shifted(start_s)
    cycles, long_enough = len(beats) - 1, train.end_s + 1.5 / train.fs >= SHORTEST_CLIP_S
    if cycles < (_FEWEST_IN_CLIP if long_enough else FEWEST_CYCLES):
        return _NO_PIECES
    ends, span = np.arange(1, len(beats))[None], np.array([[start_s, start_s + train.end_s]])
    usable = np.isfinite(usable_intervals_s(beats))[ends]
    usable |= usable.mean() < _CLEAN_SHARE
    quality = beats.quality.mean(keepdims=True)
    features = _features(train, start_s, beats, ends, usable, span, groups)
    assert train.beats.clarity is not None
    shows = train.beats.clarity.mean() >= _CLIP_CLARITY or train.good.mean() >= _CLEAN_SHARE
    clean, is_clip = np.array([shows and train.good.sum() > _FEWEST_IN_CLIP]), np.array([True])
    return Pieces(span[:, 0], span[:, 1], np.array([cycles]), clean, quality, is_clip, features)


def _features(
    train: PulseTrain,
    start_s: float,
    beats: Beats,
    ends: Ints,
    usable: Bools,
    spans: Floats,
    groups: Collection[str],
) -> dict[str, NDArray[Any]]:
    """Describe each row of `ends`, which holds the pulses that end a piece's cycles."""
    assert beats.onset_s is not None and beats.upstroke_s is not None
    intervals = beats.upstroke_s[ends] - beats.upstroke_s[ends - 1]
    intervals[~usable | beats.follows_gap[ends]] = np.nan
    features: dict[str, NDArray[Any]] = {}
    waveform = Signal(train.waveform.values, RATE, start_s=start_s)
    if "irregular" in groups:
        features["irregular"] = train.mean(train.chances.irregular, *(spans - start_s).T)[:, None]
    if "rhythm" in groups:
        features["rhythm"] = rhythm_features(intervals)
    if "pulse" in groups:
        onsets = beats.onset_s[ends - 1].ravel(), beats.onset_s[ends].ravel()
        features["pulse"] = pulse_features(cut(waveform, *onsets, CYCLE_POINTS), intervals)
    if "beats" in groups:
        features["beats"] = np.empty(len(ends), object)
        for k, (row, span) in enumerate(zip(ends, spans, strict=True)):
            part = waveform.crop(*span)
            own = beats if len(row) + 1 == len(beats) else beats[row[0] - 1 : row[-1] + 1]
            features["beats"][k] = beat_features(part.values, part.start_s, own)
    return features
