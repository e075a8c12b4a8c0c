"""A pulse cut into pieces of 30 cycles, and the features of each.

Version 1 of the classifier file fixes these features. A change needs a new version.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints, check_fs
from ppg2ecg.cycles.scaling import cut, normalise, to_coefficients
from ppg2ecg.recording import Signal
from ppg2ecg.signal.detectors.screening import noise_spans, screened
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.pulses import find_pulses
from ppg2ecg.signal.ppg.waveform import LOWEST_FS, RATE, standardize
from ppg2ecg.signal.prv.measures import usable_intervals_s

CYCLES = 30
FEWEST_CYCLES = 16
"""A signal too short for a whole piece gives one short piece from this many cycles."""

WIDTHS = {"rhythm": 4, "pulse": 13}
"""The groups of features, and the number in each."""

_CLEAN_SHARE = 0.6
_AMPLE_PIECES = 5
_LEAST_SHARE = 0.15
_LONGEST_PATTERN = 6
_JITTER = 0.01
_CYCLE_POINTS = 64


@dataclass(frozen=True, eq=False)
class Pieces:
    """Runs of successive cycles.

    Attributes:
        start_s, end_s: The span of each, in seconds from the start of the input.
        cycles: How many it holds.
        clean: Whether most of them are heartbeats and not noise. Only those then count.
        features: By group, shape (n_pieces, width). NaN where a feature cannot be measured.
    """

    start_s: Floats
    end_s: Floats
    cycles: Ints
    clean: Bools
    features: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def judgeable(self) -> bool:
        """Whether enough are clean to speak for a record. A few among much noise may be chance."""
        return bool(self.clean.sum() >= np.clip(_LEAST_SHARE * len(self), 1, _AMPLE_PIECES))

    def __getitem__(self, which: Bools | Ints) -> "Pieces":
        features = {group: x[which] for group, x in self.features.items()}
        return Pieces(
            self.start_s[which], self.end_s[which], self.cycles[which], self.clean[which], features
        )

    @staticmethod
    def joined(parts: Sequence["Pieces"]) -> "Pieces":
        parts = parts or [_NO_PIECES]
        return Pieces(
            np.concatenate([part.start_s for part in parts]),
            np.concatenate([part.end_s for part in parts]),
            np.concatenate([part.cycles for part in parts]),
            np.concatenate([part.clean for part in parts]),
            {group: np.vstack([part.features[group] for part in parts]) for group in WIDTHS},
        )


_NO_PIECES = Pieces(
    np.empty(0),
    np.empty(0),
    np.empty(0, np.int64),
    np.empty(0, np.bool_),
    {group: np.empty((0, width)) for group, width in WIDTHS.items()},
)


def spread(count: int, most: int) -> Ints:
    """The indices of at most so many items, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


@contextmanager
def empty_as_nan() -> Iterator[None]:
    """Let a mean or a median of nothing be NaN without a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN|Mean of empty|Degrees of", RuntimeWarning)
        yield


def cut_pieces(ppg: Signal) -> Pieces:
    """Cut a PPG into pieces, whatever its quality, gain, polarity and sampling rate."""
    waveform = turn_upright(standardize(ppg.values, check_fs(ppg.fs, LOWEST_FS, "PPG")))[0]
    beats = find_pulses(waveform).shifted(ppg.start_s)
    size = min(CYCLES, len(beats) - 1)
    if size < FEWEST_CYCLES:
        return _NO_PIECES
    onset_s, upstroke_s = beats.onset_s, beats.upstroke_s
    assert onset_s is not None and upstroke_s is not None
    beats = replace(screened(beats, noise_spans(ppg)), time_s=upstroke_s)
    ends = np.arange(1, 1 + (len(beats) - 1) // size * size).reshape(-1, size)
    usable = np.isfinite(usable_intervals_s(beats))[ends]
    clean = usable.sum(axis=1) >= max(_CLEAN_SHARE * size, FEWEST_CYCLES)
    intervals = np.where(usable | ~clean[:, None], beats.intervals_s[ends], np.nan)
    smooth = Signal(waveform.values, RATE, start_s=ppg.start_s)
    cycles = cut(smooth, onset_s[ends - 1].ravel(), onset_s[ends].ravel(), _CYCLE_POINTS)
    with empty_as_nan():
        features = {"rhythm": rhythm_features(intervals), "pulse": _pulse(cycles, intervals)}
    spans = onset_s[ends[:, 0] - 1], onset_s[ends[:, -1]]
    return Pieces(*spans, np.full(len(ends), size), clean, features)


def rhythm_features(intervals: Floats) -> Floats:
    """Four measures of irregularity for each row of intervals, as logs of shares of its median.

    They are medians, so that a few premature or missed beats do not pass for fibrillation: of
    the step between intervals; of the distance from the median; of the step at the lag that
    repeats best, which is small in bigeminy; and of the change in step, which is small when
    breathing swings the rate.
    """
    relative = intervals / np.nanmedian(intervals, axis=1, keepdims=True)
    steps = [
        np.nanmedian(np.abs(relative[:, lag:] - relative[:, :-lag]), axis=1)
        for lag in range(1, _LONGEST_PATTERN + 1)
    ]
    scatter = np.nanmedian(np.abs(relative - 1), axis=1)
    bend = np.nanpercentile(np.abs(np.diff(relative, 2)), 40, axis=1)
    return np.log(np.column_stack([steps[0], scatter, np.fmin.reduce(steps), bend]) + _JITTER)


def _pulse(cycles: Floats, intervals: Floats) -> Floats:
    """The log of the median interval, and the DCT of the median cycle on a level baseline."""
    level = normalise(cycles - np.linspace(cycles[:, 0], cycles[:, -1], _CYCLE_POINTS, axis=1))[0]
    level[np.isnan(intervals.ravel())] = np.nan
    typical = np.nanmedian(level.reshape(*intervals.shape, -1), axis=1)
    features = to_coefficients(typical, WIDTHS["pulse"])
    features[:, 0] = np.log(np.nanmedian(intervals, axis=1))
    return features
