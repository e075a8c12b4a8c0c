"""The `prv` command."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, blocks_of, check_report, to_json
from ppg2ecg.errors import InputError, about, warn

if TYPE_CHECKING:
    from ppg2ecg.io import Source
    from ppg2ecg.recording import Beats, Signal
    from ppg2ecg.signal.prv.measures import Prv

_TIMES = {"peak": "time_s", "upstroke": "upstroke_s", "onset": "onset_s"}
_CLIPPED_SHARE = 0.2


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
    from ppg2ecg.signal.prv.measures import measure_prv

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs, about(source.path):
        page = report and outputs.path(report)
        beats, point = _beats(source, detector, fiducial)
        result = measure_prv(beats)
        if page:
            import reports
            from ppg2ecg.pages.variability import prv_document

            reports.write(prv_document(result, source.name, detector, point), page)
    facts = {"record": source.name, "fiducial": point, **result.summary()}
    print(to_json(facts) if json else _text(result))


def _beats(source: "Source", detector: str, fiducial: str | None) -> tuple["Beats", str]:
    import numpy as np

    from ppg2ecg.recording import Beats
    from ppg2ecg.signal.detectors.screening import count_clipped, noise_spans, screened
    from ppg2ecg.signal.detectors.table import detect_beats

    noise, clipped = [], []

    def blocks() -> Iterator["Signal"]:
        for block in blocks_of(source, "ppg", "Finding beats"):
            noise.append(noise_spans(block))
            clipped.append(count_clipped(block))
            yield block

    parts = list(detect_beats(blocks(), "ppg", detector))
    if not (count := sum(map(len, parts))):
        raise InputError(
            "No beats were found in the PPG: it is flat, missing or too short. "
            "Check the channel and its sampling rate, or choose another span."
        )
    if fiducial is None and sum(clipped) > _CLIPPED_SHARE * count:
        warn("The PPG is clipped, so pulses are timed by their upstrokes and not by their peaks.")
        fiducial = "upstroke"
    fiducial = fiducial or "peak"
    names = (_TIMES[fiducial], "quality", "follows_gap")
    beats = Beats(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    return screened(beats, np.concatenate(noise)), fiducial


def _text(result: "Prv") -> str:
    from ppg2ecg.signal.prv.measures import LABELS

    lines = [f"{LABELS[name]:<16}{value:>10}" for name, value in result.shown().items()]
    lines += ["", f"From {result.n_intervals} clean intervals among {len(result.time_s)} beats."]
    lines += [f"Not given: {reason}." for reason in dict.fromkeys(result.reasons.values())]
    return "\n".join(lines)
