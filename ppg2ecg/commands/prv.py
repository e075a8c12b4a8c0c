"""The `prv` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ppg2ecg.commands.common import WHOLE_PAIR, PairOptions, RecordOptions, say, to_json
from ppg2ecg.common.result import check_report
from ppg2ecg.errors import InputError

if TYPE_CHECKING:
    from ppg2ecg.signal.prv.result import Prv


def prv(
    record: Path,
    *,
    json: bool = False,
    signal: Literal["ppg", "ecg"] | None = None,
    window: float | None = None,
    out: Path | None = None,
    detector: str | None = None,
    fiducial: Literal["peak", "upstroke", "onset"] | None = None,
    reference: Path | None = None,
    linear_only: bool = False,
    report: Path | None = None,
    intervals: Literal["normal", "all"] = "normal",
    options: PairOptions = WHOLE_PAIR,
) -> None:
    """Measure pulse rate variability (PRV), or heart rate variability (HRV) from an ECG.

    A measure that the record cannot support is not given. SDNN is the standard deviation of the
    intervals, RMSSD the root mean square of their successive differences, and pNN50 the share of
    those over 50 ms. SD1 and SD2 are the axes of the Poincaré plot, LF and HF the power at low and
    high frequencies, and DFA is detrended fluctuation analysis.

    Example: `ppg2ecg prv night.edf --window 300 --out prv.csv --report prv.html`

    Args:
        record: A record with a PPG (photoplethysmogram) or an ECG (electrocardiogram), a WFDB
            annotation file, or a file of beat-to-beat intervals.
        json: Print one JSON object.
        signal: Which signal to measure. By default the PPG, unless there is only an ECG.
        window: The length in seconds of the consecutive windows that get a row each in --out.
        out: A CSV file to write, with one row a window, or one for the whole record.
        detector: A beat detector, as in `ppg2ecg beats --help`.
        fiducial: The point that times a pulse. By default the steadiest, which is mostly the
            upstroke.
        reference: Annotations, intervals or a record with an ECG, to compare with. By default a
            report compares the PPG with the record's own ECG.
        linear_only: Leave out the entropies and DFA.
        report: A report, ending in .html or .pdf.
        intervals: Which count: those between two normal beats, or also those of premature beats.
    """
    from ppg2ecg.common.files import Outputs
    from ppg2ecg.common.result import write_report
    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.signal.detectors.records import holds_beats
    from ppg2ecg.signal.prv.measures import measure_prv
    from ppg2ecg.signal.prv.result import windows

    check_report(report)
    windows((0.0, 0.0), window)
    if window is not None and not (out or report):
        raise InputError("--window gives a table. Add --out FILE to write it.")
    if reference and options.ecg_from:
        raise InputError("--reference and --ecg-from both name what to compare with. Give one.")
    if options.ecg_from and not options.ppg and holds_beats(record, options.fs):
        raise InputError(
            f"{record} holds beats, and aligning two clocks needs a PPG. If the ECG is on the "
            "list's clock, give it as --reference."
        )
    if options.ecg_from or options.ecg_fs:
        source = options.read(record)
        files = list(source.meta["files"])
    else:
        source, files = _opened(record, options)
    other, more = None, list[Path]()
    if reference:
        other, more = _opened(reference, RecordOptions(start=options.start, end=options.end))
    elif (report or options.ecg_from) and signal != "ecg" and getattr(source, "ppg", None):
        other = source if source.ecg else None
    with Outputs([*files, *more]) as outputs:
        table, page = out and outputs.path(out), report and outputs.path(report)
        result = measure_prv(
            source,
            fiducial=fiducial,
            signal=signal,
            detector=detector,
            reference=other,
            nonlinear=not linear_only,
            intervals=intervals,
        )
        name = getattr(source, "name", record.stem)
        rows = result.to_dataframe(window) if table or window else None
        if table and rows is not None:
            write_table(rows.round(4), table)
        if page:
            from ppg2ecg.pages.variability import prv_document

            write_report(prv_document(result, name, rows if window else None), page)
    if out and rows is not None:
        say(f"Wrote {out}: RMSSD in {rows['rmssd_ms'].count()} of {len(rows)} windows.")
    print(to_json({"record": name, **result.summary()}) if json else _text(result))


def _opened(path: Path, options: RecordOptions) -> tuple[Any, list[Path]]:
    """An open record or the beats of a file, and the files that no output may replace."""
    from ppg2ecg.signal.detectors.records import annotated_beats, holds_beats

    if options.ppg is None and options.ecg is None and holds_beats(path, options.fs):
        if options.corrections:
            raise InputError(
                f"{path} holds beats, and --corrections needs a signal. Edit the list."
            )
        return annotated_beats(path, options.fs, options.start, options.end), [path]
    source = options.open(path)
    return source, source.files


def _text(result: "Prv") -> str:
    from ppg2ecg.signal.prv.result import LABELS, worded

    columns = [result._values(), *([result.hrv._values()] if result.hrv else [])]
    lines = [*result._verdict(), ""]
    lines += [f"{'':<20}{'Measured':>11}{'Reference':>11}"] if result.hrv else []
    lines += [
        f"{LABELS[name]:<20}" + "".join(f"{worded(column[name]):>11}" for column in columns)
        for name in columns[0]
    ]
    lines += ["", result._basis_in_words(), *(f"Not given: {why}." for why in result._why())]
    return "\n".join([*lines, result._notice]).rstrip()
