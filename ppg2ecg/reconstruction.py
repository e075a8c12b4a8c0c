"""An inferred ECG, with how sure it is and where it was declined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg.recording import INFERRED_NOTICE, sample_at

SAMPLE_FIELDS = ("ecg", "quality", "half_band")
BEAT_FIELDS = ("r_peaks", "r_error_s", "r_quality", "premature", "unfamiliar")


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


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """An ECG inferred from a PPG: for research, not for diagnosis.

    Times are seconds from the start of the input.

    Attributes:
        ecg: In `units`, band-limited to 0.5-40 Hz. NaN where it is declined.
        fs, start_s: The sampling rate in Hz, and the time of the first sample.
        quality: For each sample, from 0 (declined) to 1. Error grows as it falls.
        half_band: For each sample, half the width of the 90 % band.
        r_peaks: The time of each inferred R peak.
        r_error_s: Half the width of each R time's 90 % interval.
        r_quality: Each beat's quality.
        premature: Whether each beat was drawn as a premature one.
        unfamiliar: Whether the pulses round each beat are unlike the calibration's.
        declined: The spans without an ECG, with their reasons.
        lead, units: Those of the calibration ECG.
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

    notice = INFERRED_NOTICE

    def __repr__(self) -> str:
        return (
            f"<Reconstruction: {len(self.ecg) / self.fs:.1f} s at {self.fs:g} Hz, "
            f"{len(self.r_peaks)} beats, {self.coverage:.0%} drawn. {self.notice}>"
        )

    @property
    def times(self) -> Floats:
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
        return self.start_s + len(self.ecg) / self.fs

    def crop(self, start_s: float, end_s: float) -> "Reconstruction":
        """Return a copy of the span `[start_s, end_s)`, which keeps its times."""
        low, high = np.clip([start_s, end_s], self.start_s, self.end_s).tolist()
        first, stop = (sample_at(time_s - self.start_s, self.fs) for time_s in (low, high))
        beats = (self.r_peaks >= low) & (self.r_peaks < high)
        arrays = {name: getattr(self, name)[first:stop].copy() for name in SAMPLE_FIELDS}
        arrays |= {name: getattr(self, name)[beats] for name in BEAT_FIELDS}
        declined = tuple(
            Declined(max(span.start_s, low), min(span.end_s, high), span.reason)
            for span in self.declined
            if span.start_s < high and span.end_s > low
        )
        return replace(self, start_s=self.start_s + first / self.fs, declined=declined, **arrays)

    @staticmethod
    def joined(parts: Sequence["Reconstruction"]) -> "Reconstruction":
        """Join consecutive pieces, as a stream gives them."""
        if len(parts) == 1:
            return parts[0]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in SAMPLE_FIELDS + BEAT_FIELDS
        }
        declined = merged(span for part in parts for span in part.declined)
        return replace(parts[0], declined=declined, **arrays)
