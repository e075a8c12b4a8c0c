"""The `evaluate` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppg2ecg.commands.common import WHOLE_PAIR, PairOptions, to_json
from ppg2ecg.common.result import check_report

if TYPE_CHECKING:
    from ppg2ecg.evaluation.paper import PaperEvaluation
    from ppg2ecg.evaluation.result import Evaluation


def evaluate(
    record: Path,
    *,
    model: str | None = None,
    protocol: Literal["ppg-only", "paper"] = "ppg-only",
    method: str = "ridge",
    segmentation: str = "r2r",
    predicted: Path | None = None,
    predicted_fs: float | None = None,
    split: float | None = None,
    json: bool = False,
    report: Path | None = None,
    options: PairOptions = WHOLE_PAIR,
) -> None:
    """Score an inferred ECG against the recorded one, beside the baselines.

    rho is Pearson's correlation, and shifted rho forgives a constant offset. rRMSE is the root
    mean square error over that of the recorded ECG. PPG is the pulse (photoplethysmogram).

    Example: `ppg2ecg evaluate later.hea --model me.model --report scores.html`

    Args:
        record: A record that holds both PPG and ECG, or the PPG alone with --ecg-from.
        model: The model file to score, or generic for the built-in one. With none, fit on the first
            80 % and score the rest.
        protocol: ppg-only is what a user gets. paper is ECG-timed: it takes each beat's time from
            the true ECG, as the published scores do.
        method: How to fit where there is no model: ridge, ols (least squares), lasso, xdjdl (joint
            dictionary learning), or a class of your own as file.py:Class.
        segmentation: Where the paper protocol cuts cycles: r2r (at R peaks), sr (a third of a cycle
            before them) or o2o (at pulse onsets).
        predicted: An ECG from any other program, to score beside our model and the baselines.
        predicted_fs: Its sampling rate in Hz, if the file does not state one.
        split: The time in seconds at which calibration ends and scoring starts.
        json: Print one JSON object.
        report: A report, ending in .html or .pdf.
    """
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.evaluation import protocols

    check_report(report)
    recording = options.read(record)
    inputs = [*recording.meta["files"], *(str(path) for path in (model, predicted) if path)]
    with Outputs(inputs) as outputs:
        staged = report and outputs.path(report)
        result = protocols.evaluate(
            recording,
            model,
            protocol=protocol,
            method=method,
            segmentation=segmentation,
            predicted=predicted,
            predicted_fs=predicted_fs,
            split_s=split,
        )
        if staged:
            result.report(staged)
    print(to_json(result.to_dict()) if json else _text(result))


def _text(result: "Evaluation | PaperEvaluation") -> str:
    from ppg2ecg.evaluation.score_names import score_rows

    facts, rows = result.to_dict(), score_rows(result.scores)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        label.ljust(first) + "".join(c.rjust(w + 2) for c, w in zip(cells, widths, strict=True))
        for label, *cells in rows
    ]
    heading = f"Protocol: {facts['protocol']} ({facts['timing']})"
    if span := facts.get("scored_span_s"):
        heading += f". Scored: {span[0]:g}-{span[1]:g} s"
    if "clocks" in facts:
        heading += f"\n{facts['clocks']['description']}"
    return "\n".join([heading, "", *lines, "", facts["notice"]])
