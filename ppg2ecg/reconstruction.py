"""An inferred ECG, with how sure it is and where it was declined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.exports import mne_raw, neurokit_pair
from ppg2ecg.common.result import Reported
from ppg2ecg.errors import choose
from ppg2ecg.notices import (
    INFERRED_NOTICE,
    marker_columns,
)
from ppg2ecg.samples import Signal, sample_at

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SAMPLE_FIELDS = ("ecg", "quality", "half_band")
BEAT_FIELDS = (
    "r_peaks",
    "r_error_s",
    "r_jitter_s",
    "r_quality",
    "premature",
    "unfamiliar",
    "event",
)

_MOST_BAND_SAMPLES = 50_000
"""On a longer plot the band is thinner than the line, and slow to draw."""


class Declined(NamedTuple):
    """A span with no ECG, in seconds, and why."""

    start_s: float
    end_s: float
    reason: str


def merged(spans: Iterable[Declined]) -> tuple[Declined, ...]:
    """Join consecutive spans that touch and share their reason."""
    joined: list[Declined] = []
    for span in spans:
        if joined and span.reason == joined[-1].reason and span.start_s < joined[-1].end_s + 1e-4:
            span = span._replace(start_s=joined.pop().start_s)
        joined.append(span)
    return tuple(joined)


def labelled(spans: Iterable[Declined], label: str = "declined") -> list[tuple[float, float, str]]:
    """Declined spans as annotations."""
    return [(low, high, f"{label}: {reason}") for low, high, reason in spans]


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(Reported):
    """An ECG inferred from a PPG: for research, not for diagnosis.

    Times are seconds from the start of the input.

    Attributes:
        ecg: In `units`, band-limited to 0.5-40 Hz. NaN where it is declined.
        fs, start_s: The sampling rate in Hz, and the time of the first sample.
        quality: For each sample, from 0 (declined) to 1. Error grows as it falls.
        half_band: For each sample, half the width of the 90 % band, apart from the offset.
        r_peaks: The time of each inferred R peak.
        r_error_s: Half the width of each R time's 90 % interval, with the offset.
        r_quality: Each beat's quality.
        premature: True for a beat that is not claimed to be an ordinary beat of this subject.
        unfamiliar: Whether the pulses round each beat are unlike the calibration's.
        declined: The spans without an ECG, with their reasons.
        lead, units: Those of the calibration ECG.
        r_jitter_s: The part of `r_error_s` that is each beat's own, and so enters RR intervals.
        event: The kind of event that each beat lies in, such as "irregular"; "" for none.
        notice: The words that must go wherever this ECG is shown.
        ppg, model: What it was inferred from and by. A stream's pieces have no `ppg`.
        name, start_time: The record's name, and its clock time at 0 s if it has one.

    Examples:
        >>> recording = ppg2ecg.simulate(90)
        >>> result = ppg2ecg.fit(recording.crop(0, 60)).reconstruct(recording.crop(60, 90))
        >>> result.start_s, result.units, result.coverage > 0.8
        (60.0, 'mV', True)
    """

    ecg: Floats
    fs: float
    start_s: float
    quality: Floats
    half_band: Floats
    r_peaks: Floats
    r_error_s: Floats
    r_quality: Floats
    premature: Bools
    unfamiliar: Bools
    declined: tuple[Declined, ...]
    lead: str
    units: str
    r_jitter_s: Floats = field(default_factory=lambda: np.empty(0))
    event: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    notice: str = INFERRED_NOTICE
    ppg: Signal | None = None
    model: Any = None
    name: str = ""
    start_time: datetime | None = None
    _record: Any = field(default=None, kw_only=True)
    """The `Recording` of `ppg`, with its corrections and other channels, for the report."""

    _page = "ppg2ecg.pages.reconstruction:reconstruction_document"

    def __post_init__(self) -> None:
        object.__setattr__(self, "_notice", self.notice)
        if len(self.r_jitter_s) != len(self.r_error_s):
            object.__setattr__(self, "r_jitter_s", self.r_error_s)
        if len(self.event) != len(self.r_peaks):
            object.__setattr__(self, "event", np.full(len(self.r_peaks), ""))

    def _facts(self) -> dict[str, str]:
        facts = {
            "span": f"{self.start_s:g}-{self.end_s:g} s",
            "rate": f"{self.fs:g} Hz",
            "beats": str(len(self.r_peaks)),
            "drawn": f"{self.coverage:.0%}",
            "lead": self.lead,
        }
        if len(self.r_peaks):
            facts["each R time (90 %)"] = f"±{1e3 * np.median(self.r_jitter_s):.0f} ms"
            facts["offset of them all (90 %)"] = f"±{1e3 * self.offset_error_s:.0f} ms"
        return facts

    def _draw(self, ax: "Axes") -> None:
        times = self.times
        (line,) = ax.plot(times, self.ecg, linewidth=0.8, label="Inferred ECG")
        if len(times) <= _MOST_BAND_SAMPLES:
            shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "lw": 0}
            ax.fill_between(times, self.lower, self.upper, label="90 % band", **shade)
        if self.declined:
            bars = [(span.start_s, span.end_s - span.start_s) for span in self.declined]
            grey: dict[str, Any] = {"color": "grey", "alpha": 0.25, "lw": 0, "label": "Declined"}
            ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), **grey)
        ax.set(xlabel="Time (s)", ylabel=f"Inferred ECG ({self.units or 'a.u.'})")
        ax.margins(x=0, y=0.2)
        ax.legend(loc="upper right", ncols=3, fontsize="small", frameon=False)

    @property
    def times(self) -> Floats:
        """The time of each sample, in seconds."""
        return self.start_s + np.arange(len(self.ecg), dtype=np.float64) / self.fs

    @property
    def lower(self) -> Floats:
        """The lower edge of the 90 % band."""
        return self.ecg - self.half_band

    @property
    def upper(self) -> Floats:
        """The upper edge of the 90 % band."""
        return self.ecg + self.half_band

    @property
    def coverage(self) -> float:
        """The share of samples that hold an ECG."""
        return float(np.count_nonzero(self.quality) / max(len(self.ecg), 1))

    @property
    def end_s(self) -> float:
        """The time just after the last sample, in seconds."""
        return self.start_s + len(self.ecg) / self.fs

    @property
    def offset_error_s(self) -> float:
        """How far the whole ECG may lie early or late: half of a 90 % interval, in seconds."""
        offsets_s = offset_part(self.r_error_s, self.r_jitter_s)
        return float(offsets_s.mean()) if len(offsets_s) else 0.0

    @property
    def rr_intervals_s(self) -> Floats:
        """The interval that ends at each R peak; NaN for the first, and across a declined span."""
        passed = np.searchsorted([span.start_s for span in self.declined], self.r_peaks)
        intervals = np.diff(self.r_peaks, prepend=np.nan)
        return np.where(np.diff(passed, prepend=0) == 0, intervals, np.nan)

    def to_dataframe(self, rows: str = "samples") -> "pd.DataFrame":
        """Return the columns of the `reconstruct` command's files, with the notice in `attrs`.

        Args:
            rows: "samples" for the ECG and its band, "beats" for the R times, or "declined".

        Examples:
            >>> result = ppg2ecg.fit(ppg2ecg.simulate(60)).reconstruct(ppg2ecg.simulate(20))
            >>> list(result.to_dataframe())[:5]
            ['time_s', 'ecg', 'quality', 'ecg_lower', 'ecg_upper']
        """
        import pandas as pd

        tables = {"samples": sample_columns, "beats": beat_columns, "declined": _declined_columns}
        table = pd.DataFrame(choose(tables, rows, "rows")(self))
        table.attrs["notice"] = self.notice
        return table

    def to_neurokit(self) -> "tuple[pd.DataFrame, dict[str, Any]]":
        """Return the pair that `neurokit2.ecg_process` gives, each with the notice.

        Give `info` to `nk.hrv`: its intervals are finer than a sample, and leave out those that
        cross a declined span. From `signals`, NeuroKit2 would take such a span for one interval.

        Returns:
            `signals`, a row a sample, and `info`, whose R peaks are indices of those rows.

        Examples:
            >>> result = ppg2ecg.fit(ppg2ecg.simulate(60)).reconstruct(ppg2ecg.simulate(20))
            >>> signals, info = result.to_neurokit()
            >>> int(signals["ECG_R_Peaks"].sum()) == len(info["ECG_R_Peaks"])
            True
        """
        r_s = self.r_peaks - self.start_s
        return neurokit_pair(self.ecg, self.quality, self.fs, r_s, self.rr_intervals_s, self.notice)

    def to_mne(self) -> Any:
        """Return an MNE Raw of the ECG in volts, its band and its quality. It needs `mne`.

        Returns:
            A Raw whose description is the notice. A declined span is zero, under an annotation
            that starts with "BAD_declined", so MNE leaves it out. Events are annotations too.

        Examples:
            >>> result = ppg2ecg.fit(ppg2ecg.simulate(60)).reconstruct(ppg2ecg.simulate(20))
            >>> result.to_mne().ch_names
            ['ECG inferred', 'inferred lower', 'inferred upper', 'quality']
        """
        channels = {
            "ECG inferred": self.ecg,
            "inferred lower": self.lower,
            "inferred upper": self.upper,
        }
        spans = labelled(self.declined, "BAD_declined")
        if self.ppg is not None and self.model is not None:
            spans += self.model.events_in(self.ppg)
        return mne_raw(
            channels,
            {"quality": self.quality},
            self.fs,
            self.units,
            self.start_s,
            spans,
            self.notice,
            self.start_time,
        )

    def crop(self, start_s: float, end_s: float) -> "Reconstruction":
        """Return a copy of the span `[start_s, end_s)`, which keeps its times.

        Examples:
            >>> result = ppg2ecg.fit(ppg2ecg.simulate(60)).reconstruct(ppg2ecg.simulate(20))
            >>> result.crop(5, 10).start_s
            5.0
        """
        low, high = np.clip([start_s, end_s], self.start_s, self.end_s).tolist()
        first, stop = (sample_at(time_s - self.start_s, self.fs) for time_s in (low, high))
        beats = (self.r_peaks >= low) & (self.r_peaks < high)
        arrays: dict[str, Any] = {n: getattr(self, n)[first:stop].copy() for n in SAMPLE_FIELDS}
        arrays |= {name: getattr(self, name)[beats] for name in BEAT_FIELDS}
        declined = tuple(
            Declined(max(span.start_s, low), min(span.end_s, high), span.reason)
            for span in self.declined
            if span.start_s < high and span.end_s > low
        )
        ppg = None if self.ppg is None else self.ppg.crop(low, high)
        first_s = self.start_s + first / self.fs
        return replace(self, start_s=first_s, declined=declined, ppg=ppg, **arrays)

    @staticmethod
    def joined(parts: Sequence["Reconstruction"]) -> "Reconstruction":
        """Join consecutive pieces, as a stream gives them.

        Examples:
            >>> result = ppg2ecg.fit(ppg2ecg.simulate(60)).reconstruct(ppg2ecg.simulate(20))
            >>> ppg2ecg.Reconstruction.joined([result.crop(0, 5), result.crop(5, 12)]).end_s
            12.0
        """
        if len(parts) == 1:
            return parts[0]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in SAMPLE_FIELDS + BEAT_FIELDS
        }
        declined = merged(span for part in parts for span in part.declined)
        ppg, pieces = parts[0].ppg, [part.ppg.values for part in parts if part.ppg is not None]
        whole = len(pieces) == len(parts)
        ppg = replace(ppg, values=np.concatenate(pieces)) if ppg is not None and whole else None
        return replace(parts[0], declined=declined, ppg=ppg, **arrays)


def offset_part(r_error_s: Floats, r_jitter_s: Floats) -> Floats:
    """What the offset adds to each beat's interval. The two errors add in their squares."""
    return np.asarray(np.sqrt(np.maximum(r_error_s**2 - r_jitter_s**2, 0)))


def sample_columns(result: Reconstruction) -> dict[str, Any]:
    return {
        "time_s": result.times,
        "ecg": result.ecg,
        "quality": result.quality,
        "ecg_lower": result.lower,
        "ecg_upper": result.upper,
        **dict.fromkeys(marker_columns(result.notice), np.isfinite(result.ecg).astype(int)),
    }


def beat_columns(result: Reconstruction) -> dict[str, Any]:
    return {
        "time_s": result.r_peaks,
        "quality": result.r_quality,
        "time_lower_s": result.r_peaks - result.r_error_s,
        "time_upper_s": result.r_peaks + result.r_error_s,
        "premature": result.premature.astype(int),
        "unfamiliar": result.unfamiliar.astype(int),
        **dict.fromkeys(marker_columns(result.notice), np.ones(len(result.r_peaks), int)),
        "jitter_s": result.r_jitter_s,
        "event": result.event,
    }


def _declined_columns(result: Reconstruction) -> dict[str, Any]:
    return {name: [getattr(span, name) for span in result.declined] for name in Declined._fields}
