"""`ClockMap`: how an ECG's clock relates to a PPG's, and putting a recording on one clock."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppg2ecg.common.arrays import Floats, within
from ppg2ecg.common.result import Reported
from ppg2ecg.errors import InputError
from ppg2ecg.recording import ECG_MARKS, Recording
from ppg2ecg.samples import Signal, sample_at

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BLOCK = 1 << 18
"""Samples that are resampled at once, which keeps the working memory small."""
_SPLINE_REACH = 16
"""In samples: beyond it a cubic spline's weights are under a billionth."""
_MOST_POINTS = 3000


@dataclass(frozen=True, eq=False, repr=False)
class ClockMap(Reported):
    """The offset and the drift between the clocks of a PPG and an ECG. `find_clocks` makes it.

    A time `t` of the ECG's file is `offset_s + t / (1 + drift_ppm / 1e6)` on the PPG's clock.

    Attributes:
        offset_s: The time of the ECG's 0 s on the PPG's clock.
        drift_ppm: By how many parts per million the ECG's clock runs faster than the PPG's.
        offset_sd_s: The offset's standard deviation. Beats cannot tell an offset from the
            pulse's travel time, so it is wide unless time stamps fix it.
        drift_sd_ppm: The drift's standard deviation.
        basis: What the map rests on: "one clock" (nothing is changed), "beats", "stamps and
            beats", "stamps" (the rhythm is too steady to confirm them), "steady rhythm" (the best
            of several offsets, whole beats apart), or "trend" (a slight drift
            within one table, which may be the body's own).
        delay_s: The median time from an R peak to its pulse's steepest upstroke, once aligned.
        paired_share: The share of the clean R peaks in the span that have a pulse.
        stamp_error_s: By how much the files' time stamps were off; NaN if there are none.
        beats_s: The R time on the ECG's clock and the pulse time of each pair, shape (n, 2).
        jumps: Where samples were lost with no stamp to show it: the last ECG time before, the
            first after, and the jump in seconds, shape (n, 3).
        bends: ECG times and what is added there for jumps and a wandering clock, shape (n, 2).

    Examples:
        >>> both = ppg2ecg.simulate(90)
        >>> late = ppg2ecg.Signal(both.ecg.crop(20).values, both.ecg.fs)
        >>> clocks = ppg2ecg.find_clocks(ppg2ecg.Recording(ppg=both.ppg).with_ecg(late))
        >>> round(clocks.offset_s), clocks.basis
        (20, 'beats')
    """

    offset_s: float
    drift_ppm: float
    offset_sd_s: float
    drift_sd_ppm: float
    basis: str
    delay_s: float
    paired_share: float
    stamp_error_s: float
    beats_s: Floats
    jumps: Floats
    bends: Floats

    _page = "ppg2ecg.pages.clocks:document"

    @property
    def changes(self) -> bool:
        """Whether the ECG has a clock of its own, so that `apply` moves it."""
        return self.basis != "one clock"

    @property
    def n_beats(self) -> int:
        """The number of paired beats that the map rests on."""
        return len(self.beats_s)

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last of those beats, on the PPG's clock."""
        return float(self.beats_s[0, 1]), float(self.beats_s[-1, 1])

    def to_ppg_time(self, ecg_s: ArrayLike) -> Floats:
        """Convert times of the ECG's file, in seconds, to those of the PPG's.

        Examples:
            >>> ppg2ecg.find_clocks(ppg2ecg.simulate(60)).to_ppg_time([10.0])  # one clock
            array([10.])
        """
        times = np.asarray(ecg_s, dtype=np.float64)
        bend_s = np.interp(times, *self.bends.T) if len(self.bends) else 0.0
        return np.asarray(self.offset_s + times / (1 + self.drift_ppm * 1e-6) + bend_s)

    def _to_ecg_time(self, ppg_s: Floats) -> Floats:
        if len(self.bends):
            # Where the PPG lost samples, a piece of the ECG has no time on its clock.
            knots_s = np.maximum.accumulate(self.to_ppg_time(self.bends[:, 0]))
            ppg_s = ppg_s - np.interp(ppg_s, knots_s, self.bends[:, 1])
        return (ppg_s - self.offset_s) * (1 + self.drift_ppm * 1e-6)

    def _resampled(self, ecg: Signal, start_s: float, end_s: float) -> Signal:
        from scipy.ndimage import map_coordinates

        low_s, high_s = self.to_ppg_time([ecg.start_s, ecg.end_s - 1 / ecg.fs])
        first = sample_at(max(low_s, start_s), ecg.fs)
        values = np.empty(max(sample_at(min(high_s, end_s), ecg.fs) - first, 0))
        for at in range(0, len(values), _BLOCK):
            block = values[at : at + _BLOCK]
            times_s = self._to_ecg_time((first + at + np.arange(len(block))) / ecg.fs)
            places = np.clip((times_s - ecg.start_s) * ecg.fs, 0, len(ecg) - 1)
            low = max(int(places.min()) - _SPLINE_REACH, 0)
            source = ecg.values[low : int(places.max()) + _SPLINE_REACH]
            index, known = np.arange(len(source)), np.isfinite(source)
            bridged = np.interp(index, index[known], source[known]) if known.any() else source
            block[:] = map_coordinates(bridged, [places - low], order=3, mode="nearest")
            lost = np.interp(places - low, index, ~known) > 0
            block[lost | within(times_s, self.jumps[:, :2])] = np.nan
        return replace(ecg, values=values, start_s=min(max(first / ecg.fs, start_s), end_s))

    def apply(self, recording: Recording) -> Recording:
        """Put the ECG on the PPG's clock, by cubic interpolation at its own rate.

        Args:
            recording: Any span of the pair that the map was found on, not yet aligned.

        Returns:
            The recording with its ECG moved and cut to the PPG's span, and this map as `clocks`.
            Round a jump the ECG is a gap, since its time there is unknown.

        Examples:
            >>> both = ppg2ecg.simulate(90)
            >>> pair = ppg2ecg.Recording(ppg=both.ppg).with_ecg(both.ecg)
            >>> clocks = ppg2ecg.find_clocks(pair.crop(0, 60))
            >>> round(clocks.apply(pair.crop(60, 80)).ecg.duration_s)
            20
        """
        if recording.clocks is not None:
            raise InputError("The recording is aligned already. Give the pair as it was read.")
        if not self.changes:
            return replace(recording, clocks=self)
        ppg = recording.require("ppg")

        def moved(marks: Any) -> dict[str, Floats]:
            return {k: self.to_ppg_time(t) if k in ECG_MARKS else t for k, t in marks.items()}

        return replace(
            recording,
            ecg=self._resampled(recording.require("ecg"), ppg.start_s, ppg.end_s),
            artifacts=moved(recording.artifacts),
            labels=moved(recording.labels),
            ecg_clock=None,
            clocks=self,
        ).crop(ppg.start_s, ppg.end_s)

    def describe(self) -> str:
        """Say what was found, in a sentence or two.

        Examples:
            >>> ppg2ecg.find_clocks(ppg2ecg.simulate(60)).describe()
            'The PPG and the ECG are on one clock.'
        """
        if not self.changes:
            return "The PPG and the ECG are on one clock."
        source = {
            "beats": f"{self.n_beats} beats",
            "trend": f"a trend in {self.n_beats} beats, which may be the body's own",
            "steady rhythm": f"{self.n_beats} beats, which fit at other offsets too",
            "stamps": "the time stamps, which the beats do not contradict",
        }.get(self.basis, f"the time stamps and {self.n_beats} beats")
        text = (
            f"The ECG's 0 s is at {self.offset_s:z.2f} ± {self.offset_sd_s:.2f} s on the PPG's "
            f"clock, and its clock runs {abs(self.drift_ppm):.0f} ± {self.drift_sd_ppm:.0f} ppm "
            f"{'slow' if self.drift_ppm < 0 else 'fast'} (from {source})."
        )
        if len(self.jumps):
            text += f" Samples were lost in {len(self.jumps)} place(s), which was followed."
        elif len(self.bends):
            text += " One clock also wanders, which was followed."
        return text

    def to_dict(self) -> dict[str, Any]:
        """Return the findings for JSON, under the attributes' names.

        Examples:
            >>> ppg2ecg.find_clocks(ppg2ecg.simulate(60)).to_dict()["drift_ppm"]
            0.0
        """
        return {
            "offset_s": self.offset_s,
            "drift_ppm": self.drift_ppm,
            "offset_sd_s": self.offset_sd_s,
            "drift_sd_ppm": self.drift_sd_ppm,
            "clock_basis": self.basis,
            "clock_beats": self.n_beats,
            "clock_span_s": list(self.span_s),
            "clock_jumps": [
                {"time_s": float(self.to_ppg_time(before)), "size_s": float(size)}
                for before, _, size in self.jumps
            ],
            "stamp_error_s": None if math.isnan(self.stamp_error_s) else self.stamp_error_s,
            "delay_s": self.delay_s,
            "paired_share": self.paired_share,
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each paired beat.

        Returns:
            `time_s` of the R peak on the PPG's clock, `ecg_time_s` on its own, `pulse_s` of the
            steepest upstroke, and `delay_s` from the R peak to it once aligned.

        Examples:
            >>> list(ppg2ecg.find_clocks(ppg2ecg.simulate(60)).to_dataframe())
            ['time_s', 'ecg_time_s', 'pulse_s', 'delay_s']
        """
        import pandas as pd

        r_s, pulse_s = self.beats_s.T
        time_s = self.to_ppg_time(r_s)
        return pd.DataFrame(
            {"time_s": time_s, "ecg_time_s": r_s, "pulse_s": pulse_s, "delay_s": pulse_s - time_s}
        )

    def _facts(self) -> dict[str, str]:
        facts = {
            "offset": f"{self.offset_s:z.2f} ± {self.offset_sd_s:.2f} s",
            "drift": f"{self.drift_ppm:z.0f} ± {self.drift_sd_ppm:.0f} ppm",
            "rests on": self.basis,
            "paired beats": f"{self.n_beats} in {self.span_s[0]:.0f}-{self.span_s[1]:.0f} s",
            "R peaks with a pulse": f"{100 * self.paired_share:.0f} %",
            "delay from R peak to upstroke": f"{1000 * self.delay_s:.0f} ms",
        }
        return facts | ({"jumps": str(len(self.jumps))} if len(self.jumps) else {})

    def _draw(self, ax: "Axes") -> None:
        r_s, pulse_s = self.beats_s[:: self.n_beats // _MOST_POINTS + 1].T
        mapped_s = self.to_ppg_time(r_s) - r_s - self.offset_s + self.delay_s
        lag_s = pulse_s - r_s - self.offset_s
        ax.plot(pulse_s, 1000 * lag_s, ".", markersize=3, label="Paired beats")
        ax.plot(pulse_s, 1000 * mapped_s, label=f"Clocks: {self.drift_ppm:z.0f} ppm")
        ax.set(xlabel="Time (s)", ylabel="R peak to pulse, less the offset (ms)")
        ax.legend()
