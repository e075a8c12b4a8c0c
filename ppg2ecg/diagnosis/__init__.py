"""Classifiers of 30-cycle pieces of a pulse. For research, not for diagnosis."""

from typing import TYPE_CHECKING

from ppg2ecg._util.lazy import exports

if TYPE_CHECKING:
    from ppg2ecg.diagnosis.cases import Case, read_labels
    from ppg2ecg.diagnosis.classifier import Classifier, Prediction, fit_classifier
    from ppg2ecg.diagnosis.classifier_file import load_classifier
    from ppg2ecg.diagnosis.experiments.findings import Findings, evaluate_classifier

__all__ = [
    "Case",
    "Classifier",
    "Findings",
    "Prediction",
    "evaluate_classifier",
    "fit_classifier",
    "load_classifier",
    "read_labels",
]

__getattr__ = exports(
    __name__,
    {
        "Case": "ppg2ecg.diagnosis.cases",
        "Classifier": "ppg2ecg.diagnosis.classifier",
        "Findings": "ppg2ecg.diagnosis.experiments.findings",
        "Prediction": "ppg2ecg.diagnosis.classifier",
        "evaluate_classifier": "ppg2ecg.diagnosis.experiments.findings",
        "fit_classifier": "ppg2ecg.diagnosis.classifier",
        "load_classifier": "ppg2ecg.diagnosis.classifier_file",
        "read_labels": "ppg2ecg.diagnosis.cases",
    },
)
