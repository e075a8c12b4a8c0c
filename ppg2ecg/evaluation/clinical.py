"""Clinical measures of an inferred ECG against the true one, by one detector and one delineator.

A small bias shows little: a model that repeats its calibration beat has one too. Only the
correlation within a subject, over and above the template's, shows that the PPG follows a measure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Floats, within
from ppg2ecg.common.matching import SAME_BEAT_S, match_events
from ppg2ecg.common.result import Result
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.metrics import rho
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.samples import Signal
from ppg2ecg.signal.ecg.delineation import delineate
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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


@dataclass(frozen=True, eq=False)
class BeatMeasures:
    """The time of each R peak in seconds, and each of `MEASURES` there, or NaN."""

    time_s: Floats
    values: Mapping[str, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Paired(Result):
    """One measure on the beats where both ECGs have it: in ms, or for ST in the ECG's units.

    `plot` draws the Bland-Altman plot.

    Examples:
        >>> len(Paired(np.array([380.0, 390.0]), np.array([384.0, 392.0])))
        2
    """

    _notice = INFERRED_NOTICE

    true: Floats
    inferred: Floats

    def __len__(self) -> int:
        return len(self.true)

    def _facts(self) -> dict[str, str]:
        return agreement([self])._facts()

    def _draw(self, ax: "Axes") -> None:
        ax.plot((self.true + self.inferred) / 2, self.inferred - self.true, ".")
        agreement([self])._draw(ax)
        ax.set(xlabel="Mean of the two")

    def to_dataframe(self) -> "pd.DataFrame":
        """Tabulate the pairs.

        Returns:
            A row a beat, with `true` and `inferred`.

        Examples:
            >>> Paired(np.ones(3), np.ones(3)).to_dataframe().shape
            (3, 2)
        """
        import pandas as pd

        return pd.DataFrame({"true": self.true, "inferred": self.inferred})

    def averaged(self, beats: int) -> "Paired":
        """Take the mean of so many beats at a time, which quiets the delineator's noise.

        Returns:
            A pair for each whole group of beats.

        Examples:
            >>> Paired(np.arange(5.0), np.arange(5.0)).averaged(2).true
            array([0.5, 2.5])
        """
        whole = len(self) // beats * beats
        return Paired(*(x[:whole].reshape(-1, beats).mean(1) for x in (self.true, self.inferred)))


@dataclass(frozen=True, repr=False)
class Agreement(Result):
    """How one measure agrees over one or more subjects. NaN where there are too few beats.

    Attributes:
        beats: The number of pairs.
        bias: The mean of inferred less true.
        lower, upper: Bland and Altman's limits, 1.96 standard deviations either side of the bias.
        median_error: The median absolute difference.
        within_r: The correlation from beat to beat in one subject; the median over subjects.
        between_r: The correlation of the subjects' medians. It needs three subjects.

    Examples:
        >>> agreement([Paired(np.arange(20.0), np.arange(20.0) + 4)]).median_error
        4.0
    """

    _notice = INFERRED_NOTICE

    beats: int
    bias: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    median_error: float = np.nan
    within_r: float = np.nan
    between_r: float = np.nan

    def _facts(self) -> dict[str, str]:
        return {
            "beats": str(self.beats),
            "bias": f"{self.bias:.3g}",
            "limits": f"{self.lower:.3g} to {self.upper:.3g}",
            "r within subjects": f"{self.within_r:.2f}",
            "r between subjects": f"{self.between_r:.2f}",
            "median error": f"{self.median_error:.3g}",
        }

    def _draw(self, ax: "Axes") -> None:
        ax.axhline(self.bias, color="black", label="Bias")
        ax.axhspan(self.lower, self.upper, color="grey", alpha=0.2, label="95 % limits")
        ax.set(ylabel="Inferred less recorded")
        ax.legend()

    def to_dataframe(self) -> "pd.DataFrame":
        """Tabulate the figures.

        Returns:
            One row, with a column for each attribute, in the measure's units.

        Examples:
            >>> list(Agreement(0).to_dataframe())[:2]
            ['beats', 'bias']
        """
        import pandas as pd

        return pd.DataFrame([asdict(self)])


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
    true: SignalLike, inferred: Mapping[str, SignalLike], *, artifacts: Floats | None = None
) -> dict[str, dict[str, Paired]]:
    """Pair each inferred ECG's beats with the true ones, within 150 ms.

    Args:
        true: The recorded ECG, in the band of the inferred ones.
        inferred: ECGs by name, such as the model's and the template's. NaN where declined.
        artifacts: Spans in seconds to leave out, shape (n, 2).

    Returns:
        The pairs, by the ECG's name and then by measure: "rr", "pr", "qrs" and "qt" in ms, and "st"
        in the ECG's units.

    Examples:
        >>> scores = ppg2ecg.evaluate(ppg2ecg.simulate(90))
        >>> list(compare_measures(scores.reference, scores.signals)["template"])
        ['rr', 'pr', 'qrs', 'qt', 'st']
    """
    if not isinstance(inferred, Mapping):
        raise InputError('inferred must give each ECG a name, as in {"mine": ecg}.')
    reference = measure_beats(as_signal(true, "ecg", None, "true"))
    spoiled = within(reference.time_s, np.empty((0, 2)) if artifacts is None else artifacts)
    compared: dict[str, dict[str, Paired]] = {}
    for name, signal in inferred.items():
        found = measure_beats(as_signal(signal, "ecg", None, f"inferred[{name!r}]"))
        i, j = match_events(reference.time_s, found.time_s, SAME_BEAT_S)
        compared[name] = {}
        for measure in MEASURES:
            a, b = reference.values[measure][i], found.values[measure][j]
            both = np.isfinite(a + b) & ~spoiled[i]
            compared[name][measure] = Paired(a[both], b[both])
    return compared


def agreement(subjects: Sequence[Paired], *, fewest: int = FEWEST_BEATS) -> Agreement:
    """Summarise one measure over the subjects that have at least `fewest` pairs.

    Returns:
        Bland and Altman's bias and limits in the measure's units, and the correlations.

    Examples:
        >>> agreement([Paired(np.arange(20.0), np.arange(20.0) + 4)]).bias
        4.0
    """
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
