"""What each protocol does with one record."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cohorts.config.conditions import Condition
from ppg2ecg.pages.overview import STRIP_S
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal


@dataclass(frozen=True, eq=False)
class Strip:
    """The middle seconds of a scored part, to draw. ECG-timed cycles come as a `Signal`."""

    inferred: Reconstruction | Signal
    true: Signal
    ppg: Signal | None = None


def middle(signal: Signal) -> tuple[float, float]:
    """The span that a strip shows: chosen by its place, never by how good it looks."""
    start_s = max(signal.start_s, (signal.start_s + signal.end_s - STRIP_S) // 2)
    return start_s, start_s + STRIP_S


Scored = tuple[Mapping[str, Mapping[str, float]], Strip | None]
"""The scores of a method and its baselines by name, and a strip if the condition is shown."""


class Trial(ABC):
    """One record, split into a calibration part and a test part. Refusals are `InputError`."""

    @abstractmethod
    def __init__(self, recording: Recording, calibration: float) -> None: ...

    @abstractmethod
    def contribution(self, shared: Sequence[Condition]) -> Any:
        """Return what these shared models need of the calibration part. It adds with `+`."""

    @staticmethod
    def needed(contribution: Any, shared: Sequence[Condition]) -> Any:
        """Leave out what these models do not use, which would be added up and sent in vain."""
        return contribution

    @staticmethod
    @abstractmethod
    def fit(total: Any, condition: Condition) -> Any:
        """Fit a model on one contribution, or on the sum of many."""

    @abstractmethod
    def personal(self, condition: Condition, prior: Any) -> Any:
        """Fit on this record alone. Returns None if it is too short for this point of a sweep."""

    @abstractmethod
    def score(self, model: Any, condition: Condition) -> Scored:
        """Score a model on the test part."""
