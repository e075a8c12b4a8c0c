"""Clinical measures of an inferred ECG against the true one, by one detector and one delineator.

A small bias shows little: a model that repeats its calibration beat has one too. Only the
correlation within a subject, over and above the template's, shows that the PPG follows a measure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats, within
from ppg2ecg._util.matching import match_events
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.evaluation.metrics import rho
from ppg2ecg.recording import Signal
from ppg2ecg.signal.ecg.delineation import delineate
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks

__all__ = ["Agreement", "Paired", "agreement", "compare_measures"]

MEASURES = {
    "rr": "RR interval",
    "pr": "PR interval",
    "qrs": "QRS duration",
    "qt": "QT interval",
    "st": "ST level",
}
"""Intervals are in milliseconds, and the ST level is in the ECG's units."""

FEWEST_BEATS = 10

_SAME_BEAT_S = 0.15


@dataclass(frozen=True, eq=False)
class BeatMeasures:
    """The time of each R peak in seconds, and each of `MEASURES` there, or NaN."""

    time_s: Floats
    values: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Paired:
    """One measure on the beats where both ECGs have it."""

    true: Floats
    inferred: Floats

    def __len__(self) -> int:
        return len(self.true)

    def averaged(self, beats: int) -> "Paired":
        """Take the mean of so many beats at a time, which quiets the delineator's noise."""
        whole = len(self) // beats * beats
        return Paired(*(x[:whole].reshape(-1, beats).mean(1) for x in (self.true, self.inferred)))


@dataclass(frozen=True)
class Agreement:
    """How one measure agrees over one or more subjects. NaN where there are too few beats.

    Attributes:
        beats: The number of pairs.
        bias: The mean of inferred less true.
        lower, upper: Bland and Altman's limits, 1.96 standard deviations either side of the bias.
        median_error: The median absolute difference.
        within_r: The correlation from beat to beat in one subject; the median over subjects.
        between_r: The correlation of the subjects' medians. It needs three subjects.
    """

    beats: int
    bias: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    median_error: float = np.nan
    within_r: float = np.nan
    between_r: float = np.nan


def measure_beats(ecg: Signal) -> BeatMeasures:
    """Find the clean beats of a band-passed ECG and measure each."""
    beats = detect_r_peaks(ecg.values, ecg.fs, one_polarity=True)
    beats = beats[beats.quality >= GOOD_QUALITY]
    waves = delineate(ecg.values, ecg.fs, beats.time_s)
    values = {
        "rr": 1000 * beats.intervals_s,
        "pr": 1000 * (waves.qrs_onset_s - waves.p_onset_s),
        "qrs": 1000 * (waves.qrs_end_s - waves.qrs_onset_s),
        "qt": 1000 * (waves.t_end_s - waves.qrs_onset_s),
        "st": waves.st_level,
    }
    return BeatMeasures(beats.time_s + ecg.start_s, values)


def compare_measures(
    true: Signal, inferred: Mapping[str, Signal], *, artifacts: Floats | None = None
) -> dict[str, dict[str, Paired]]:
    """Pair each inferred ECG's beats with the true ones, within 150 ms.

    Args:
        true: The recorded ECG, in the band of the inferred ones.
        inferred: ECGs by name, such as the model's and the template's. NaN where declined.
        artifacts: Spans in seconds to leave out, shape (n, 2).

    Returns:
        The pairs, by the ECG's name and then by measure.
    """
    reference = measure_beats(true)
    spoiled = within(reference.time_s, np.empty((0, 2)) if artifacts is None else artifacts)
    compared: dict[str, dict[str, Paired]] = {}
    for name, signal in inferred.items():
        found = measure_beats(signal)
        i, j = match_events(reference.time_s, found.time_s, _SAME_BEAT_S)
        compared[name] = {}
        for measure in MEASURES:
            a, b = reference.values[measure][i], found.values[measure][j]
            both = np.isfinite(a + b) & ~spoiled[i]
            compared[name][measure] = Paired(a[both], b[both])
    return compared


def agreement(subjects: Sequence[Paired], *, fewest: int = FEWEST_BEATS) -> Agreement:
    """Summarise one measure over the subjects that have at least `fewest` pairs."""
    kept = [paired for paired in subjects if len(paired) >= fewest]
    if not kept:
        return Agreement(sum(map(len, subjects)))
    difference = np.concatenate([paired.inferred - paired.true for paired in kept])
    bias, reach = float(difference.mean()), 1.96 * float(difference.std(ddof=1))
    # Rounding keeps the float error of a constant interval from passing for a change in it.
    each = np.array([rho(paired.true.round(9), paired.inferred.round(9)) for paired in kept])
    each = each[~np.isnan(each)]
    medians = np.array([(np.median(paired.true), np.median(paired.inferred)) for paired in kept])
    return Agreement(
        beats=len(difference),
        bias=bias,
        lower=bias - reach,
        upper=bias + reach,
        median_error=float(np.median(np.abs(difference))),
        within_r=float(np.median(each)) if len(each) else np.nan,
        between_r=rho(*medians.T) if len(kept) >= 3 else np.nan,
    )
