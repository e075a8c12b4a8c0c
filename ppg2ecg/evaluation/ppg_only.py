"""The ppg-only protocol: what a user gets, scored beside the baselines."""

from dataclasses import dataclass, replace
from typing import Any

from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.matching import match_events
from ppg2ecg.errors import about, warn
from ppg2ecg.evaluation.baselines import BASELINES
from ppg2ecg.evaluation.scoring import SAME_BEAT_S, ReferenceEcg, score, truth_of
from ppg2ecg.models.inference.drawing import render
from ppg2ecg.models.inference.plan import Plan, plan_beats
from ppg2ecg.models.model import Model
from ppg2ecg.models.observation import observe
from ppg2ecg.models.provenance import overlapping
from ppg2ecg.models.training.fitting import fit
from ppg2ecg.reconstruction import Reconstruction
from ppg2ecg.recording import INFERRED_NOTICE, Recording, Signal


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model's scores on a recording, from its PPG alone.

    Attributes:
        scores: For the model's method, "template" and "shuffled": each measure by name.
        results: Their reconstructions, by the same names.
        recording: The part that was scored.
        seen_in_fitting: Whether that part overlaps the calibration, which flatters the scores.
        protocol: "paper" if the beats were drawn at the true R times, which no user has.
    """

    model: Model
    recording: Recording
    truth: ReferenceEcg
    results: dict[str, Reconstruction]
    scores: dict[str, dict[str, float]]
    seen_in_fitting: bool
    protocol: str = "ppg-only"

    @property
    def timing(self) -> str:
        return "ECG-timed" if self.protocol == "paper" else "from the PPG alone"

    @property
    def reconstruction(self) -> Reconstruction:
        return self.results[self.model.method]

    @property
    def reference(self) -> Signal:
        """The recorded ECG, band-passed as it is scored."""
        return self.truth.ecg

    @property
    def signals(self) -> dict[str, Signal]:
        """The inferred ECG and the baselines' on the reference's grid, NaN where declined."""
        ecg = self.reference
        return {
            name: Signal(
                self.truth.on_grid(result, result.ecg), ecg.fs, name, ecg.units, ecg.start_s
            )
            for name, result in self.results.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The model's scores, with the baselines' and what was scored, for JSON."""
        return {
            "record": self.recording.name,
            "protocol": self.protocol,
            "timing": self.timing,
            "method": self.model.method,
            **self.scores[self.model.method],
            "baselines": {name: self.scores[name] for name in BASELINES},
            "scored_span_s": [self.recording.start_s, self.recording.end_s],
            "seen_in_fitting": self.seen_in_fitting,
            "declined": [span._asdict() for span in self.reconstruction.declined],
            "notice": INFERRED_NOTICE,
        }


def evaluate_ppg_only(
    recording: Recording,
    model: Model | None = None,
    *,
    method: str = "ridge",
    ecg_timed: bool = False,
) -> Evaluation:
    """Score a model on a recording. With none, fit on the first 80 % and score the rest."""
    with about(recording.source):
        recording.require("ppg")
        recording.require("ecg")
        fitted_here = model is None
        if model is None:
            calibration, recording = recording.split()
            model = fit(calibration, method=method)
        ppg, truth = recording.require("ppg"), truth_of(recording)
        result = model.reconstruct(ppg, ecg_fs=truth.ecg.fs)

    results = {model.method: result}
    seen = observe(ppg.values, ppg.fs, follow_clock=model.follows_clock)
    planners = {model.method: plan_beats, **BASELINES} if ecg_timed else BASELINES
    for name, planner in planners.items():
        plan = planner(model, seen.pulses)
        if ecg_timed:
            plan = _at_true_times(plan, truth.r_peaks - ppg.start_s)
        results[name] = render(model, seen, plan, result.fs, range(len(result.ecg)), ppg.start_s)
    spans = () if fitted_here else model.fitted_on + model.prior_fitted_on
    repeated = overlapping(spans, recording, truth.r_peaks)
    if repeated:
        warn(
            f"The scored span overlaps the one that the model was fitted on ({repeated[0]}), so "
            "these scores flatter it. Score another span with --start and --end."
        )
    if truth.ecg.units and model.units and truth.ecg.units.lower() != model.units.lower():
        warn(
            f"The model gives {model.units} and this ECG is in {truth.ecg.units}: rRMSE, QRS "
            "height and the band's coverage do not compare."
        )
    scores = {name: score(truth, each) for name, each in results.items()}
    protocol = "paper" if ecg_timed else "ppg-only"
    return Evaluation(model, recording, truth, results, scores, bool(repeated), protocol)


def _at_true_times(plan: Plan, true_s: Floats) -> Plan:
    r_s = plan.r_s.copy()
    i, j = match_events(true_s, r_s, SAME_BEAT_S)
    r_s[j] = true_s[i]
    return replace(plan, r_s=r_s)
