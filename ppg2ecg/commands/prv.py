"""The `prv` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppg2ecg._util.result import check_report
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, blocks_of, to_json
from ppg2ecg.errors import InputError, about

if TYPE_CHECKING:
    from ppg2ecg.signal.prv.measures import Prv


def prv(
    record: Path,
    *,
    json: bool = False,
    detector: str = "upstroke",
    fiducial: Literal["peak", "upstroke", "onset"] | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Measure pulse rate variability. A measure that the record cannot support is not given.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    json
        Print one JSON object.
    detector
        upstroke, local-maximum, slope-sum, adaptive-slope-sum or two-window.
    fiducial
        The point that times a pulse. By default its peak, or its steepest upstroke if the PPG is
        clipped.
    report
        A report, ending in .html or .pdf.
    """
    from ppg2ecg._util.files import Outputs
    from ppg2ecg.beats import Beats
    from ppg2ecg.signal.detectors.table import detect_beats
    from ppg2ecg.signal.prv.measures import measure_prv

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs, about(source.path):
        page = report and outputs.path(report)
        parts = list(detect_beats(blocks_of(source, "ppg", "Finding beats"), "ppg", detector))
        if not sum(map(len, parts)):
            raise InputError(
                "No beats were found in the PPG: it is flat, missing or too short. "
                "Check the channel and its sampling rate, or choose another span."
            )
        result = measure_prv(Beats.joined(parts), fiducial=fiducial)
        if page:
            import reports
            from ppg2ecg.pages.variability import prv_document

            reports.write(prv_document(result, source.name, detector, result.fiducial), page)
    facts = {"record": source.name, **result.summary()}
    print(to_json(facts) if json else _text(result))


def _text(result: "Prv") -> str:
    from ppg2ecg.signal.prv.measures import LABELS

    lines = [f"{LABELS[name]:<16}{value:>10}" for name, value in result.shown().items()]
    lines += ["", f"From {result.n_intervals} clean intervals among {len(result.time_s)} beats."]
    lines += [f"Not given: {reason}." for reason in dict.fromkeys(result.reasons.values())]
    return "\n".join(lines)
