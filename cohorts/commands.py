"""The commands `batch`, `study` and `fetch`."""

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

    Args:
        source: A folder of records, device exports, interval lists and videos. Or a manifest with
            the column record, and if you like subject, condition, start, end, ecg_from and
            corrections.
        out: The folder to write.
        window: The length of a window in seconds, 300 by default. If it is given, the report
            compares windows with the reference, and otherwise whole records.
        intervals: Which count: those between two normal beats, or also those of premature beats.
        linear_only: Leave out the entropies and detrended fluctuation analysis, which take longer.
        report: Another name for the report, ending in .html or .pdf.
        fs: Sampling rate in Hz, for each record whose row gives none.
        ppg: Name of the PPG (photoplethysmogram) channel, likewise.
        ecg: Name of the ECG (electrocardiogram) channel, likewise.
        motion: Accelerometer channels as COL,COL,COL, or none, likewise.
        jobs: How many local processes to use. -1 is one for each core.
        scheduler: The address of a dask scheduler, whose workers then run the tasks.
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


def study(
    name: str, /, *, data: Path, out: Path, jobs: int = 1, scheduler: str | None = None
) -> None:
    """Run a study over a cohort, and write its tables, reports and models. Run it again to resume.

    Models are fitted on the record itself (sd, subject-dependent), on every record (si,
    subject-independent), on other subjects (loso, leave one subject out) or on earlier days. rho
    is Pearson's correlation with the recorded ECG, and shifted rho forgives a constant offset.

    Example: `ppg2ecg study bidmc --data data/bidmc --out bidmc-study --jobs -1`

    Args:
        name: A TOML file, or a shipped study: capnobase, bidmc, perform-af, mimic3, two-devices,
            alarms, rhythms, ubfc, or manifest for your own records.
        data: The folder of the recordings, or a manifest with the columns record and subject.
        out: The folder to write.
        jobs: How many local processes to use. -1 is one for each core.
        scheduler: The address of a dask scheduler, whose workers then run the tasks.
    """
    from cohorts.pages.findings import headline
    from cohorts.runner import run_study

    finished = run_study(name, data, out, jobs=jobs, scheduler=scheduler)
    print(*headline(finished.study, finished.tables), sep="\n")
    print(f"The report is {out / 'report.html'}.")


def fetch(
    dataset: str,
    /,
    *,
    out: Path,
    only: list[str] | None = None,
    base_url: str | None = None,
    paired_only: bool = False,
) -> None:
    """Download an open PhysioNet set and verify it. Run it again to resume.

    Example: `ppg2ecg fetch mimic3 --out data/mimic3 --only p00/p000878 --paired-only`

    Args:
        dataset: bidmc, challenge2015, mimic3, mimic3-clinical-demo or mimic4.
        out: The folder to fill. Give it to `study` as --data.
        only: Take only this folder or the files that match this pattern, such as p00/p000878 or
            "bidmc0*". May be repeated.
        base_url: A mirror's address, in place of PhysioNet's. It must hold
            NAME/VERSION/SHA256SUMS.txt.
        paired_only: Take signals only of the records and segments that have both a PPG (pulse) and
            an ECG.
    """
    from cohorts.datasets import download

    files = download.fetch(
        dataset, out, only=only or (), base_url=base_url, paired_only=paired_only
    )
    print(f"{len(files)} files of {dataset} are in {out}, with their checksums verified.")
    print(f"Cite {download.DATASETS[dataset].credit}, and PhysioNet.")
