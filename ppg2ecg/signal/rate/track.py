"""A pulse rate over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.result import Reported

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class RateTrack(Reported):
    """The rate in each window.

    Attributes:
        time_s: The window's centre, in seconds from the start of the input.
        rate_bpm: NaN where the window holds a gap, a flat signal, a pause or only noise.
        quality: From 0 to 1: how sure the beats are, or the share of the pulse's power that the
            rate explains. From 0.5 the rate can be used.
        candidate_bpm: The estimate before windows of noise were declined.
        spectrogram: Power for plots, shape (n_bins, n_columns), each column scaled to a top of
            1. Of a long record only every n-th window is kept.
        frequency_bpm, spectrogram_time_s: The spectrogram's axes.
        window_s: The length of a window in seconds.
        name, settings: The record's name and the method in words, for the report.
        basis: "beats" where good beats show the rate, "spectrum" where only that does, or "".

    Examples:
        >>> track = ppg2ecg.track_rate(ppg2ecg.simulate(30).ppg)
        >>> track.time_s[:3], track.window_s
        (array([5., 6., 7.]), 10.0)
    """

    time_s: Floats
    rate_bpm: Floats
    quality: Floats
    candidate_bpm: Floats
    spectrogram: Floats
    frequency_bpm: Floats
    spectrogram_time_s: Floats
    window_s: float
    name: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)
    basis: NDArray[np.str_] | None = None

    _page = "ppg2ecg.pages.variability:rate_document"

    def shifted(self, by_s: float) -> "RateTrack":
        """Move all times, as from a signal's first sample to the start of the input.

        Returns:
            The same track, `by_s` seconds later.

        Examples:
            >>> float(ppg2ecg.track_rate(ppg2ecg.simulate(20).ppg).shifted(100).time_s[0])
            105.0
        """
        return replace(
            self, time_s=self.time_s + by_s, spectrogram_time_s=self.spectrogram_time_s + by_s
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """Tabulate the track as the `rate` command does.

        Returns:
            A row a window: `time_s`, `rate_bpm`, `quality` and `basis`.

        Examples:
            >>> ppg2ecg.track_rate(ppg2ecg.simulate(20).ppg).to_dataframe().shape
            (11, 4)
        """
        import pandas as pd

        columns = {x: getattr(self, x) for x in ("time_s", "rate_bpm", "quality", "basis")}
        return pd.DataFrame({name: x for name, x in columns.items() if x is not None})

    def _facts(self) -> dict[str, str]:
        known = np.isfinite(self.rate_bpm)
        facts = {"Windows with a rate": f"{known.sum()} of {len(known)}"}
        if known.any():
            rates = self.rate_bpm[known]
            facts["Median rate"] = f"{np.median(rates):.1f} bpm"
            facts["Range"] = f"{rates.min():.1f} to {rates.max():.1f} bpm"
            facts["Median quality"] = f"{np.median(self.quality[known]):.2f}"
        return facts

    def _draw(self, ax: "Axes") -> None:
        ax.plot(self.time_s, self.rate_bpm, marker="o" if len(self.time_s) < 10 else "")
        ax.set(xlabel="Time (s)", ylabel="Rate (bpm)")
