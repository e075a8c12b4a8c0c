"""Detected heartbeats: the pulses of a PPG or the R peaks of an ECG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.result import Result
from ppg2ecg.errors import InputError
from ppg2ecg.notices import INFERRED_COLUMN, INFERRED_NOTICE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

GOOD_QUALITY = 0.5
"""The beat quality from which a beat is taken for a heartbeat and not for noise."""
LONGEST_INTERVAL_S = 3.0
"""A longer time between two beats is taken for a gap, and is no interval."""


class _BeatFields(NamedTuple):
    time_s: float
    quality: float
    follows_gap: bool
    onset_s: float | None = None
    upstroke_s: float | None = None
    clipped: bool | None = None


class Beat(_BeatFields):
    """One of `Beats`, with a value in place of each array. It unpacks to the first six."""

    label: str | None = None
    clarity: float | None = None
    irregular: bool | None = None


_COLUMNS = (*Beat._fields, "label", "clarity", "irregular")


@dataclass(frozen=True, eq=False, repr=False)
class Beats(Result):
    """Detected beats in time order. Times are seconds, finer than a sample.

    An integer index gives one beat. A slice, a mask or an array of indices gives `Beats`, in which
    a beat whose predecessor was left out follows a gap.

    Attributes:
        time_s: The R peak of an ECG, or the systolic peak of a pulse.
        quality: From 0 (noise) to 1. For a pulse, the probability that it is a heartbeat. Beats
            of 0.5 and above can be used.
        follows_gap: True where the interval from the previous beat is no heartbeat interval:
            for the first beat, and after a gap or a flat stretch.
        onset_s, upstroke_s: The foot and the steepest rise of a pulse. None for an ECG.
        clipped: True for a pulse that rests on the sensor's limit. None where it is not known.
        inferred: Whether the beats are those of an inferred ECG.
        label: For pulses, "normal", "premature", or "unsure" for one that is expected but is not
            clearly seen.
        clarity: For pulses, from 0 to 1, how alike one and its neighbours are. Noise has moved the
            times of those under 0.5 too far for variability, even if they are heartbeats.
        irregular: For pulses, whether the rhythm round one is irregular, as in fibrillation.

    Examples:
        >>> beats = ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg)
        >>> beats[0].follows_gap, len(beats[2:5])
        (True, 3)
    """

    time_s: Floats
    quality: Floats
    follows_gap: Bools
    onset_s: Floats | None = None
    upstroke_s: Floats | None = None
    clipped: Bools | None = None
    inferred: bool = False
    label: NDArray[np.str_] | None = None
    clarity: Floats | None = None
    irregular: Bools | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def __iter__(self) -> Iterator[Beat]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, which: int) -> Beat: ...
    @overload
    def __getitem__(self, which: Bools | Ints | slice) -> "Beats": ...
    def __getitem__(self, which: int | Bools | Ints | slice) -> "Beat | Beats":
        if isinstance(which, str | float):
            raise InputError(
                f"Beats are indexed by position, not by {which!r}. Use an integer, a slice or a "
                "mask, or take a column as in beats.time_s."
            )
        index = np.arange(len(self))[which]
        kept = {name: column[index] for name, column in self._columns().items()}
        if np.ndim(index) == 0:
            values = {name: value.item() for name, value in kept.items()}
            beat = Beat._make(values.pop(name, None) for name in Beat._fields)
            vars(beat).update(values)
            return beat
        kept["follows_gap"] = kept["follows_gap"] | (np.diff(index, prepend=-1) != 1)
        return replace(self, **kept)

    def _columns(self) -> dict[str, Any]:
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return {name: np.asarray(x) for name, x in columns.items() if x is not None}

    def _during(self, start_s: float, end_s: float) -> "Beats":
        """The beats of a span, with `follows_gap` as it was. A border belongs to one side only."""
        kept = (self.time_s >= start_s + 1e-7) & (self.time_s < end_s + 1e-7)
        return replace(self, **{name: x[kept] for name, x in self._columns().items()})

    @staticmethod
    def joined(parts: Sequence["Beats"]) -> "Beats":
        """Join the beats of consecutive parts of one signal.

        Returns:
            All the beats, with `follows_gap` as each part had it.

        Examples:
            >>> beats = ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg)
            >>> len(ppg2ecg.Beats.joined([beats[:3], beats[5:9]]))
            7
        """
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in parts[0]._columns()
            if all(getattr(part, name) is not None for part in parts)
        }
        return Beats(**columns, inferred=any(part.inferred for part in parts))

    @property
    def _timed_s(self) -> Floats:
        """The point that times a beat best: a pulse's upstroke, or the R peak."""
        return self.time_s if self.upstroke_s is None else self.upstroke_s

    @property
    def intervals_s(self) -> Floats:
        """The interval that ends at each beat; NaN where it would span a gap."""
        return np.where(self.follows_gap, np.nan, np.diff(self.time_s, prepend=np.nan))

    def shifted(self, by_s: float) -> "Beats":
        """Move all times, as from a signal's first sample to the start of the input.

        Returns:
            The same beats, `by_s` seconds later.

        Examples:
            >>> int(ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg).shifted(100).time_s[0])
            100
        """
        return replace(
            self,
            time_s=self.time_s + by_s,
            onset_s=None if self.onset_s is None else self.onset_s + by_s,
            upstroke_s=None if self.upstroke_s is None else self.upstroke_s + by_s,
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a beat, with the columns that the `beats` command writes.

        Returns:
            `time_s`, `quality` and `interval_s`, for pulses `onset_s`, `upstroke_s`, `label`,
            `clarity`, `clipped` and `irregular`, and for an inferred ECG a column that says so.

        Examples:
            >>> list(ppg2ecg.detect_pulses(ppg2ecg.simulate(20).ppg).to_dataframe())
            ['time_s', 'quality', 'interval_s', 'onset_s', 'upstroke_s',
             'label', 'clarity', 'clipped', 'irregular']
        """
        import pandas as pd

        columns = {
            "time_s": self.time_s,
            "quality": self.quality,
            "interval_s": self.intervals_s,
            "onset_s": self.onset_s,
            "upstroke_s": self.upstroke_s,
            "label": self.label,
            "clarity": self.clarity,
            "clipped": None if self.clipped is None else self.clipped.astype(np.int8),
            "irregular": None if self.irregular is None else self.irregular.astype(np.int8),
            INFERRED_COLUMN: 1 if self.inferred else None,
        }
        return pd.DataFrame({name: x for name, x in columns.items() if x is not None})

    @property
    def _notice(self) -> str:  # type: ignore[override]
        return INFERRED_NOTICE if self.inferred else ""

    def _facts(self) -> dict[str, str]:
        clean = self[self.quality >= GOOD_QUALITY]
        intervals = clean.intervals_s[~clean.follows_gap]
        return {
            "beats": str(len(self)),
            "clean": str(len(clean)),
            "mean rate": f"{60 / intervals.mean():.1f} bpm" if len(intervals) else "none",
            "span": f"{self.time_s[0]:.1f}-{self.time_s[-1]:.1f} s" if len(self) else "none",
        }

    def _draw(self, ax: "Axes") -> None:
        good = self.quality >= GOOD_QUALITY
        clean, rate_bpm = good & np.roll(good, 1), 60 / self.intervals_s
        ax.plot(self.time_s, np.where(clean, rate_bpm, np.nan), ".-", linewidth=0.6, label="Clean")
        if np.isfinite(rate_bpm[~clean]).any():
            ax.plot(self.time_s[~clean], rate_bpm[~clean], "x", color="0.6", label="Low quality")
            ax.legend()
        ax.set(xlabel="Time (s)", ylabel="Rate from beat to beat (bpm)")
