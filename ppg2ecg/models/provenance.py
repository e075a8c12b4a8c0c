"""What a model was fitted on, and recognising that span again."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.recording import Recording


@dataclass(frozen=True)
class FittedSpan:
    """One calibration span.

    Attributes:
        record, subject: As the recording named them.
        start_s, end_s: Seconds from the start of that record.
        lead, units: The ECG's.
        ppg_fs, ecg_fs: Sampling rates in Hz.
        beats, premature_beats: How many were learnt from.
        delay_s: The median time from an R peak to its pulse's steepest upstroke.
        beat_size: The root mean square of the mean beat, in `units`.
        follows_clock: Whether the PPG had a monitor's sawtooth delay.
        stutter_s: How late a stuttering monitor made the PPG at the span's end. `delay_s` has it.
        marks: A few runs of R times, by which the span is known under another name.
        rhythms, rate_range_bpm: The kinds of event and the rates that it showed. None if unknown.
        paired_share: The share of its R peaks that had a pulse. None if unknown.
        offset_s, drift_ppm: How the ECG's clock lay against the PPG's.
        started: The clock time of the record's 0 s in ISO form, or "" if it has none.
        level_s: By how much its delay exceeds what the model's maps give for its pulses.
    """

    record: str
    subject: str | None
    start_s: float
    end_s: float
    lead: str
    units: str
    ppg_fs: float
    ecg_fs: float
    beats: int
    premature_beats: int
    delay_s: float
    beat_size: float
    follows_clock: bool
    stutter_s: float
    marks: Sequence[Sequence[float]]
    rhythms: tuple[str, ...] | None = None
    rate_range_bpm: tuple[float, float] | None = None
    paired_share: float | None = None
    offset_s: float = 0.0
    drift_ppm: float = 0.0
    started: str = ""
    level_s: float = 0.0

    @property
    def identity(self) -> str:
        return f"{self.record}/{self.start_s:.2f}/{self.end_s:.2f}/{self.beats}"

    def __str__(self) -> str:
        return f"{self.record or 'a recording'}, {self.start_s:.0f}-{self.end_s:.0f} s"


@dataclass(frozen=True)
class Session:
    """Where a PPG stands to a model's calibration.

    Attributes:
        level_s: By how much its delay exceeds the model's, if it is one of several sessions.
        span_s: That session's calibration, in seconds from the PPG's first sample. None if the
            PPG is of a session that the model has not seen.
        beat_size: That session's own, where it is known.
    """

    level_s: float = 0.0
    span_s: tuple[float, float] | None = (0.0, 0.0)
    beat_size: float | None = None

    def since_s(self, times_s: Floats) -> Floats:
        """How long after or before calibration these times are."""
        if self.span_s is None:
            return np.full(len(times_s), np.inf)
        return np.asarray(np.abs(times_s - np.clip(times_s, *self.span_s)))


def session_of(
    spans: Sequence[FittedSpan], name: str, started: datetime | None, start_s: float
) -> Session:
    """Know a calibration's record by its name and its clock time. `start_s` begins the PPG."""
    stamp = "" if started is None else started.isoformat()
    same = [
        s for s in spans if s.record == name and (s.started == stamp or not s.started or not stamp)
    ]
    if not same:
        return Session(span_s=None)
    span = min(reversed(same), key=lambda s: max(s.start_s - start_s, start_s - s.end_s, 0))
    return Session(span.level_s, (span.start_s - start_s, span.end_s - start_s), span.beat_size)


def _holds(r_peaks_s: Floats, mark: Floats) -> bool:
    """Whether a run of R times recurs, at any offset. A paced run is too plain to tell."""
    if len(mark) < 3 or np.ptp(np.diff(mark)) < 0.006:
        return False
    starts = r_peaks_s
    for lag_s in mark[1:] - mark[0]:
        after = np.searchsorted(r_peaks_s, starts + lag_s - 0.0004).clip(max=len(r_peaks_s) - 1)
        starts = starts[np.abs(r_peaks_s[after] - starts - lag_s) < 0.0004]
        if len(starts) == 0:
            return False
    return True


def overlapping(
    spans: Sequence[FittedSpan], recording: Recording, r_peaks_s: Floats
) -> list[FittedSpan]:
    """The calibration spans that a recording repeats, known by name and time or by its beats."""

    def repeats(span: FittedSpan) -> bool:
        shared_s = min(span.end_s, recording.end_s) - max(span.start_s, recording.start_s)
        if span.record and (span.record, span.subject) == (recording.name, recording.subject):
            return shared_s > 1
        return len(r_peaks_s) > 0 and any(_holds(r_peaks_s, np.array(m)) for m in span.marks)

    return [span for span in spans if repeats(span)]
