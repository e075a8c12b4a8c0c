"""What a fit learns: all that inference reads and that the model file stores."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ppg2ecg.io.inputs import SignalLike
from ppg2ecg.models.linalg.moments import Moments
from ppg2ecg.models.predictor import Predictor
from ppg2ecg.models.provenance import FittedSpan, Session
from ppg2ecg.models.uncertainty import Uncertainty
from ppg2ecg.notices import GENERIC_NOTICE, INFERRED_NOTICE
from ppg2ecg.rhythm.detection import detect_events

_LARGEST_CORRECTION_S = 0.1
"""How far the delay may move from its calibrated value: more than pulse transit time varies."""


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """The data of a `Model`, which describes the fields."""

    method: str
    fitted_on: tuple[FittedSpan, ...]
    prior_fitted_on: tuple[FittedSpan, ...]
    held_out: Mapping[str, Mapping[str, float]]
    predictor: Predictor
    uncertainty: Uncertainty
    timing_prior: Moments
    beat_size: float
    credit: str = ""
    """Whose data the built-in generic model was learnt from. Empty for a user's model."""
    session: Session = field(default_factory=Session)
    """Where the PPG at hand stands to the calibration. It is not stored."""

    @property
    def kind(self) -> str:
        """One of "personal", for one subject's model, "population" and the built-in "generic"."""
        if self.credit:
            return "generic"
        subjects = {span.subject or span.record or span.identity for span in self.fitted_on}
        return "personal" if len(subjects) == 1 else "population"

    @property
    def notice(self) -> str:
        """The words that must go with every ECG that it infers."""
        return GENERIC_NOTICE if self.kind == "generic" else INFERRED_NOTICE

    @property
    def lead(self) -> str:
        """The name of the calibration's ECG lead, or "mixed"."""
        leads = {span.lead for span in self.fitted_on}
        return leads.pop() if len(leads) == 1 else "mixed"

    @property
    def units(self) -> str:
        """Those of the calibration's ECG, and so of the inferred one."""
        units = {span.units.lower() for span in self.fitted_on}
        return self.fitted_on[0].units if len(units) == 1 else "a.u."

    @property
    def follows_clock(self) -> bool:
        """Whether it reads a bedside monitor's sawtooth delay from the PPG."""
        return any(span.follows_clock for span in self.fitted_on)

    @staticmethod
    def events_in(ppg: SignalLike) -> list[tuple[float, float, str]]:
        """The start, end and kind of each event that `detect_events` finds, as annotations."""
        events = detect_events(ppg)
        return list(zip(events.start_s, events.end_s, events.kind.tolist(), strict=True))

    @property
    def delay_range_s(self) -> tuple[float, float]:
        """The least and the greatest delay that it will infer from R peak to upstroke."""
        delays = [span.delay_s for span in self.fitted_on]
        return min(delays) - _LARGEST_CORRECTION_S, max(delays) + _LARGEST_CORRECTION_S
