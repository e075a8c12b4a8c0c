"""Detected heartbeats: the pulses of a PPG or the R peaks of an ECG."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Beats:
    """Detected beats in time order. Times are seconds, finer than a sample.

    Attributes:
        time_s: The R peak of an ECG, or the systolic peak of a pulse.
        quality: From 0 (noise) to 1 (a clean beat). `GOOD_QUALITY` and above can be used.
        follows_gap: True where the interval from the previous beat is no heartbeat interval:
            for the first beat, and after a gap or a flat stretch.
        onset_s, upstroke_s: The foot and the steepest rise of a pulse. None for an ECG.
        clipped: True for a pulse that rests on the sensor's limit. None where it is not known.
    """

    time_s: Floats
    quality: Floats
    follows_gap: Bools
    onset_s: Floats | None = None
    upstroke_s: Floats | None = None
    clipped: Bools | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: Bools | Ints | slice) -> "Beats":
        """Select beats. One whose predecessor is left out then follows a gap."""
        index = np.arange(len(self))[which]
        columns = {f.name: getattr(self, f.name) for f in fields(self)}
        kept = {name: c[index] for name, c in columns.items() if c is not None}
        kept["follows_gap"] = kept["follows_gap"] | (np.diff(index, prepend=-1) != 1)
        return Beats(**kept)

    @staticmethod
    def joined(parts: Sequence["Beats"]) -> "Beats":
        """Join the beats of consecutive parts of one signal."""
        names = [name for name, x in vars(parts[0]).items() if x is not None]
        return Beats(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})

    @property
    def intervals_s(self) -> Floats:
        """The interval that ends at each beat; NaN where it would span a gap."""
        return np.where(self.follows_gap, np.nan, np.diff(self.time_s, prepend=np.nan))

    def shifted(self, by_s: float) -> "Beats":
        """Move all times, as from a signal's first sample to the start of the input."""
        return replace(
            self,
            time_s=self.time_s + by_s,
            onset_s=None if self.onset_s is None else self.onset_s + by_s,
            upstroke_s=None if self.upstroke_s is None else self.upstroke_s + by_s,
        )


GOOD_QUALITY = 0.5
"""The beat quality from which a beat is taken for a heartbeat and not for noise."""
