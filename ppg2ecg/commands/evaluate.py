"""The `evaluate` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppg2ecg._util.result import check_report
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, to_json

if TYPE_CHECKING:
    from ppg2ecg.evaluation.paper import PaperEvaluation
    from ppg2ecg.evaluation.ppg_only import Evaluation
    from reports import Document


def evaluate(
    record: Path,
    *,
    model: Path | None = None,
    protocol: Literal["ppg-only", "paper"] = "ppg-only",
    method: str = "ridge",
    segmentation: str = "r2r",
    json: bool = False,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Score an inferred ECG against the recorded one, beside the baselines.

    Parameters
    ----------
    record
        A record that holds both PPG and ECG.
    model
        The model to score. With none, fit on the first 80 % and score the rest.
    protocol
        ppg-only is what a user gets. paper is ECG-timed: it takes each beat's time from the true
        ECG, as the published scores do.
    method
        How to fit where there is no model: ridge, ols, lasso or xdjdl.
    segmentation
        For the paper protocol with no model: r2r, sr or o2o.
    json
        Print one JSON object.
    report
        A report, ending in .html or .pdf.
    """
    from ppg2ecg._util.files import Outputs
    from ppg2ecg.evaluation import protocols
    from ppg2ecg.models.model import load_model

    check_report(report)
    fitted, source = None if model is None else load_model(model), options.open(record)
    source.require("ppg")
    source.require("ecg")
    with Outputs([*source.files, *([model] if model else [])]) as outputs:
        staged = report and outputs.path(report)
        result = protocols.evaluate(
            source.read(), fitted, protocol=protocol, method=method, segmentation=segmentation
        )
        if staged:
            import reports

            reports.write(_document(result), staged)
    print(to_json(result.to_dict()) if json else _text(result))


def _document(result: "Evaluation | PaperEvaluation") -> "Document":
    from ppg2ecg.evaluation.ppg_only import Evaluation
    from ppg2ecg.pages.evaluation import evaluation_report
    from ppg2ecg.pages.paper import paper_report

    return evaluation_report(result) if isinstance(result, Evaluation) else paper_report(result)


def _text(result: "Evaluation | PaperEvaluation") -> str:
    from ppg2ecg.evaluation.score_names import score_rows
    from ppg2ecg.recording import INFERRED_NOTICE

    facts, rows = result.to_dict(), score_rows(result.scores)
    width = max(len(row[0]) for row in rows)
    lines = [row[0].ljust(width) + "".join(cell.rjust(10) for cell in row[1:]) for row in rows]
    heading = f"Protocol: {facts['protocol']} ({facts['timing']})"
    return "\n".join([heading, "", *lines, "", INFERRED_NOTICE])
