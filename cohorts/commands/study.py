"""`ppg2ecg study`."""

from pathlib import Path


def study(
    name: str, /, *, data: Path, out: Path, jobs: int = 1, scheduler: str | None = None
) -> None:
    """Run a study over a cohort, and write its tables, reports and models. Run it again to resume.

    Models are fitted on the record itself (sd, subject-dependent), on every record (si,
    subject-independent), on other subjects (loso, leave one subject out) or on earlier days. rho
    is Pearson's correlation with the recorded ECG, and shifted rho forgives a constant offset.

    Example: `ppg2ecg study bidmc --data data/bidmc --out bidmc-study --jobs -1`

    Parameters
    ----------
    name
        A TOML file, or a shipped study: capnobase, bidmc, perform-af, mimic3, two-devices, alarms,
        rhythms, ubfc, or manifest for your own records.
    data
        The folder of the recordings, or a manifest with the columns record and subject.
    out
        The folder to write.
    jobs
        How many local processes to use. -1 is one for each core.
    scheduler
        The address of a dask scheduler, whose workers then run the tasks.
    """
    from cohorts.pages.findings import headline
    from cohorts.runner import run_study

    finished = run_study(name, data, out, jobs=jobs, scheduler=scheduler)
    print(*headline(finished.study, finished.tables), sep="\n")
    print(f"The report is {out / 'report.html'}.")
