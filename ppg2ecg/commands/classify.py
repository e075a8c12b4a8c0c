"""The `classify` commands."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cyclopts import App

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say, to_json
from ppg2ecg.common.result import check_report
from ppg2ecg.errors import about, warn

if TYPE_CHECKING:
    from ppg2ecg.diagnosis.cohort import Cohort
    from ppg2ecg.diagnosis.experiments.findings import Findings

classify = App(
    name="classify",
    help="Fit, score or apply a classifier. Not for diagnosis.\n\n"
    "Example: ppg2ecg classify fit labels.csv --out rhythms.classifier",
)

Features = Literal["auto", "rhythm", "pulse", "both", "beats"]


@classify.command(sort_key=0)
def fit(
    labels: Path,
    *,
    out: Path,
    features: Features = "auto",
    report: Path | None = None,
    skip_unusable: bool = False,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Fit a classifier that needs only the PPG, and say how it does on unseen patients.

    The PPG (photoplethysmogram) is the pulse wave. Records may be clips of 8 s, or hours long.

    Example: `ppg2ecg classify fit labels.csv --out rhythm.model`

    Args:
        labels: A table with the columns record (a path, absolute or relative to it), subject and
            label.
        out: The classifier file to write.
        features: rhythm (its irregularity), pulse (its shape and rate), both, or beats (every pulse
            among its neighbours). auto chooses on held-out patients, and takes beats for many
            clips.
        report: A report, ending in .html or .pdf.
        skip_unusable: Warn of a record that cannot be read and go on, instead of stopping.
    """
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.diagnosis.classifier import fit_cohort
    from ppg2ecg.diagnosis.experiments.findings import evaluate_cohort, why_untested

    check_report(report)
    with Outputs([labels]) as outputs, about(labels):
        staged, page = outputs.path(out), report and outputs.path(report)
        cohort = _cohort(labels, options, skip_unusable)
        outputs.protect(cohort.files)
        classifier = fit_cohort(cohort, features)
        classifier.save(staged)
        verdicts = []
        if (reason := why_untested(cohort)) and not page:
            warn(f"The classifier is untested. {reason}")
        else:
            findings = evaluate_cohort(cohort, features)
            verdicts = findings.verdicts()
            _write_report(findings, labels, page)
    counts = ", ".join(f"{label}: {count}" for label, count in classifier.subjects.items())
    say(f"Wrote {out}: a classifier by {' and '.join(classifier.groups)}. Subjects: {counts}.")
    for line in verdicts:
        say(line)


@classify.command(sort_key=1)
def predict(
    record: Path,
    *,
    model: Path,
    json: bool = False,
    pieces: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Classify a record by the clean pieces of its PPG. For research, not for diagnosis.

    The PPG (photoplethysmogram) is the pulse wave. It must last 8 s or more.

    Example: `ppg2ecg classify predict night.csv --model rhythm.model --json`

    Args:
        record: A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
        model: A file from `classify fit`, or generic for the built-in classifier of atrial
            fibrillation.
        json: Print one JSON object.
        pieces: A CSV file for the span, label and scores of each clean piece.
    """
    from ppg2ecg.diagnosis.classifier import load_classifier

    classifier, source = load_classifier(model), options.open(record)
    result = classifier.predict(source)
    if pieces:
        from ppg2ecg.common.files import atomic
        from ppg2ecg.io.tables.table import write_table

        with atomic(pieces, [model, *source.files]) as staged:
            write_table(result.to_dataframe().round(4), staged)
    facts = result.to_dict()
    if json:
        print(to_json({"record": source.name, **facts}))
        return
    print(result.label + (f"\n  {result.reason}" if result.reason else ""))
    for label, score in result.scores.items():
        print(f"  {label}: score {score:.2f}, {facts['pieces'][label]} pieces")
    print(f"  Too noisy to judge: {result.declined} pieces\n{facts['notice']}")


@classify.command(sort_key=2)
def evaluate(
    labels: Path,
    *,
    features: Features = "auto",
    paper: bool = False,
    inferred: bool = False,
    folds: int = 10,
    json: bool = False,
    report: Path | None = None,
    skip_unusable: bool = False,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Score the classifier on unseen patients: sensitivity, specificity and AUC with intervals.

    AUC is the area under the receiver operating characteristic curve: 0.5 is chance, 1 is perfect.

    Example: `ppg2ecg classify evaluate labels.csv --report scores.html`

    Args:
        labels: A table with the columns record, subject and label.
        features: As for `classify fit`.
        paper: Also run Zhu's experiment, whose split has the same patients in training and test,
            beside a random-label control, on cycles cut at the R peaks and at the pulse onsets
            (O2O). Needs the ECG.
        inferred: Also test whether an ECG from a model that never saw the patient adds anything to
            the PPG. Needs the ECG.
        folds: Into how many groups the subjects are dealt. Each is scored by a fit on the others.
        json: Print one JSON object.
        report: A report, ending in .html or .pdf.
        skip_unusable: Warn of a record that cannot be read and go on, instead of stopping.
    """
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.diagnosis.experiments.findings import check_folds, evaluate_cohort

    check_report(report)
    check_folds(folds)
    with Outputs([labels]) as outputs, about(labels):
        page = report and outputs.path(report)
        cohort = _cohort(labels, options, skip_unusable)
        outputs.protect(cohort.files)
        findings = evaluate_cohort(cohort, features, paper=paper, inferred=inferred, folds=folds)
        _write_report(findings, labels, page)
    print(to_json(findings.to_dict()) if json else _text(findings))


def _cohort(labels: Path, options: RecordOptions, skip_unusable: bool) -> "Cohort":
    from ppg2ecg.diagnosis.cases import read_labels
    from ppg2ecg.diagnosis.cohort import gather

    return gather(read_labels(labels, **asdict(options)), skip_unusable)


def _write_report(findings: "Findings", labels: Path, page: Path | None) -> None:
    if page:
        import reports
        from ppg2ecg.pages.classification import classification_report

        reports.write(classification_report(findings, labels.name), page)


def _text(findings: "Findings") -> str:
    from ppg2ecg.diagnosis.classifier import NOTICE
    from ppg2ecg.diagnosis.experiments.findings import (
        confusion_table,
        input_table,
        label_table,
        paper_table,
    )
    from ppg2ecg.notices import INFERRED_NOTICE

    parts = ["\n".join(findings.verdicts()), label_table(findings).to_string(index=False)]
    parts.append(
        f"Clean pieces, with true classes as rows:\n{confusion_table(findings).to_string()}"
    )
    if findings.inferred:
        parts.append(input_table(findings).to_string(index=False))
    if findings.paper:
        parts.append(
            "Zhu's experiment, ECG-timed. His split, the same patients, rewards recognising the "
            f"patient.\n{paper_table(findings.paper).to_string(index=False)}"
        )
    if findings.inferred or findings.paper:
        parts.append(f"Inferred ECG: {INFERRED_NOTICE}")
    return "\n\n".join([*parts, NOTICE])
