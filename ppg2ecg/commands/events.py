"""The `events` command."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say, to_json
from ppg2ecg.common.result import check_report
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

    Args:
        record: A record that holds a PPG.
        out: The events: WFDB annotations if it ends in .atr, EDF+ annotations if in .edf, and
            otherwise CSV.
        report: A report like a Holter summary, ending in .html or .pdf.
        json: Print one JSON object.
    """
    import numpy as np

    from ppg2ecg.common.files import Outputs
    from ppg2ecg.rhythm.detection import detect_events
    from ppg2ecg.rhythm.summary import believed, seconds_in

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
        sure, whole = believed(found), np.array(found.span_s)
        read_s = found.readable * np.ptp(whole)
        print(f"{'Kind':<12}{'Sure':>6}{'Doubtful':>10}{'Sure time (s)':>15}{'Of time read':>14}")
        for kind in (kind for kind in summary["kinds"] if kind != "noise"):
            own, seconds = sure[found.kind == kind], seconds_in(found, kind, whole)[0]
            share = seconds / max(read_s, 1e-9)
            print(f"{kind:<12}{own.sum():>6}{(~own).sum():>10}{seconds:>15.1f}{share:>14.1%}")
        print(f"The rhythm was read for {found.readable:.0%} of the time. The rest is noise.")
    if out:
        say(f"Wrote {out}: {len(found)} events.")
    say(summary["notice"])
