"""The ppg-only protocol: what a user gets, scored beside the baselines."""

from dataclasses import replace

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import match_events
from ppg2ecg.common.units import ascii_unit
from ppg2ecg.errors import InputError, about, warn
from ppg2ecg.evaluation.baselines import BASELINES
from ppg2ecg.evaluation.external.predicted import as_reconstruction, check_covers
from ppg2ecg.evaluation.result import Evaluation
from ppg2ecg.evaluation.scoring import SAME_BEAT_S, ReferenceEcg, score, truth_of
from ppg2ecg.models.inference.drawing import render
from ppg2ecg.models.inference.plan import Plan, plan_beats
from ppg2ecg.models.model import Model
from ppg2ecg.models.observation import observe
from ppg2ecg.models.provenance import overlapping
from ppg2ecg.models.training.fitting import fit
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.sensor import sensor_of


def evaluate_ppg_only(
    recording: Recording, model: Model, *, ecg_timed: bool = False, fitted_here: bool = False
) -> Evaluation:
    """Score a model on the whole of a recording whose two signals are on one clock."""
    return _with_baselines(recording, _truth(recording), model, ecg_timed, fitted_here)


def _truth(recording: Recording) -> ReferenceEcg:
    with about(recording.source):
        truth = truth_of(recording)
    if truth.spoilt:
        warn(truth.spoilt_in_words)
    return truth


def _with_baselines(
    recording: Recording,
    truth: ReferenceEcg,
    model: Model,
    ecg_timed: bool = False,
    fitted_here: bool = False,
) -> Evaluation:
    with about(recording.source):
        ppg = recording.require("ppg")
        result = model.reconstruct(recording, ecg_fs=truth.ecg.fs)

    # The baselines get the offset of this session too, where the model knows it.
    results, placed = {model.method: result}, result.model
    seen = observe(sensor_of(recording).whole(), follow_clock=model.follows_clock)
    planners = {model.method: plan_beats, **BASELINES} if ecg_timed else BASELINES
    for name, planner in planners.items():
        plan = planner(placed, seen.pulses)
        if ecg_timed:
            plan = _at_true_times(plan, truth.r_peaks - ppg.start_s)
        results[name] = render(placed, seen, plan, result.fs, range(len(result.ecg)), ppg.start_s)
    spans = () if fitted_here else model.fitted_on + model.prior_fitted_on
    repeated = overlapping(spans, recording, truth.r_peaks)
    if repeated:
        warn(
            f"The scored span overlaps the one that the model was fitted on ({repeated[0]}), so "
            "these scores flatter it. Score another span with --start and --end."
        )
    _check_units(model.units, truth)
    scores = {name: score(truth, each) for name, each in results.items()}
    protocol = "paper" if ecg_timed else "ppg-only"
    return Evaluation(model, recording, truth, results, scores, bool(repeated), protocol)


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
    signal, band_limited = prediction
    check_covers(signal, recording)
    truth = _truth(recording)
    beside = Evaluation(None, recording, truth, {}, {}, False)
    try:
        if isinstance(ours, Recording):
            beside = _with_baselines(recording, truth, fit(ours), fitted_here=True)
        elif ours is not None:
            beside = _with_baselines(recording, truth, ours)
    except InputError as error:
        warn(f"There are no baselines, since our own model declines. {error.message}")
    _check_units(signal.units, truth)
    result = as_reconstruction(signal, truth.ecg, band_limited)
    results, scores = {name: result}, {name: score(truth, result)}
    return replace(beside, results=results | beside.results, scores=scores | beside.scores)


def _check_units(units: str, truth: ReferenceEcg) -> None:
    if len({ascii_unit(unit).lower() for unit in (units, truth.ecg.units) if unit}) > 1:
        warn(
            f"The model gives {units} and this ECG is in {truth.ecg.units}: rRMSE, QRS "
            "height and the band's coverage do not compare."
        )


def _at_true_times(plan: Plan, true_s: Floats) -> Plan:
    r_s = plan.r_s.copy()
    i, j = match_events(true_s, r_s, SAME_BEAT_S)
    r_s[j] = true_s[i]
    return replace(plan, r_s=r_s)
