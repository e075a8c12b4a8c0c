"""One evenly sampled channel: `Signal`."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppg2ecg.common.arrays import Floats, as_samples, check_fs, envelope, runs
from ppg2ecg.common.exports import mne_raw
from ppg2ecg.common.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def sample_at(time_s: float, fs: float) -> int:
    """Return the index of the first sample at or after a time, for a grid that starts at 0."""
    return math.ceil(time_s * fs - 1e-6)


@dataclass(frozen=True, eq=False, repr=False)
class Signal(Result):
    """One evenly sampled channel.

    Attributes:
        values: The samples. NaN marks a gap.
        fs: The sampling rate in Hz.
        name, units: As the file states them.
        start_s: The time of the first sample, in seconds from the start of the input.

    Examples:
        >>> ppg2ecg.Signal(np.zeros(500), fs=125, name="II", units="mV")
        <Signal | name: II, rate: 125 Hz, span: 0-4 s, units: mV>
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
        times, values = envelope(self.values, self.fs)
        ax.plot(self.start_s + times, values, linewidth=0.8)
        ax.set(xlabel="Time (s)", ylabel=f"{self.name} ({self.units or 'a.u.'})".strip())

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the samples as a table.

        Returns:
            A row a sample: `time_s`, and the values under the signal's name.

        Examples:
            >>> list(ppg2ecg.simulate(20).ppg.to_dataframe())
            ['time_s', 'PPG']
        """
        import pandas as pd

        return pd.DataFrame({"time_s": self.times, self.name or "value": self.values})

    def to_mne(self) -> Any:
        """Return the signal as an MNE Raw of one "misc" channel. It needs `mne`.

        Returns:
            A Raw in the signal's own units. A gap is zero, under a "BAD_gap" annotation.

        Examples:
            >>> ppg2ecg.simulate(20).ppg.to_mne().ch_names
            ['PPG']
        """
        gaps = [(start, end, "BAD_gap") for start, end in self.gaps]
        channels = {self.name or "signal": self.values}
        return mne_raw({}, channels, self.fs, "", self.start_s, gaps, "", None)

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
        """Keep the samples in `[start_s, end_s)`, in seconds from the start of the input.

        Returns:
            A signal that shares those samples. They keep their times.

        Examples:
            >>> ppg2ecg.simulate(20).ppg.crop(5, 10).start_s
            5.0
        """

        def index(time_s: float) -> int:
            return sample_at(min(max(time_s - self.start_s, 0.0), self.duration_s), self.fs)

        first = 0 if start_s is None else index(start_s)
        stop = len(self) if end_s is None else index(end_s)
        return replace(self, values=self.values[first:stop], start_s=self.start_s + first / self.fs)
