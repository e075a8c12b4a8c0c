"""The limits that define each kind of event. The command line loads this, so it imports little."""

import math
from dataclasses import dataclass, fields
from numbers import Real

from ppg2ecg.errors import InputError

_RANGES = {
    "pause_s": (1.5, 15.0),
    "slow_bpm": (20.0, 150.0),
    "fast_bpm": (60.0, 280.0),
    "premature_share": (0.05, 0.5),
    "run_beats": (2, 20),
    "irregular_s": (0.0, math.inf),
    "least_confidence": (0.0, 1.0),
}
"""What each limit may be, given the pulses that can be found and how far the rules look."""


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """The limits that define each kind of event. The defaults are clinical convention for adults.

    Attributes:
        pause_s: A pause is this many seconds or more without a pulse.
        slow_bpm: A slow rate is under this many beats a minute, over 4 intervals.
        fast_bpm: A fast rate is over this many beats a minute, over 8 intervals.
        premature_share: A premature pulse comes this share of the usual interval early, or more.
        run_beats: A run is this many early or weak beats in a row, or more.
        irregular_s: An irregular rhythm is reported if it lasts this many seconds or more.
        least_confidence: Events of lower confidence, from 0 to 1, are left out.

    Examples:
        >>> ppg2ecg.rhythm.Thresholds(slow_bpm=40).slow_bpm
        40
    """

    pause_s: float = 3.0
    slow_bpm: float = 50.0
    fast_bpm: float = 100.0
    premature_share: float = 0.2
    run_beats: int = 3
    irregular_s: float = 30.0
    least_confidence: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), _RANGES[field.name]
            if not (isinstance(value, Real) and low <= float(value) <= high):
                allowed = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
                raise InputError(
                    f"The threshold --{field.name.replace('_', '-')} is {value!r}, "
                    f"but must be a number {allowed}."
                )
        if self.run_beats % 1:
            raise InputError(
                f"The threshold --run-beats is {self.run_beats!r}, but must be a whole number."
            )
        if self.slow_bpm >= self.fast_bpm:
            raise InputError(
                f"The threshold --slow-bpm ({self.slow_bpm:g}) must be under --fast-bpm "
                f"({self.fast_bpm:g}). Change one of them."
            )
