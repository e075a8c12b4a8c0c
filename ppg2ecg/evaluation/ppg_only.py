"""The ppg-only protocol: what a user gets, scored beside the baselines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import SAME_BEAT_S, match_events
from ppg2ecg.common.remembering import remembering
from ppg2ecg.common.units import ascii_unit
from ppg2ecg.errors import InputError, about, collecting, warn
from ppg2ecg.evaluation.external.predicted import as_reconstruction, check_covers
from ppg2ecg.evaluation.result import Evaluation
from ppg2ecg.evaluation.scoring import ReferenceEcg, tally, truth_of
from ppg2ecg.evaluation.tallies import Tally, scores_of
from ppg2ecg.models.features import Pulses, with_shapes_shuffled
from ppg2ecg.models.inference.drawing import render
from ppg2ecg.models.inference.plan import Plan, monitor_delay_s, plan_beats
from ppg2ecg.models.model import Model
from ppg2ecg.models.observation import observe
from ppg2ecg.models.provenance import overlapping
from ppg2ecg.models.training.fitting import fit
from ppg2ecg.reconstruction import Declined, Reconstruction, merged
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.sensor import sensor_of
from ppg2ecg.signal.stretches import each_stretch, stretches


def _template(model: Model, pulses: Pulses) -> Plan:
    """The mean calibration beat, at a fixed delay before each pulse.

    It gets the model's corrections for a monitor that drops or repeats samples, since those are
    read from the monitor and not from the heart. In a session that the model knows, it gets
    that session's own delay, as the model does.
    """
    spans, session = model.fitted_on, model.session
    own = [s for s in spans if session.span_s is not None and s.level_s == session.level_s]
    delay_s = np.median([span.delay_s for span in own or spans]) + monitor_delay_s(model, pulses)
    return replace(
        plan_beats(model, pulses),
        r_s=pulses.upstroke_s - delay_s,
        shape=np.tile(model.predictor.mean_shape, (len(pulses), 1)),
        premature=np.zeros(len(pulses), np.bool_),
    )


def _shuffled(model: Model, pulses: Pulses) -> Plan:
    """The same model, fed pulse shapes that are shuffled between beats."""
    misled = plan_beats(model, replace(pulses, features=with_shapes_shuffled(pulses.features)))
    return replace(plan_beats(model, pulses), r_s=misled.r_s, shape=misled.shape)


_BASELINES = {"template": _template, "shuffled": _shuffled}
"""What a model must beat to show that it reads anything from the pulse's shape."""


_CONTEXT_S = 240.0
"""A stretch of a long record is drawn with this much either side: whole windows of 30 s."""


class _Drawn(NamedTuple):
    """`refusal` says why our model gave no beat at all, if it gave none."""

    truth: ReferenceEcg
    results: dict[str, Reconstruction]
    refusal: InputError | None


@dataclass(frozen=True, eq=False)
class _Entrants:
    """What is scored: our model with its baselines, another program's ECG, or both."""

    model: Model | None
    ecg_timed: bool = False
    other: tuple[str, Signal, bool] | None = None

    def drawn(self, recording: Recording, span_s: tuple[float, float]) -> _Drawn:
        with about(recording.source):
            truth = truth_of(recording, span_s)
        if truth.spoilt:
            warn(truth.spoilt_in_words)
        results, refusal = {}, None
        if self.other is not None:
            name, signal, band_limited = self.other
            near = signal.crop(recording.start_s - _CONTEXT_S, recording.end_s + _CONTEXT_S)
            near = near if len(near) else signal.crop(None, signal.start_s + _CONTEXT_S)
            results[name] = as_reconstruction(near, truth.ecg, band_limited)
        if self.model is None:
            return _Drawn(truth, results, None)
        model, ppg = self.model, recording.require("ppg")
        result, stream = model._reconstructed(recording, None, truth.ecg.fs)
        try:
            with about(recording.source):
                stream.review()
        except InputError as error:
            refusal = error

        # The baselines get the offset of this session too, where the model knows it.
        results[model.method], placed = result, result.model
        seen = observe(sensor_of(recording).whole(), follow_clock=model.follows_clock)
        planners = {model.method: plan_beats, **_BASELINES} if self.ecg_timed else _BASELINES
        for name, planner in planners.items():
            plan = planner(placed, seen.pulses)
            if self.ecg_timed:
                plan = _at_true_times(plan, truth.r_peaks - ppg.start_s)
            samples = range(len(result.ecg))
            results[name] = render(placed, seen, plan, result.fs, samples, ppg.start_s)
        return _Drawn(truth, results, refusal)


