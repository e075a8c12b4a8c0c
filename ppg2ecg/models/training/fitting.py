"""Fitting a model: personal from one subject's recordings, a population's from many."""

from collections.abc import Iterable
from functools import reduce
from operator import add

import numpy as np

from ppg2ecg.choices import METHODS
from ppg2ecg.errors import InputError, choose, warn
from ppg2ecg.models.linalg.moments import SOLVERS
from ppg2ecg.models.model import Model
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.held_out import calibrate, cross_validate, scores_of
from ppg2ecg.models.training.regression import RegressionSums
from ppg2ecg.models.training.solving import fit_dictionaries, fit_linear
from ppg2ecg.models.training.statistics import SufficientStatistics, summarize
from ppg2ecg.recording import Recording

_ENOUGH_BEATS = 25


def fit(
    recordings: Recording | Iterable[Recording],
    *,
    method: str = "ridge",
    prior: Model | None = None,
) -> Model:
    """Learn to infer the ECG from the PPG, from recordings that hold both.

    Args:
        recordings: One or more. They are taken one at a time, so a generator keeps memory flat.
        method: "ridge", "ols" or "lasso" for the DCT map, or "xdjdl" for joint dictionaries.
        prior: A population model, whose knowledge of timing helps a short calibration.

    Raises:
        InputError: If a recording is too short or too noisy, or its two signals do not belong
            together.
    """
    choose(dict.fromkeys(METHODS), method, "method")
    summaries = map(_summarize, [recordings] if isinstance(recordings, Recording) else recordings)
    first = next(summaries, None)
    if first is None:
        raise InputError("There is no recording to fit on. Give at least one.")
    return fit_summary(reduce(add, summaries, first), method=method, prior=prior)


def _summarize(recording: Recording) -> SufficientStatistics:
    if not isinstance(recording, Recording):
        raise InputError(
            "fit takes recordings. Make one with ppg2ecg.read(path) or "
            "ppg2ecg.Recording.from_arrays(ppg, ecg, fs=...)."
        )
    return summarize(recording)


def fit_summary(
    summary: SufficientStatistics, *, method: str = "ridge", prior: Model | None = None
) -> Model:
    """Fit from the sum of `summarize` over recordings, as `fit` does."""
    choose(dict.fromkeys(METHODS), method, "method")
    prior_sums = None if prior is None else prior.timing_prior

    def fit_predictor(statistics: RegressionSums, sample: CalibrationBeats) -> Predictor:
        if method == "xdjdl":
            return fit_dictionaries(statistics, sample, prior_sums)
        return fit_linear(statistics, SOLVERS[method], prior_sums)

    spans = tuple(sorted(summary.spans, key=lambda span: span.identity))
    folds = list(cross_validate(summary.sample, summary.owners, fit_predictor))
    model = Model(
        method=method,
        fitted_on=spans,
        prior_fitted_on=() if prior is None else prior.fitted_on + prior.prior_fitted_on,
        held_out={name: scores_of([trials[name] for _, trials in folds]) for name in folds[0][1]},
        predictor=fit_predictor(summary.statistics, summary.sample),
        uncertainty=calibrate([(predictor, trials["model"]) for predictor, trials in folds]),
        timing_prior=summary.statistics.within,
        beat_size=float(np.exp(np.mean([np.log(span.beat_size) for span in spans]))),
    )
    if len({span.units.lower() for span in spans}) > 1:
        warn("The ECGs are in different units, so the model's output is in arbitrary units.")
    if sum(span.beats for span in spans) < _ENOUGH_BEATS:
        warn(f"The model rests on under {_ENOUGH_BEATS} beats. Calibrate for longer if you can.")
    return model
