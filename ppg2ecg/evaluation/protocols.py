"""One call for both protocols."""

from typing import TYPE_CHECKING, Literal, overload

from ppg2ecg.choices import PROTOCOLS
from ppg2ecg.errors import InputError, choose
from ppg2ecg.evaluation.ppg_only import Evaluation, evaluate_ppg_only
from ppg2ecg.models.model import Model
from ppg2ecg.recording import Recording

if TYPE_CHECKING:
    from ppg2ecg.evaluation.paper import PaperEvaluation


@overload
def evaluate(
    recording: Recording,
    model: Model | None = None,
    *,
    protocol: Literal["ppg-only"] = "ppg-only",
    method: str = "ridge",
) -> Evaluation: ...


@overload
def evaluate(
    recording: Recording,
    model: Model | None = None,
    *,
    protocol: str,
    method: str = "ridge",
    segmentation: str = "r2r",
) -> "Evaluation | PaperEvaluation": ...


def evaluate(
    recording: Recording,
    model: Model | None = None,
    *,
    protocol: str = "ppg-only",
    method: str = "ridge",
    segmentation: str = "r2r",
) -> "Evaluation | PaperEvaluation":
    """Score an inferred ECG against the recorded one, beside the baselines.

    Args:
        recording: It must hold both PPG and ECG.
        model: The model to score. With none, fit on the first 80 % and score the rest.
        protocol: "ppg-only" is what a user gets. "paper" takes the beats' times from the true
            ECG, which no user has: with no model it is Zhu's method as published, and with one
            it draws that model's beats at the true R times.
        method: How to fit, where there is no model.
        segmentation: For Zhu's method: "r2r", "sr" or "o2o".

    Returns:
        The result. Its `scores` hold each measure by method, and `to_dict()` suits JSON.
    """
    choose(PROTOCOLS, protocol, "protocol")
    as_published = protocol == "paper" and model is None
    if segmentation != "r2r" and not as_published:
        raise InputError("A segmentation needs the paper protocol and no model. Leave it out.")
    if model is not None and method not in ("ridge", model.method):
        raise InputError(f"The model was fitted by {model.method}. Leave the method out.")
    if as_published:
        from ppg2ecg.evaluation.paper import evaluate_paper

        return evaluate_paper(recording, method=method, segmentation=segmentation)
    return evaluate_ppg_only(recording, model, method=method, ecg_timed=protocol == "paper")
