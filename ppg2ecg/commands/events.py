"""The `events` command."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ppg2ecg._util.result import check_report
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say, to_json
from ppg2ecg.rhythm.thresholds import Thresholds

_USUAL = Thresholds()


def events(
    record: Path,
    *,
    out: Path | None = None,
    report: Path | None = None,
    json: bool = False,
    thresholds: Annotated[Thresholds, Parameter(name="*", group="Thresholds")] = _USUAL,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Find what the pulse did, from the PPG alone. For research, not for diagnosis.

    It finds pauses, slow and fast rates, irregular rhythm, premature beats, bigeminy, runs of early
    or weak pulses, and noise. PPG is the photoplethysmogram, and bpm is beats a minute.

    Example: ppg2ecg events night.edf --out events.csv --report night.html

    Parameters
    ----------
    record
        A record that holds a PPG.
    out
        The events: WFDB annotations if it ends in .atr, EDF+ annotations if in .edf, and otherwise
        CSV.
    report
        A report like a Holter summary, ending in .html or .pdf.
    json
        Print one JSON object.
    """
    from ppg2ecg._util.files import Outputs
    from ppg2ecg.rhythm.detection import detect_events

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs:
        table, page = (path and outputs.path(path) for path in (out, report))
        found = detect_events(source, thresholds=thresholds)
        if table:
            found.save(table)
        if page:
            found.report(page)
    summary = found.summary()
    if json:
        print(to_json(summary))
    else:
        print(f"{'Kind':<12}{'Events':>8}{'Time (s)':>11}{'Share':>9}{'Longest (s)':>13}")
        for kind, of in summary["kinds"].items():
            print(
                f"{kind:<12}{of['count']:>8}{of['seconds']:>11.1f}{of['share']:>9.1%}"
                f"{of['longest_s']:>13.1f}"
            )
    if out:
        say(f"Wrote {out}: {len(found)} events.")
    say(summary["notice"])
