"""The default classifier on Liu's 10 s clips, in unseen patients."""

import numpy as np
import pandas as pd

import ppg2ecg
from benchmarks import data
from benchmarks.tables import NOTHING, Row, Tables, percent
from ppg2ecg import diagnosis

RHYTHMS = ("Sinus", "PVC", "PAC", "VT", "SVT", "AF")
FOLDS = 5


def row(name: str, x: pd.DataFrame, clips: int) -> Row:
    """A clip that is declined or unsure counts as wrong."""
    answered = x.predicted.isin(RHYTHMS)
    wrong = x.predicted[answered & (x.predicted != x.label)].value_counts() / len(x)
    mistaken = len(wrong) and name in RHYTHMS
    return {
        "True rhythm": name,
        "Clips": f"{len(x):,} ({percent(len(x) / clips)})",
        "Answered": percent(answered),
        "Right": percent(x.predicted == x.label),
        "Most often taken for": f"{wrong.idxmax()}, {percent(wrong.max())}"
        if mistaken
        else NOTHING,
    }


def run() -> Tables:
    cases = []
    for record in data.records("Six rhythms"):
        with np.load(record.path) as patient:
            for clip, label in zip(patient["clips"], patient["labels"], strict=True):
                recording = ppg2ecg.Recording.from_arrays(clip, fs=100)
                cases.append(diagnosis.Case(recording, record.path.stem, RHYTHMS[label]))
    table = diagnosis.evaluate_classifier(cases, folds=FOLDS).to_dataframe()
    table = table.fillna({"predicted": "declined"})
    groups = {"All six": table} | {name: table[table.label == name] for name in RHYTHMS}
    yield "six-rhythms", [row(name, x, len(table)) for name, x in groups.items()]
