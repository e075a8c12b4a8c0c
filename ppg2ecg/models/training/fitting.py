"""Fitting a model: personal from one subject's recordings, a population's from many."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ppg2ecg.choices import METHODS
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.remembering import remembering
from ppg2ecg.errors import InputError, among, warn
from ppg2ecg.io.inputs import RecordingLike, as_record, holds_channels
from ppg2ecg.io.source import Source
from ppg2ecg.models.model import Model, as_model
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.provenance import FittedSpan
from ppg2ecg.models.training.calibration_beats import CalibrationBeats
from ppg2ecg.models.training.held_out import Fit, calibrate, cross_validate, scores_of
from ppg2ecg.models.training.priors import prior_of
from ppg2ecg.models.training.regression import RegressionSums
from ppg2ecg.models.training.solving import fit_dictionaries, fit_linear
from ppg2ecg.models.training.statistics import SufficientStatistics, summarize
from ppg2ecg.models.uncertainty import next_session
from ppg2ecg.recording import Recording

T = TypeVar("T")

_ENOUGH_BEATS = 25


def fit(
    recordings: RecordingLike | Iterable[RecordingLike],
    *,
    method: str = "ridge",
    prior: Model | PathLike | None = None,
    subject: str | None = None,
    skip_unusable: bool = False,
) -> Model:
    """Learn to infer the ECG from the PPG, from recordings that hold both.

    Args:
        recordings: One or more of: a Recording, a path, a DataFrame, a wfdb Record, an MNE Raw.
            They are taken one at a time, so a generator keeps memory flat. One of hours is taken
            in stretches of up to about an hour, each with a delay of its own.
        method: "ridge", "ols" or "lasso" for the DCT map, or "xdjdl" for joint dictionaries.
        prior: A model or its path. The subject's own earlier model is refreshed, for which 30 s
            are enough. A population model lends what it knows of timing.
        subject: A name for the one person whom all the recordings are of. Each recording is a
            session with an offset of its own.
        skip_unusable: Warn of a recording that cannot be used and go on, instead of stopping.

    Returns:
        The model: personal from one subject's recordings, and a population's from several.

    Raises:
        InputError: If a recording is too short or too noisy, or its two signals do not belong
            together.

    Examples:
        >>> ppg2ecg.fit(ppg2ecg.simulate(60)).kind
        'personal'
    """
    alone = holds_channels(recordings) or not isinstance(recordings, Iterable)
    return fit_each(
        [recordings] if alone or isinstance(recordings, np.ndarray) else recordings,
        lambda value: as_record(value, "recordings"),
        method=method,
        prior=prior,
        subject=subject,
        skip_unusable=skip_unusable,
    )


@remembering()
def fit_each(
    items: Iterable[T],
    read: Callable[[T], Recording | Source],
    *,
    method: str,
    prior: Model | PathLike | None,
    subject: str | None,
    skip_unusable: bool,
) -> Model:
    """`fit`, on recordings that are read one at a time."""
    among(METHODS, method, "method")
    earlier = None if prior is None else as_model(prior, "prior")
    total, skipped = None, False
    for item in items:
        try:
            summary = summarize(read(item), subject)
        except InputError as error:
            if not skip_unusable:
                raise
            warn(f"Skipped. {error.message}")
            skipped = True
        else:
            total = summary if total is None else total + summary
    if total is None and skipped:
        raise InputError("None of the records could be used. The warnings above say why.")
    if total is None:
        raise InputError("No record was given. Name at least one that holds both PPG and ECG.")
    return fit_summary(total, method=method, prior=earlier)


def fit_summary(
    summary: SufficientStatistics, *, method: str = "ridge", prior: Model | None = None
) -> Model:
    """Fit from the sum of `summarize` over recordings, as `fit` does."""
    among(METHODS, method, "method")
    known = prior_of(prior, summary.spans)

    def fit_predictor(statistics: RegressionSums, sample: CalibrationBeats) -> Predictor:
        if method == "xdjdl":
            return fit_dictionaries(statistics, sample, known)
        return fit_linear(statistics, method, known)

    model = replace(
        solve_model(summary, method, fit_predictor),
        prior_fitted_on=_seen_by(prior),
        timing_prior=known.with_earlier(summary.statistics.within),
    )
    spans = model.fitted_on
    if len({span.units.lower() for span in spans}) > 1:
        warn("The ECGs are in different units, so the model's output is in arbitrary units.")
    if sum(span.beats for span in spans) < _ENOUGH_BEATS:
        warn(f"The model rests on under {_ENOUGH_BEATS} beats. Calibrate for longer if you can.")
    return model


def _seen_by(prior: Model | None) -> tuple[FittedSpan, ...]:
    """The generic model is beneath every fit, and is not listed."""
    if prior is None or prior.kind == "generic":
        return ()
    return prior.fitted_on + prior.prior_fitted_on


def solve_model(summary: SufficientStatistics, method: str, fit_predictor: Fit) -> Model:
    """Solve the maps, measure their errors, and give each session its offset."""
    folds = list(cross_validate(summary, fit_predictor))
    uncertainty = calibrate([(predictor, trials["model"]) for predictor, trials in folds])
    predictor = fit_predictor(summary.statistics, summary.sample)
    features, delays_s = summary.means[:, :-1], summary.means[:, -1]
    levels_s = delays_s - features @ predictor.timing[:-1, 0] - predictor.timing[-1, 0]
    levels_s += [span.delay_s for span in summary.spans]
    usual_s = float(np.median(levels_s))
    levels_s -= usual_s
    spans = [replace(s, level_s=x) for s, x in zip(summary.spans, levels_s.tolist(), strict=True)]
    if len(np.unique(summary.owners)) > 1:  # One subject's sessions keep the order given.
        spans.sort(key=lambda span: span.identity)
    return Model(
        method=method,
        fitted_on=tuple(spans),
        prior_fitted_on=(),
        held_out={name: scores_of([trials[name] for _, trials in folds]) for name in folds[0][1]},
        predictor=predictor.later_by(usual_s),
        uncertainty=replace(uncertainty, offset_s=next_session(levels_s)),
        timing_prior=summary.statistics.within,
        beat_size=float(np.exp(np.mean([np.log(span.beat_size) for span in spans]))),
    )
