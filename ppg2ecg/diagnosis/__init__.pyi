from .cases import Case as Case, read_labels as read_labels
from .classifier import (
    Classifier as Classifier,
    Prediction as Prediction,
    fit_classifier as fit_classifier,
    load_classifier as load_classifier,
)
from .experiments.findings import Findings as Findings, evaluate_classifier as evaluate_classifier
