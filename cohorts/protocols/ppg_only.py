"""The protocol that a user gets: the test part is reconstructed from its PPG alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from cohorts.config.conditions import Condition
from cohorts.protocols.trial import Scored, Strip, Trial, middle
from ppg2ecg.evaluation.ppg_only import evaluate_ppg_only
from ppg2ecg.models.model import Model
from ppg2ecg.models.training.fitting import SufficientStatistics, fit, fit_summary, summarize
from ppg2ecg.recording import Recording
from ppg2ecg.signal.clocks.alignment import split_aligned

_MOST_MARKED = 100


class PpgOnly(Trial):
    def __init__(self, recording: Recording, calibration: float) -> None:
        self._calibration, self.test = split_aligned(recording, calibration)

    @cached_property
    def _summary(self) -> SufficientStatistics:
        return summarize(self._calibration)

    def contribution(self, shared: Sequence[Condition]) -> SufficientStatistics:
        return self._summary

    @staticmethod
    def fit(total: SufficientStatistics, condition: Condition) -> Model:
        """Seeking every record's beats in every other is quadratic: in a crowd, names must do."""
        if len(total.spans) > _MOST_MARKED:
            total = replace(total, spans=tuple(replace(span, marks=()) for span in total.spans))
        return fit_summary(total, method=condition.method)

    def calibration_for(self, condition: Condition) -> Recording | None:
        """A shorter calibration is the end of the whole one, so the test part follows it."""
        seconds, whole = condition.calibration_s, self._calibration
        if seconds is None:
            return whole
        return None if seconds > whole.duration_s + 0.5 else whole.crop(whole.end_s - seconds)

    def personal(self, condition: Condition, prior: Model | None) -> Model | None:
        if condition.calibration_s is None:
            return self.fit(self._summary, condition)
        part = self.calibration_for(condition)
        return None if part is None else fit(part, method=condition.method, prior=prior)

    def score(self, model: Model, condition: Condition) -> Scored:
        result = evaluate_ppg_only(self.test, model)
        if not condition.shown:
            return result.scores, None
        span = middle(result.reference)
        ppg = self.test.require("ppg").crop(*span)
        inferred = replace(result.reconstruction.crop(*span), ppg=None, model=None)
        strip = Strip(inferred, result.reference.crop(*span), ppg)
        return result.scores, strip
