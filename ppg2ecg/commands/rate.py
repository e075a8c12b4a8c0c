"""The `rate` command."""

from pathlib import Path
from typing import Literal

from ppg2ecg._util.result import check_report
from ppg2ecg.commands.common import WHOLE_RECORD, RecordOptions, say
from ppg2ecg.errors import about


def rate(
    record: Path,
    *,
    out: Path,
    motion: str | None = None,
    window: float = 10.0,
    step: float = 1.0,
    estimator: str = "amtc",
    scheme: Literal["joint", "parallel"] = "joint",
    still: float | None = None,
    report: Path | None = None,
    options: RecordOptions = WHOLE_RECORD,
) -> None:
    """Track the pulse rate in sliding windows. Windows of noise or gaps are left empty.

    Parameters
    ----------
    record
        A WFDB record, or a .mat, .edf, .xlsx or delimited text file.
    out
        The CSV file to write: time_s (the window's centre), rate_bpm and quality.
    motion
        Accelerometer channels, as COL,COL,COL. What they predict is removed from the PPG.
    window
        The length of a window in seconds, from 3 to 120.
    step
        Seconds from one window to the next.
    estimator
        amtc, highest-peak, peaks-ma, peaks-ar, fft, psd or autocorrelation.
    scheme
        One adaptive filter on all motion channels, or one for each.
    still
        The RMS of the motion, in its own units, up to which the subject is at rest.
        By default 1 % of gravity.
    report
        A report, ending in .html or .pdf.
    """
    import numpy as np
    import pandas as pd

    from ppg2ecg._util.files import Outputs
    from ppg2ecg.io.tables.table import write_table
    from ppg2ecg.signal.rate.records import motion_channels, track_record

    check_report(report)
    source = options.open(record)
    with Outputs(source.files) as outputs, about(source.path):
        table, page = outputs.path(out), report and outputs.path(report)
        axes = motion_channels(source, motion)
        track = track_record(
            source,
            axes,
            window_s=window,
            step_s=step,
            estimator=estimator,
            scheme=scheme,
            still=still,
        )
        found = track.rate_bpm[np.isfinite(track.rate_bpm)]
        columns = {name: getattr(track, name) for name in ("time_s", "rate_bpm", "quality")}
        write_table(pd.DataFrame(columns).round(4), table)
        if page:
            import reports
            from ppg2ecg.pages.variability import rate_document

            settings = {
                "Estimator": estimator,
                "Windows": f"{track.window_s:g} s, every {step:g} s",
                "Motion removal": f"{scheme} NLMS on {', '.join(axes)}" if axes else "none",
            }
            reports.write(rate_document(track, source.name, settings), page)
    say(
        f"Wrote {out}: a rate in {len(found)} of {len(track.time_s)} windows, "
        f"with a median of {np.median(found):.1f} bpm."
    )