class _ScoredInStretches(Evaluation):
    """Of a long record. Its signals would fill the memory, so they are drawn only if asked for."""

    _entrants: _Entrants

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    @cached_property
    def _whole(self) -> _Drawn:
        with collecting():
            span_s = self.recording.start_s, self.recording.end_s
            return self._entrants.drawn(self.recording, span_s)

    @property
    def truth(self) -> ReferenceEcg:  # type: ignore[override]
        return self._whole.truth

    @property
    def results(self) -> dict[str, Reconstruction]:  # type: ignore[override]
        return self._whole.results


@remembering()
def _evaluate(recording: Recording, entrants: _Entrants, fitted_here: bool) -> Evaluation:
    model, long = entrants.model, len(stretches(recording)) > 1
    spans = () if fitted_here or model is None else model.fitted_on + model.prior_fitted_on
    whole: list[_Drawn] = []
    refusals: list[InputError | None] = []
    declined: list[Declined] = []
    spoilt: list[Declined] = []
    repeated = []

    def scored(start_s: float, end_s: float) -> dict[str, Tally]:
        part = recording.crop(start_s - _CONTEXT_S, end_s + _CONTEXT_S) if long else recording
        found = entrants.drawn(part, (start_s, end_s))
        whole.extend([] if long else [found])
        refusals.append(found.refusal)
        if long and found.refusal is not None:
            warn(f"It counts as declined. {found.refusal.message}")
        first = next(iter(found.results.values()))
        declined.extend(first.crop(start_s, end_s).declined if long else first.declined)
        spoilt.extend(found.truth.spoilt)
        repeated.extend(overlapping(spans, recording, found.truth.r_peaks))
        return {name: tally(found.truth, each) for name, each in found.results.items()}

    tallies = each_stretch(recording, scored, finer=3)
    if refusals[0] is not None and all(refusals):
        if entrants.other is None:
            raise refusals[0]
        warn(f"There are no baselines, since our own model declines. {refusals[0].message}")
        with collecting():
            return _evaluate(recording, replace(entrants, model=None), fitted_here)
    if repeated:
        warn(
            f"The scored span overlaps the one that the model was fitted on ({repeated[0]}), so "
            "these scores flatter it. Score another span with --start and --end."
        )
    if model is not None:
        _check_units(model.units, recording)
    fields: dict[str, Any] = {
        "model": model,
        "recording": recording,
        "scores": {name: scores_of([x[name] for x in tallies]) for name in tallies[0]},
        "seen_in_fitting": bool(repeated),
        "protocol": "paper" if entrants.ecg_timed else "ppg-only",
        "_left_out": (merged(declined), merged(spoilt)),
    }
    if long:
        return _ScoredInStretches(_entrants=entrants, **fields)
    return Evaluation(truth=whole[0].truth, results=whole[0].results, **fields)


def evaluate_ppg_only(
    recording: Recording, model: Model, *, ecg_timed: bool = False, fitted_here: bool = False
) -> Evaluation:
    """Score a model on the whole of a recording whose two signals are on one clock."""
    return _evaluate(recording, _Entrants(model, ecg_timed), fitted_here)


def evaluate_other(
    name: str,
    prediction: tuple[Signal, bool],
    recording: Recording,
    ours: Model | Recording | None,
) -> Evaluation:
    """Score another model's ECG, as `read_prediction` gives it, beside ours and the baselines.

    Ours is the given model, or is fitted on the given calibration part. If it declines, or there
    is neither, the other is scored alone.
    """
    check_covers(prediction[0], recording)
    model = None
    try:
        recording.require("ppg")
        model = fit(ours) if isinstance(ours, Recording) else ours
    except InputError as error:
        warn(f"There are no baselines, since our own model declines. {error.message}")
    _check_units(prediction[0].units, recording)
    entrants = _Entrants(model, other=(name, *prediction))
    return _evaluate(recording, entrants, isinstance(ours, Recording))


def _check_units(units: str, recording: Recording) -> None:
    recorded = recording.require("ecg").units
    if len({ascii_unit(unit).lower() for unit in (units, recorded) if unit}) > 1:
        warn(
            f"The model gives {units} and this ECG is in {recorded}: rRMSE, QRS "
            "height and the band's coverage do not compare."
        )


def _at_true_times(plan: Plan, true_s: Floats) -> Plan:
    r_s = plan.r_s.copy()
    i, j = match_events(true_s, r_s, SAME_BEAT_S)
    r_s[j] = true_s[i]
    return replace(plan, r_s=r_s)
