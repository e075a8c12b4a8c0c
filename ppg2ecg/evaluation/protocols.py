"""One call for both protocols, for our models and for anyone else's."""

from typing import TYPE_CHECKING, Literal, overload

from ppg2ecg.choices import PAPER, PROTOCOLS
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.remembering import remembering
from ppg2ecg.errors import InputError, choose
from ppg2ecg.evaluation.external import own_model
from ppg2ecg.evaluation.external.predicted import prediction_for
from ppg2ecg.evaluation.ppg_only import evaluate_other, evaluate_ppg_only
from ppg2ecg.evaluation.result import Evaluation
from ppg2ecg.io.inputs import RecordingLike, SignalLike, as_recording, corrected
from ppg2ecg.models.model import Model, as_model
from ppg2ecg.models.training.fitting import fit
from ppg2ecg.recording import Recording
from ppg2ecg.signal.clocks.alignment import align_for_scoring, split_aligned

if TYPE_CHECKING:
    from ppg2ecg.evaluation.paper import PaperEvaluation

CALIBRATION_SHARE = 0.8
"""Zhu's split: the first share of a recording is fitted on, and the rest is scored."""
_LEAST_CALIBRATION_S = 30.0
"""A prediction that starts this far into a recording leaves enough to fit the baselines on."""


@overload
def evaluate(
    recording: RecordingLike,
    model: Model | PathLike | None = None,
    *,
    protocol: Literal["ppg-only"] = "ppg-only",
    method: str | type = "ridge",
    predicted: SignalLike | None = None,
    predicted_fs: float | None = None,
    split_s: float | None = None,
    ecg_from: RecordingLike | None = None,
    corrections: PathLike | None = None,
) -> Evaluation: ...


@overload
def evaluate(
    recording: RecordingLike,
    model: Model | PathLike | None = None,
    *,
    protocol: str,
    method: str | type = "ridge",
    segmentation: str = "r2r",
    predicted: SignalLike | None = None,
    predicted_fs: float | None = None,
    split_s: float | None = None,
    ecg_from: RecordingLike | None = None,
    corrections: PathLike | None = None,
) -> "Evaluation | PaperEvaluation": ...


@remembering()
def evaluate(
    recording: RecordingLike,
    model: Model | PathLike | None = None,
    *,
    protocol: str = "ppg-only",
    method: str | type = "ridge",
    segmentation: str = "r2r",
    predicted: SignalLike | None = None,
    predicted_fs: float | None = None,
    split_s: float | None = None,
    ecg_from: RecordingLike | None = None,
    corrections: PathLike | None = None,
) -> "Evaluation | PaperEvaluation":
    """Score an inferred ECG against the recorded one, beside the baselines.

    Args:
        recording: With both PPG and ECG: a Recording, a path, a DataFrame, a wfdb Record or an
            MNE Raw.
        model: The model to score on the whole recording: a Model, its path or "generic". With
            none, one is fitted on the first 80 % and scored on the rest.
        protocol: "ppg-only" is what a user gets. "paper" takes the beats' times from the true
            ECG, which no user has: with no model it is Zhu's method as published, and with one
            it draws that model's beats at the true R times.
        method: How to fit, where there is no model: "ridge", "ols", "lasso" or "xdjdl", or a
            class of your own (see `Reconstructor`), also as "file.py:Class".
        segmentation: For Zhu's method: "r2r", "sr" or "o2o".
        predicted: An ECG from any other program, to score beside our model: a path, a Signal or
            samples. If it starts 30 s or more into the recording, and before the last 20 %,
            scoring starts there.
        predicted_fs: Its sampling rate in Hz, if it states none.
        split_s: The time in seconds at which calibration ends and scoring starts.
        ecg_from: A second record that holds the ECG, on its own clock. The clocks are aligned on
            what comes before the scored part.
        corrections: A file of corrections, as for `read`.

    Returns:
        The result. Its `scores` hold each measure by method, and `to_dict()` suits JSON.

    Examples:
        >>> recording = ppg2ecg.simulate(90)
        >>> ppg2ecg.evaluate(recording).scores["ridge"]["rho"] > 0.8
        True
        >>> perfect = ppg2ecg.evaluate(recording, predicted=recording.ecg)
        >>> round(perfect.scores["predicted"]["rho"], 2)
        1.0
    """
    _check(model is not None, protocol, method, segmentation, predicted is not None, split_s)
    if predicted is None and predicted_fs is not None:
        raise InputError("A rate with --predicted-fs needs an ECG with --predicted. Add one.")
    given = None if model is None else as_model(model, "model")
    if given is not None and method not in ("ridge", given.method):
        raise InputError(f"The model was fitted by {given.method}. Leave the method out.")
    own = own_model.class_of(method) if own_model.is_own(method) else None
    whole = corrected(_paired(recording, ecg_from, split_s), corrections)
    if protocol == PAPER and given is None:
        from ppg2ecg.evaluation.paper import evaluate_paper

        return evaluate_paper(whole, method=str(method), segmentation=segmentation)

    prediction = None
    if predicted is not None:
        usual_s = whole.start_s + CALIBRATION_SHARE * whole.duration_s
        prediction = prediction_for(predicted, predicted_fs, whole, split_s or usual_s)
        leaves_calibration = whole.start_s + _LEAST_CALIBRATION_S <= prediction[0].start_s < usual_s
        if split_s is None and leaves_calibration:
            split_s = prediction[0].start_s
    if given is not None:
        scored = align_for_scoring(whole if split_s is None else whole.crop(split_s))
        if prediction is not None:
            return evaluate_other("predicted", prediction, scored, given)
        return evaluate_ppg_only(scored, given, ecg_timed=protocol == PAPER)

    calibration, scored = split_aligned(whole, CALIBRATION_SHARE, at_s=split_s)
    if prediction is not None:
        return evaluate_other("predicted", prediction, scored, calibration)
    if own is not None:
        name, fitted = own_model.name_of(own), own()
        fitted.fit([own_model.handed_over(calibration)])
        return evaluate_other(name, own_model.infer(fitted, scored), scored, calibration)
    return evaluate_ppg_only(scored, fit(calibration, method=str(method)), fitted_here=True)


def _check(
    has_model: bool,
    protocol: str,
    method: object,
    segmentation: str,
    has_prediction: bool,
    split_s: float | None,
) -> None:
    """Refuse a setting that would have no effect."""
    choose(PROTOCOLS, protocol, "protocol")
    as_published = protocol == PAPER and not has_model
    if segmentation != "r2r" and not as_published:
        raise InputError("A segmentation needs the paper protocol and no model. Leave it out.")
    if as_published and split_s is not None:
        raise InputError("Zhu's method splits by the count of cycles. Leave --split out.")
    if protocol == PAPER and (has_prediction or own_model.is_own(method)):
        raise InputError("Another program's ECG is scored from the PPG alone. Leave protocol out.")
    if has_prediction and method != "ridge":
        raise InputError("With --predicted, that ECG is what is scored. Leave the method out.")


def _paired(
    value: RecordingLike, ecg_from: RecordingLike | None, split_s: float | None
) -> Recording:
    recording = as_recording(value, "recording")
    if ecg_from is not None:
        recording = recording.with_ecg(as_recording(ecg_from, "ecg_from"))
    recording.require("ppg")
    recording.require("ecg")
    if split_s is not None and not recording.start_s < split_s < recording.end_s:
        raise InputError(
            f"The time {split_s:g} s lies outside {recording.source or 'the recording'}. Give "
            f"--split a time within {recording.start_s:g}-{recording.end_s:g} s."
        )
    return recording
