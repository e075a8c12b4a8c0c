"""The one runner of blocks and streams.

Every step of an analysis looks only a bounded time either way, on grids that are fixed to the first
sample. So the runner holds just that much signal, and any cut of a record gives the same answer.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.corrections import Corrections

Found = TypeVar("Found")
_NO_EDITS = Corrections()
_COLUMNS = ("values", "others", "motion", "spoilt")


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples of a signal, and what else is known at their times.

    Attributes:
        others: Further channels of the same pulse, shape (n_channels, n_samples).
        motion: An accelerometer, shape (n_axes, n_samples).
        spoilt: Where a person or the record itself says that the signal must not be used.
        edits: All that a person has changed, timed from the first sample of the whole signal.
    """

    values: Floats
    others: Floats
    motion: Floats
    spoilt: Bools
    edits: Corrections = _NO_EDITS

    @staticmethod
    def plain(values: Floats) -> "Block":
        none = np.empty((0, len(values)))
        return Block(values, none, none, np.zeros(len(values), np.bool_))

    def __len__(self) -> int:
        return len(self.values)

    def copied_from(self, first: int) -> "Block":
        return replace(self, **{x: getattr(self, x)[..., first:].copy() for x in _COLUMNS})


class Reach(NamedTuple):
    """How far before and after a moment the samples lie that a step's answer depends on."""

    behind_s: float = 0.0
    ahead_s: float = 0.0

    def then(self, other: "Reach") -> "Reach":
        """The reach of `other`, if it works on this step's answer."""
        return Reach(self.behind_s + other.behind_s, self.ahead_s + other.ahead_s)


class Runner(Generic[Found]):
    """Holds the samples that are still needed. Times are seconds from the first one taken.

    Args:
        find: Analyses the held samples, given the first one's place among all that were taken.
    """

    def __init__(self, find: Callable[[Block, int], Found], fs: float, reach: Reach) -> None:
        self._find, self._fs, self._reach = find, fs, reach
        self._held: list[Block] = []
        self._offset = self._taken = 0

    @property
    def taken_s(self) -> float:
        return self._taken / self._fs

    def take(self, block: Block) -> None:
        self._held.append(block)
        self._taken += len(block)

    def run(self, done_s: float) -> Found:
        """Analyse what is held, and let go of what no answer after `done_s` depends on."""
        held = self._held[0]
        if len(self._held) > 1:
            columns: dict[str, Any] = {
                x: np.concatenate([getattr(block, x) for block in self._held], axis=-1)
                for x in _COLUMNS
            }
            held = replace(held, **columns)
        found = self._find(held, self._offset)
        # Whole even seconds keep the grids of steps that take no offset in place.
        keep = round(2 * max((min(done_s, self.taken_s) - self._reach.behind_s) // 2, 0) * self._fs)
        self._held, self._offset = [held.copied_from(keep - self._offset)], keep
        return found

    def parts(self, blocks: Iterable[Block]) -> Iterator[tuple[Found, float, float]]:
        """Yield each analysis, with the start and the end of the span that it settles."""
        done_s = -np.inf
        for block in blocks:
            settled_s = self.taken_s - self._reach.ahead_s
            if settled_s > max(done_s, 0):
                yield self.run(settled_s), done_s, settled_s
                done_s = settled_s
            self.take(block)
        if self._held:
            yield self.run(np.inf), done_s, np.inf
