"""Findings as tables of text, for the terminal and the report."""

from collections.abc import Sequence

import pandas as pd

from ppg2ecg.diagnosis.experiments.findings import Findings, percent
from ppg2ecg.diagnosis.experiments.held_out import HeldOutPieces


def label_table(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Pieces": pieces,
            "Label": label,
            "Sensitivity": percent(row["sensitivity"]),
            "Specificity": percent(row["specificity"]),
            "AUC": "{:.3f} ({:.3f} to {:.3f})".format(*row["auc"]),
        }
        for pieces, trial in (("all", findings.every), ("clean", findings.clean))
        for label, row in trial.by_label.items()
    )


def confusion_table(findings: Findings) -> pd.DataFrame:
    """The clean pieces: a row for each true class, and a column for each answer."""
    labels = findings.cohort.labels
    return pd.DataFrame(findings.clean.confusion, index=labels, columns=labels)


def input_table(findings: Findings) -> pd.DataFrame:
    rows = {"default": findings.clean} | {trial.input: trial for trial in findings.inferred}
    accuracies = [percent(trial.accuracy) for trial in rows.values()]
    return pd.DataFrame({"Features": list(rows), "Accuracy": accuracies})


def paper_table(trials: Sequence[HeldOutPieces]) -> pd.DataFrame:
    rows: dict[str, dict[str, str]] = {}
    for trial in trials:
        row = rows.setdefault(trial.input, {"Input": trial.input})
        row[trial.split.capitalize()] = percent(trial.accuracy)
    return pd.DataFrame(list(rows.values()))
