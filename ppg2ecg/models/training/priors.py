"""What a fit knows before it sees its calibration: most people's slopes, and an earlier model."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppg2ecg.errors import warn
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.model import Model, generic_model
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.provenance import FittedSpan

_GENERIC_BEATS = 300.0
"""The generic model's weight beside a user's population, whose sensor is likelier to match."""
_EARLIER_WEIGHT = 0.5
"""Of a beat from an earlier session of the subject, beside one of today's."""


@dataclass(frozen=True, eq=False)
class Prior:
    """The sums are of the delay on the features, with each session's means removed.

    Attributes:
        shared: Sums over other people.
        given: Whether the user gave them. Otherwise they are the generic model's.
        earlier: Sums over the subject's earlier sessions, if an earlier model is refreshed.
        shapes: That model's maps, if it is of the same lead.
    """

    shared: Moments
    given: bool = False
    earlier: Moments | None = None
    shapes: Predictor | None = None

    def with_earlier(self, own: Moments) -> Moments:
        return own if self.earlier is None else own + self.earlier


def prior_of(model: Model | None, spans: Sequence[FittedSpan]) -> Prior:
    """A personal model is taken for the subject's own, unless the two name different people."""
    generic = generic_model().timing_prior
    if model is None:
        return Prior(generic)
    subjects = {span.subject for span in (*spans, *model.fitted_on)} - {None}
    if model.kind == "personal" and len(subjects) > 1:
        warn(
            f"The prior is of {model.fitted_on[0].subject or 'one person'} and the records name "
            "someone else, so only its timing is used. If they are one person, give both the "
            "same --subject."
        )
    if model.kind != "personal" or len(subjects) > 1:
        return Prior(model.timing_prior + generic * (_GENERIC_BEATS / generic.n), given=True)
    same_lead = all(span.lead.lower() == model.lead.lower() for span in spans)
    shapes = model.predictor if same_lead else None
    return Prior(generic, earlier=model.timing_prior * _EARLIER_WEIGHT, shapes=shapes)
