"""Classifying atrial fibrillation: in PERform's patients, in healthy adults, and as Zhu does."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks import data
from benchmarks.tables import Row, Tables, percent
from ppg2ecg import InputError, diagnosis

FEATURES = {
    "rhythm": "`rhythm`",
    "rhythm + inferred ECG": "`rhythm` and the inferred ECG",
    "inferred ECG": "The inferred ECG alone",
    "pulse": "`pulse`",
}
INPUTS = {
    "recorded ECG": "Recorded ECG",
    "inferred ECG": "Inferred ECG",
    "PPG": "PPG",
    "rhythm": "Our `rhythm` features",
}


def label(record: data.Record) -> str:
    return "af" if data.has_af(record) else "non-af"


def answer(classifier: diagnosis.Classifier, path: Path) -> str:
    try:
        return classifier.predict(path).label
    except InputError:
        return "declined"


def answer_row(classifier: str, people: str, answers: Iterable[str]) -> Row:
    given = Counter(answers)
    return {
        "Classifier": classifier,
        "Records": people,
        "Called AF": given["af"],
        "Called not AF": given["non-af"],
        "Unsure": given["unsure"],
        "Declined": given["declined"],
    }


def answer_rows(cases: list[diagnosis.Case], findings: diagnosis.Findings) -> list[Row]:
    own, generic = diagnosis.fit_classifier(cases), diagnosis.load_classifier("generic")
    in_folds = findings.to_dataframe().fillna({"predicted": "declined"})
    by_generic = [(label(x), answer(generic, x.path)) for x in data.each("PERform AF")]
    healthy = [x.path for x in data.records("Strap") if x.path.parent.name.endswith("seated")]
    rows = []
    for name, classifier, answers in (
        ("Fitted on PERform AF", own, list(zip(in_folds.label, in_folds.predicted, strict=True))),
        ("`generic`", generic, by_generic),
    ):
        for truth, people in ("af", "Patients in AF"), ("non-af", "Patients not in AF"):
            rows.append(answer_row(name, people, (said for true, said in answers if true == truth)))
        rows.append(answer_row(name, "Healthy sessions", (answer(classifier, x) for x in healthy)))
    return rows


def accuracy(trial: dict[str, Any]) -> str:
    x = trial["accuracy"]
    return f"{percent(x['value'], 1)} ({100 * x['low']:.0f} to {100 * x['high']:.0f})"


def run() -> Tables:
    cases = [diagnosis.Case(x.path, x.path.stem, label(x)) for x in data.records("PERform AF")]
    findings = diagnosis.evaluate_classifier(cases, paper=True, inferred=True)
    yield "af-answers", answer_rows(cases, findings)
    found = findings.to_dict()
    trials = {"The default": found["clean_pieces"]}
    inferred = {trial["input"]: trial for trial in found["inferred"]}
    trials |= {name: inferred[key] for key, name in FEATURES.items()}
    total = found["all_pieces"]["pieces"]
    rows = [
        {"Features": name, "Pieces judged": percent(x["pieces"] / total), "Right": accuracy(x)}
        for name, x in trials.items()
    ]
    yield "af-features", rows
    paper = {(trial["input"], trial["split"]): trial for trial in found["paper"]}
    splits = "same patients", "same patients, random labels", "unseen patients"
    rows = [
        {"Pieces right, from": name} | {x.capitalize(): accuracy(paper[key, x]) for x in splits}
        for key, name in INPUTS.items()
    ]
    yield "zhu-classifier", rows
