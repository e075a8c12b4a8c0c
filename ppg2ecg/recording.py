"""The records that pass between stages: `Signal` and `Recording`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg._util.arrays import Floats, as_samples, check_fs, runs
from ppg2ecg._util.result import Result
from ppg2ecg.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def sample_at(time_s: float, fs: float) -> int:
    """Return the index of the first sample at or after a time, for a grid that starts at 0."""
    return math.ceil(time_s * fs - 1e-6)


@dataclass(frozen=True, eq=False, repr=False)
class Signal(Result):
    """One evenly sampled channel. NaN marks a gap.

    `start_s` is the time of the first sample, in seconds from the start of the input.
    """

    values: Floats
    fs: float
    name: str = ""
    units: str = ""
    start_s: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", as_samples(self.values, self.name or "signal"))
        object.__setattr__(self, "fs", check_fs(self.fs))

    def __len__(self) -> int:
        return len(self.values)

    def _facts(self) -> dict[str, str]:
        return {
            "name": self.name or "none",
            "rate": f"{self.fs:g} Hz",
            "span": f"{self.start_s:g}-{self.end_s:g} s",
            "units": self.units or "arbitrary",
            "gaps": str(len(self.gaps)),
        }

    def _draw(self, ax: "Axes") -> None:
        ax.plot(self.times, self.values, linewidth=0.8)
        ax.set(xlabel="Time (s)", ylabel=f"{self.name} ({self.units or 'a.u.'})".strip())

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row a sample: `time_s`, and the values under the signal's name.

        Examples:
            >>> list(ppg2ecg.simulate(20).ppg.to_dataframe())
            ['time_s', 'PPG']
        """
        import pandas as pd

        return pd.DataFrame({"time_s": self.times, self.name or "value": self.values})

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.fs

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def times(self) -> Floats:
        """The time of each sample, in seconds from the start of the input."""
        return self.start_s + np.arange(len(self.values), dtype=np.float64) / self.fs

    @property
    def gaps(self) -> Floats:
        """Start and end of each gap in seconds, shape (n_gaps, 2)."""
        return self.start_s + runs(np.isnan(self.values)) / self.fs

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> "Signal":
        """Keep the samples in `[start_s, end_s)`. They keep their times."""

        def index(time_s: float) -> int:
            return sample_at(min(max(time_s - self.start_s, 0.0), self.duration_s), self.fs)

        first = 0 if start_s is None else index(start_s)
        stop = len(self) if end_s is None else index(end_s)
        return replace(self, values=self.values[first:stop], start_s=self.start_s + first / self.fs)


@dataclass(frozen=True, eq=False)
class Recording:
    """Simultaneous channels of one subject, each at its own rate.

    All times are seconds from the start of the input, also after `crop`.

    Attributes:
        ppg, ecg: The channels taken as PPG and ECG, where there are any.
        others: Further channels that were asked for, by name.
        name: A short name for tables and reports.
        source: The path that it was read from, for messages.
        subject: Who was recorded, where the file says so.
        artifacts: The publisher's artifact spans for "ppg" and "ecg", shape (n, 2).
        labels: The publisher's peak times for "ppg" and "ecg".
        meta: Other facts from the file, such as "age", "weight", "sex" and "comments".
    """

    ppg: Signal | None = None
    ecg: Signal | None = None
    others: Mapping[str, Signal] = field(default_factory=dict)
    name: str = ""
    source: str = ""
    subject: str | None = None
    artifacts: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, Floats] = field(default_factory=dict)
    meta: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls,
        ppg: ArrayLike | None = None,
        ecg: ArrayLike | None = None,
        *,
        fs: float,
        ecg_fs: float | None = None,
        units: str = "",
        lead: str = "ECG",
        name: str = "",
    ) -> Self:
        """Wrap arrays that start together. `units` and `lead` describe the ECG."""
        ecg_fs = fs if ecg_fs is None else ecg_fs
        return cls(
            ppg=None if ppg is None else Signal(as_samples(ppg, "ppg"), fs, "PPG"),
            ecg=None if ecg is None else Signal(as_samples(ecg, "ecg"), ecg_fs, lead, units),
            name=name,
        )

    @property
    def signals(self) -> list[Signal]:
        return [s for s in (self.ppg, self.ecg, *self.others.values()) if s is not None]

    @property
    def start_s(self) -> float:
        return min((s.start_s for s in self.signals), default=0.0)

    @property
    def end_s(self) -> float:
        return max((s.end_s for s in self.signals), default=0.0)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def artifact_spans(self) -> Floats:
        """The artifact spans of all channels, shape (n, 2)."""
        return np.concatenate([np.empty((0, 2)), *self.artifacts.values()])

    def require(self, kind: str) -> Signal:
        """Return the "ppg" or the "ecg" channel, or say that there is none."""
        signal = {"ppg": self.ppg, "ecg": self.ecg}[kind]
        if signal is None:
            channels = self.meta.get("channels") or [s.name for s in self.signals]
            raise InputError(
                f"{self.source or self.name or 'The recording'} has no {kind.upper()} channel "
                f"(its channels: {', '.join(channels) or 'none'}). "
                f"If one of them is the {kind.upper()}, name it with --{kind}."
            )
        return signal

    def crop(self, start_s: float | None = None, end_s: float | None = None) -> "Recording":
        """Keep the span `[start_s, end_s)`, in seconds from the start of the input."""
        low = self.start_s if start_s is None else start_s
        high = self.end_s if end_s is None else end_s
        if not (low < high and low < self.end_s and high > self.start_s):
            raise InputError(
                f"The span {low:g}-{high:g} s holds nothing of "
                f"{self.source or self.name or 'the recording'}. "
                f"Choose a start and a later end within {self.start_s:g}-{self.end_s:g} s."
            )
        return replace(
            self,
            ppg=None if self.ppg is None else self.ppg.crop(low, high),
            ecg=None if self.ecg is None else self.ecg.crop(low, high),
            others={name: s.crop(low, high) for name, s in self.others.items()},
            artifacts={
                kind: np.clip(spans[(spans[:, 1] > low) & (spans[:, 0] < high)], low, high)
                for kind, spans in self.artifacts.items()
            },
            labels={kind: t[(t >= low) & (t < high)] for kind, t in self.labels.items()},
        )

    def split(self, fraction: float = 0.8) -> tuple["Recording", "Recording"]:
        """Cut in time into a calibration part and a test part."""
        if not 0 < fraction < 1:
            raise InputError(f"fraction is {fraction!r}, but must lie between 0 and 1.")
        cut = self.start_s + fraction * self.duration_s
        return self.crop(None, cut), self.crop(cut, None)


INFERRED_NOTICE = "Inferred from the PPG, not recorded. For research, not for diagnosis."
"""The words that go with an inferred ECG wherever it appears."""
