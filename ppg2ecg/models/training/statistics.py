"""What a fit needs of its recordings, in a form that adds up without growing."""

import hashlib
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.start_time import started_at
from ppg2ecg.errors import about, warn
from ppg2ecg.io.source import Source
from ppg2ecg.models.provenance import FittedSpan
from ppg2ecg.models.training.calibration_beats import CalibrationBeats, Shown, calibration_beats
from ppg2ecg.models.training.regression import RegressionSums, beat_size, regression_sums
from ppg2ecg.recording import Recording
from ppg2ecg.signal.clocks.alignment import align
from ppg2ecg.signal.stretches import each_stretch, stretches

_SAMPLE_SIZE = 6000
_MARKS = 6
_BEATS_PER_MARK = 12
_FEWEST_PAIRED = 0.85
"""The share of R peaks with a pulse under which a user is warned. Chance loses far fewer."""


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Sufficient statistics of one or more recordings. Add them with `+`, in any order.

    Each recording's delays count from its own median, which its span holds, so that sessions and
    subjects pool what they share and not their offsets.

    Attributes:
        statistics: The sums that the linear maps are solved from.
        sample: Up to 6,000 beats, to calibrate the uncertainty and to learn dictionaries.
        draws: The random number by which each sampled beat was chosen: the lowest stay.
        owners, sessions: A number for each sampled beat's subject, and for its recording.
        spans: What was summarised.
        means: For each span, its mean features and then its mean delay.
    """

    statistics: RegressionSums
    sample: CalibrationBeats
    draws: Floats
    owners: Floats
    sessions: Floats
    spans: tuple[FittedSpan, ...]
    means: Floats

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        draws = np.concatenate([self.draws, other.draws])
        kept = np.argsort(draws, kind="stable")[:_SAMPLE_SIZE]
        return SufficientStatistics(
            self.statistics + other.statistics,
            CalibrationBeats.joined([self.sample, other.sample])[kept],
            draws[kept],
            np.concatenate([self.owners, other.owners])[kept],
            np.concatenate([self.sessions, other.sessions])[kept],
            self.spans + other.spans,
            np.concatenate([self.means, other.means]),
        )


def _number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def summarize(record: Recording | Source, subject: str | None = None) -> SufficientStatistics:
    """Reduce a record of PPG and ECG to what fitting needs, a stretch at a time.

    Raises:
        InputError: If it is too short or too noisy, or its signals do not belong together.
    """
    if isinstance(record, Recording) and record.ecg_clock is not None:
        with about(record.source or record.name):
            record = align(record)
    name = record.name
    if isinstance(record, Recording) and not name and len(stretches(record)) > 1:
        # Spans with no name would each count as another person's.
        name = f"unnamed {zlib.crc32(record.require('ppg').values.data):08x}"
    total: list[SufficientStatistics] = []

    def add(start_s: float, end_s: float) -> None:
        part = record
        if isinstance(part, Source):
            part = part.read(start_s, end_s)
        elif (start_s, end_s) != (part.start_s, part.end_s):
            part = part.crop(start_s, end_s)
        summary = _of_stretch(replace(part, name=name, subject=subject or part.subject))
        total[:] = [total[0] + summary if total else summary]

    each_stretch(record, add)
    return total[0]


def _of_stretch(recording: Recording) -> SufficientStatistics:
    source = recording.source or recording.name
    with about(source):
        recording = align(recording)
        beats, shown = calibration_beats(recording)
    if shown.paired_share < _FEWEST_PAIRED:
        warn(
            f"{source or 'The recording'}: {1 - shown.paired_share:.0%} of the R peaks have no "
            "pulse, as when early beats are too weak to give one. The inferred ECG will lack such "
            "beats, and its rate will be too low."
        )
    size = beat_size(beats)
    span = _span_of(recording, beats, size, shown)
    beats = replace(beats, shape=beats.shape / size, delay_s=beats.delay_s - span.delay_s)
    draws = np.random.default_rng(_number(span.identity)).random(len(beats))
    kept, sums = np.argsort(draws)[:_SAMPLE_SIZE], regression_sums(beats)
    session = f"{span.identity}/{span.started}/{span.delay_s}"
    return SufficientStatistics(
        statistics=sums,
        sample=beats[kept],
        draws=draws[kept],
        owners=np.full(len(kept), float(_number(span.subject or span.record or span.identity))),
        sessions=np.full(len(kept), float(_number(session))),
        spans=(span,),
        means=np.append(sums.timing.x, sums.timing.y)[None] / sums.timing.n,
    )


def _span_of(
    recording: Recording, beats: CalibrationBeats, beat_size: float, shown: Shown
) -> FittedSpan:
    clocks, started = recording.clocks, started_at(recording.meta)
    ppg, ecg = recording.require("ppg"), recording.require("ecg")
    starts = np.linspace(0, max(len(beats) - _BEATS_PER_MARK, 0), _MARKS).astype(int)
    return FittedSpan(
        record=recording.name,
        subject=recording.subject,
        start_s=float(recording.start_s),
        end_s=float(recording.end_s),
        lead=ecg.name,
        units=ecg.units,
        ppg_fs=ppg.fs,
        ecg_fs=ecg.fs,
        beats=len(beats),
        premature_beats=int(beats.premature.sum()),
        delay_s=float(np.median(beats.delay_s)),
        beat_size=beat_size,
        offset_s=0.0 if clocks is None else float(clocks.offset_s),
        drift_ppm=0.0 if clocks is None else float(clocks.drift_ppm),
        started="" if started is None else started.isoformat(),
        **shown._asdict(),
        marks=[beats.time_s[i : i + _BEATS_PER_MARK].round(4).tolist() for i in set(starts)],
    )
