"""`ppg2ecg batch`."""

from pathlib import Path
from typing import Literal


def batch(
    source: Path,
    /,
    *,
    out: Path,
    window: float | None = None,
    intervals: Literal["normal", "all"] = "normal",
    linear_only: bool = False,
    report: Path | None = None,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    motion: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> None:
    """Measure the rate, variability and events of many records. Run it again to resume.

    It writes records.csv, windows.csv, events.csv and report.html. A bad file costs its own row.

    Example: `ppg2ecg batch manifest.csv --out tables --window 120 --jobs -1`

    Parameters
    ----------
    source
        A folder of records, device exports, interval lists and videos. Or a manifest with the
        column record, and if you like subject, condition, start, end, ecg_from and corrections.
    out
        The folder to write.
    window
        The length of a window in seconds, 300 by default. If it is given, the report compares
        windows with the reference, and otherwise whole records.
    intervals
        Which count: those between two normal beats, or also those of premature beats.
    linear_only
        Leave out the entropies and detrended fluctuation analysis, which take longer.
    report
        Another name for the report, ending in .html or .pdf.
    fs
        Sampling rate in Hz, for each record whose row gives none.
    ppg
        Name of the PPG (photoplethysmogram) channel, likewise.
    ecg
        Name of the ECG (electrocardiogram) channel, likewise.
    motion
        Accelerometer channels as COL,COL,COL, or none, likewise.
    jobs
        How many local processes to use. -1 is one for each core.
    scheduler
        The address of a dask scheduler, whose workers then run the tasks.
    """
    from cohorts.batch import run_batch

    done = run_batch(
        source,
        out,
        window_s=window,
        intervals=intervals,
        nonlinear=not linear_only,
        report=report,
        fs=fs,
        ppg=ppg,
        ecg=ecg,
        motion=motion,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(done.verdict)
    print(f"The report is {report or out / 'report.html'}.")
