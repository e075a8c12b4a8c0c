"""The methods paragraph of a report on an inferred ECG."""

from ppg2ecg import __version__
from ppg2ecg.models.model import Model
from ppg2ecg.signal.filters import ECG_BAND_HZ
from reports import Paragraph, Section

MAPS = {
    "ridge": "ridge regression",
    "ols": "least squares",
    "lasso": "the lasso",
    "xdjdl": "jointly learnt dictionaries with sparse coding",
}


def methods_section(model: Model, scoring: str = "") -> Section:
    """Describe how a model infers the ECG, followed by how it was scored, if it was."""
    clock = (
        " The sawtooth delay of the bedside monitor was read from the PPG and taken out."
        if model.follows_clock
        else ""
    )
    prior = (
        f" The fit drew on an earlier model of {len(model.prior_fitted_on)} recording(s)."
        if model.prior_fitted_on
        else ""
    )
    generic = (
        f" The model is the generic one, so the beat is a typical one. {model.credit}"
        if model.kind == "generic"
        else ""
    )
    text = (
        f"The ECG was inferred from the PPG alone with ppg2ecg {__version__}. Each pulse was timed "
        "at its steepest upstroke. The delay from its R peak was regressed on the DCT coefficients "
        "of the pulse and its neighbours, their sizes and the intervals round them."
        f"{clock} The same features were mapped to the DCT coefficients of the ECG beat by "
        f"{MAPS.get(model.method, model.method)}, after Q. Zhu, Robust and Analytical "
        "Cardiovascular Sensing (2020), ch. 5. The beat was drawn with its QRS complex in real "
        "time and the rest stretched to the intervals. Premature beats have a map of their own, "
        "and are declined if calibration held too few. Within an event that calibration did not "
        "show, a beat is declined or marked as not ordinary. In an irregular rhythm no P wave is "
        f"drawn.{prior}{generic} The output is limited to "
        f"{ECG_BAND_HZ[0]:g}-{ECG_BAND_HZ[1]:g} Hz. The 90 % band and intervals come from the "
        "errors on held-out calibration beats, widened for noisy or unusual pulses."
    )
    return Section("Methods", [Paragraph(part) for part in (text, scoring) if part])
