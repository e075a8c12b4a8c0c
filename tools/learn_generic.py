"""Learn the built-in generic model: python tools/learn_generic.py [FOLDER]

FOLDER, by default $PPG2ECG_DATA/alarms, holds WFDB records of the training set that `CREDIT` names.
Nothing else is seen, so every other set of the manual is a fair test. Run it again after a change
to the pulse detector or the features: every fit starts from this model's slopes of the delay.
"""

import os
import sys
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np

import ppg2ecg
from ppg2ecg.errors import collecting
from ppg2ecg.models import beat_grid, model
from ppg2ecg.models.features import N_FEATURES
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.fitting import solve_model
from ppg2ecg.models.training.regression import RegressionSums, spread_of
from ppg2ecg.models.training.slopes import shared_slopes
from ppg2ecg.models.training.statistics import SufficientStatistics, summarize

CREDIT = (
    'Clifford et al., "The PhysioNet/Computing in Cardiology Challenge 2015: Reducing False '
    'Arrhythmia Alarms in the ICU", from PhysioNet, under the Open Data Commons Attribution License'
)
END_S = 240.0
"""Each record's alarm sounds at 300 s. The minute before it is left out."""
FEWEST_BEATS = 100
STEADY_S = 0.003
"""A patient's weight in the slopes falls once the delay's standard deviation exceeds this."""
LEAST_LIKENESS = 0.5
"""The correlation with the mean beat under which a beat is no typical lead II, as a paced one."""


def summaries(folder: Path) -> list[SufficientStatistics]:
    found = []
    for path in sorted(folder.glob("*.hea")):
        try:
            with collecting():
                summary = summarize(ppg2ecg.read(path, ecg="II", end=END_S))
        except ppg2ecg.InputError:
            continue
        if summary.spans[0].beats >= FEWEST_BEATS:
            found.append(summary)
    return found


def weighted(summary: SufficientStatistics) -> SufficientStatistics:
    """Count each patient once, and less if their delay is unsteady. Keep none of their R times."""
    sums, (span,) = summary.statistics, summary.spans
    steadiness = STEADY_S / np.sqrt(sums.within.yy[0] / sums.within.n + STEADY_S**2)
    sums = replace(sums, within=sums.within * (FEWEST_BEATS * steadiness / sums.within.n))
    return replace(summary, statistics=sums, spans=(replace(span, marks=()),))


def at_own_height(summary: SufficientStatistics, beat_size: float) -> SufficientStatistics:
    """A fit scales every patient's beats alike, but the band must hold a stranger's height too."""
    shape = summary.sample.shape * summary.spans[0].beat_size / beat_size
    return replace(summary, sample=replace(summary.sample, shape=shape))


def typical_beat(shapes: np.ndarray) -> np.ndarray:
    """The mean of the beats that are like it, each at the same size, starting from upright ones."""
    unit = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    mean = unit[unit @ beat_grid.BASIS[beat_grid.R_POINT] > 0].mean(axis=0)
    for _ in range(3):
        mean = unit[unit @ mean > LEAST_LIKENESS * np.linalg.norm(mean)].mean(axis=0)
    return mean * np.median(shapes @ mean) / (mean @ mean)


def fit_predictor(sums: RegressionSums, sample: CalibrationBeats) -> Predictor:
    """One beat for everyone, at the delay that most people's slopes give."""
    slopes, beat = shared_slopes(sums.within), typical_beat(sample.shape[sample.premature == 0])
    timing = np.vstack([slopes, sums.timing.intercept(slopes)])
    shape = np.vstack([np.zeros((N_FEATURES, len(beat))), beat])
    centre = sums.timing.x / sums.timing.n
    return Predictor(centre, spread_of(sums.timing), timing, shape, None, fallback=timing)


def main() -> None:
    default = Path(os.environ.get("PPG2ECG_DATA", ".")) / "alarms"
    parts = summaries(Path(sys.argv[1]) if len(sys.argv) > 1 else default)
    if not parts:
        sys.exit("Found no usable record. Name the folder that holds the Challenge's records.")
    parts = [weighted(part) for part in parts]
    scaled = solve_model(reduce(add, parts), "ridge", fit_predictor)
    total = reduce(add, (at_own_height(part, scaled.beat_size) for part in parts))
    generic = solve_model(total, "ridge", fit_predictor)
    generic = replace(generic, held_out=scaled.held_out, credit=CREDIT)
    generic.save(Path(model.__file__).with_name("generic.model"))
    print(generic, generic.held_out)


if __name__ == "__main__":
    main()
