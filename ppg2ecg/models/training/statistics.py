"""What a fit needs of its recordings, in a form that adds up without growing."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.errors import about
from ppg2ecg.models.provenance import FittedSpan
from ppg2ecg.models.training.calibration_beats import CalibrationBeats, Monitor, calibration_beats
from ppg2ecg.models.training.regression import RegressionSums, beat_size, regression_sums
from ppg2ecg.recording import Recording

_SAMPLE_SIZE = 6000
_MARKS = 6
_BEATS_PER_MARK = 12


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Sufficient statistics of one or more recordings. Add them with `+`, in any order.

    Attributes:
        statistics: The sums that the linear maps are solved from.
        sample: Up to 6,000 beats, to calibrate the uncertainty and to learn dictionaries.
        draws: The random number by which each sampled beat was chosen: the lowest stay.
        owners: A number for each sampled beat's subject.
        spans: What was summarised.
    """

    statistics: RegressionSums
    sample: CalibrationBeats
    draws: Floats
    owners: Floats
    spans: tuple[FittedSpan, ...]

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        draws = np.concatenate([self.draws, other.draws])
        kept = np.argsort(draws, kind="stable")[:_SAMPLE_SIZE]
        return SufficientStatistics(
            self.statistics + other.statistics,
            CalibrationBeats.joined([self.sample, other.sample])[kept],
            draws[kept],
            np.concatenate([self.owners, other.owners])[kept],
            self.spans + other.spans,
        )


def _number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def summarize(recording: Recording) -> SufficientStatistics:
    """Reduce a recording of PPG and ECG to what fitting needs.

    Raises:
        InputError: If it is too short or too noisy, or its signals do not belong together.
    """
    with about(recording.source or recording.name):
        beats, monitor = calibration_beats(recording)
    size = beat_size(beats)
    beats = replace(beats, shape=beats.shape / size)
    span = _span_of(recording, beats, size, monitor)
    draws = np.random.default_rng(_number(span.identity)).random(len(beats))
    kept = np.argsort(draws)[:_SAMPLE_SIZE]
    owners = np.full(len(kept), float(_number(span.subject or span.identity)))
    return SufficientStatistics(regression_sums(beats), beats[kept], draws[kept], owners, (span,))


def _span_of(
    recording: Recording, beats: CalibrationBeats, beat_size: float, monitor: Monitor
) -> FittedSpan:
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
        follows_clock=monitor.follows_clock,
        stutter_s=monitor.stutter_s,
        marks=[beats.time_s[i : i + _BEATS_PER_MARK].round(4).tolist() for i in set(starts)],
    )
