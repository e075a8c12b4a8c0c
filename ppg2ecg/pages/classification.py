"""The report on a classifier."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import reports
from ppg2ecg.diagnosis.cohort import MOST_PIECES
from ppg2ecg.diagnosis.experiments.findings import Findings, input_table, label_table, paper_table
from ppg2ecg.diagnosis.experiments.held_out import RANDOM, RESAMPLES, SAME, UNSEEN, HeldOutPieces
from ppg2ecg.diagnosis.experiments.paper import INPUTS, O2O_INPUTS
from ppg2ecg.diagnosis.pieces import CYCLES, LONGEST_CLIP_S
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.pages.parts import report
from reports import plots

_MOST_RECORDS = 40
_SIDE_BY_SIDE = 6
_SPLITS = {
    SAME: "The paper's split, with the same patients in training and test.",
    RANDOM: "The control: the paper's split, with labels dealt to the patients at random.",
    UNSEEN: "Unseen patients. The inferred ECG comes from a map that never saw them.",
}


def confusion_figure(trials: Mapping[str, HeldOutPieces]) -> Figure:
    """Confusion matrices by their titles: in a row, or one under another for many classes."""
    classes = max(len(trial.labels) for trial in trials.values())
    if classes <= _SIDE_BY_SIDE:
        figure, _ = plots.new_figure(1, len(trials), height=1.6 + 0.16 * classes)
    else:
        figure, _ = plots.new_figure(len(trials), height=len(trials) * (1.5 + 0.2 * classes))
    for axes, (title, trial) in zip(figure.axes, trials.items(), strict=True):
        plots.confusion_matrix(axes, trial.confusion, [label[:24] for label in trial.labels])
        axes.set_title(title, size=plots.FONT_SIZE)
    return figure


def roc_figure(findings: Findings) -> Figure:
    """One curve for each class against the rest; with two classes, for the first."""
    from sklearn.metrics import roc_curve

    figure, panels = plots.new_figure(1, 2, height=2.6)
    labels = findings.cohort.labels
    trials = {"All pieces": findings.every, "Clean pieces": findings.clean}
    for axes, (title, trial) in zip(panels, trials.items(), strict=True):
        axes.plot([0, 1], [0, 1], color=plots.GREY, linewidth=0.6)
        for k, label in enumerate(labels[:1] if len(labels) == 2 else labels):
            false, true, _ = roc_curve(trial.truth == k, trial.scores[:, k])
            axes.plot(false, true, label=f" {label[:24]}")
        axes.set(xlabel="1 - specificity", ylabel="Sensitivity", aspect="equal")
        axes.set_title(title, size=plots.FONT_SIZE)
    plots.legend(figure)
    return figure


def _unseen(findings: Findings) -> reports.Section:
    matrices = {"All pieces": findings.every, "Clean pieces": findings.clean}
    return reports.Section(
        "Unseen patients",
        [
            *map(reports.Paragraph, findings.verdicts()),
            reports.Table(label_table(findings), "Each class against the rest, with intervals."),
            reports.Figure(confusion_figure(matrices), "Pieces by true and predicted class."),
            reports.Figure(roc_figure(findings), "ROC curves of the held-out scores."),
        ],
    )


def _inferred(findings: Findings) -> reports.Section:
    text = (
        "For each fold, a population model was fitted on the other folds' subjects, and inferred "
        "the ECG from the PPG alone. The features are the DCT of each piece's median inferred "
        "beat. The verdict compares the first two rows, piece by piece."
    )
    return reports.Section(
        "Does the inferred ECG add anything?",
        [
            reports.Paragraph(f"{findings.verdicts()[-1]} {text}"),
            reports.Table(input_table(findings), f"Clean pieces right. {INFERRED_NOTICE}"),
        ],
    )


def _paper(trials: Sequence[HeldOutPieces]) -> reports.Section:
    caution = (
        "The paper's split puts each patient in both training and test, so it rewards recognising "
        "the patient. Whatever the random labels score above chance is that and nothing else. "
        "Cycles are cut at the true R peaks, or for O2O at the pulse onsets once the recorded ECG "
        "has given their delay, so both are ECG-timed. Under the paper's split the inferred ECG "
        "comes from the patient's own model."
    )
    chance = 100 / len(trials[-1].labels)
    caption = f"Pieces right. With random labels, chance is about {chance:.0f} %. {INFERRED_NOTICE}"
    figures = [
        reports.Figure(
            confusion_figure({t.input: t for t in trials if t.split == split and t.input in names}),
            text,
        )
        for split, text in _SPLITS.items()
        for names in (INPUTS, O2O_INPUTS)
    ]
    table = reports.Table(paper_table(trials), caption)
    return reports.Section("The paper's experiment", [reports.Note(caution), table, *figures])


def _records(findings: Findings) -> reports.Section:
    frame = pd.DataFrame(findings.records).fillna({"predicted": "declined"})
    order = np.argsort(frame["clean_right"] / frame["clean"].clip(lower=1), kind="stable")
    frame = frame.iloc[order[:_MOST_RECORDS]].reset_index(drop=True)
    frame.columns = [name.replace("_", ", ").capitalize() for name in frame.columns]
    caption = f"{len(frame)} of {len(findings.records)} records, the worst first."
    blocks = [reports.Table(frame, caption)]
    if unused := findings.cohort.unused:
        table = pd.DataFrame(unused[:_MOST_RECORDS], columns=["Record", "Reason"])
        blocks.append(reports.Table(table, f"Records that were not learned from: {len(unused)}."))
    return reports.Section("Records", blocks)


def classification_report(findings: Findings, name: str = "") -> reports.Document:
    methods = (
        f"A PPG of up to {LONGEST_CLIP_S:g} s was one piece, clean unless its pulses were of very "
        f"poor quality. A longer one was cut into at most {MOST_PIECES} pieces of {CYCLES} cycles, "
        "clean when 60 % of their intervals lay between clean pulses. Only clean pieces were "
        "learned from. The rhythm features are four medians of the intervals' irregularity, and "
        "the pulse features the rate and the DCT of the median cycle; they go to an SVM with a "
        "Gaussian kernel. The beats features describe every pulse among its neighbours, and go to "
        f"three small neural networks. Features were set to {findings.features!r}. Subjects were "
        "dealt into folds. Scaling, the choice of features and the classifier were fitted without "
        f"the held-out fold. Intervals are 95 % percentile intervals from {RESAMPLES} resamples of "
        "subjects; with few errors or few subjects they are too narrow."
    )
    sections = [
        _unseen(findings),
        *([_inferred(findings)] if findings.inferred else []),
        *([_paper(findings.paper)] if findings.paper else []),
        _records(findings),
    ]
    return report("Classification from the pulse", sections, [methods], name)
