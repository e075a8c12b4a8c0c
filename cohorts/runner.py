"""Running a study, from a folder of recordings to a folder of tables, reports and models."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cohorts import folder
from cohorts.config.definition import Study, locate, read_study
from cohorts.datasets.entries import Entry
from cohorts.datasets.manifests import locate_manifest
from cohorts.datasets.mimic_tables import count_groups
from cohorts.execution import workers
from cohorts.execution.cache import Cache
from cohorts.execution.own_code import OwnClass
from cohorts.execution.tasks import Tasks
from cohorts.pages.findings import StudyTables, example_records
from cohorts.protocols import alarms, rhythms, video
from cohorts.protocols.own_models import classes_of
from cohorts.protocols.reconstruction import Reconstructions, screen
from cohorts.protocols.selection import STAGES, Flow, disease_groups, list_records, select
from cohorts.results import StudyResults
from cohorts.stats.analysis import analyse
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import warn
from ppg2ecg.io.tables.table import write_table

File = tuple[str, Callable[[Path], Any]]

_FACTS = ("path", "start", "end", "date", "group", "category", "diagnoses", "age", "weight", "sex")
_LATER_FACTS = ("ecg_from", "primary")


def _flow_tables(flow: Flow, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """List who is in the results and who is not. Every record is in one of the two."""
    scored = set(results["record"])
    included = []
    for member in flow.members:
        entry = member.entry
        if entry.name not in scored:
            flow.exclude(entry, "splitting", "The study's modes leave no record to fit on for it.")
            continue
        facts = [getattr(entry, name) for name in ("name", "subject", *_FACTS)]
        later = [getattr(entry, name) for name in _LATER_FACTS]
        included.append([*facts, member.duration_s, " ".join(member.warnings), *later])
    flow.excluded.sort(key=lambda exclusion: list(STAGES).index(exclusion[1]))
    excluded = [[e.name, e.subject, stage, reason, e.path] for e, stage, reason in flow.excluded]
    return {
        "results": results,
        "exclusions": pd.DataFrame(
            excluded, columns=["record", "subject", "stage", "reason", "path"]
        ),
        "included": pd.DataFrame(
            included,
            columns=["record", "subject", *_FACTS, "duration_s", "warnings", *_LATER_FACTS],
        ).astype(dict.fromkeys(("start", "end", "age", "weight", "duration_s"), float)),
    }


def _reconstruction(
    study: Study, classes: Mapping[str, OwnClass], flow: Flow, tasks: Tasks
) -> Iterator[File]:
    screen(study, flow, tasks)
    done = Reconstructions(study, classes, flow.members, tasks)
    done.run()
    results, sweeps = done.tables()
    tables = _flow_tables(flow, results)
    # The workers have loaded the libraries for this already.
    analysis = partial(analyse, results, sweeps, tables["included"], study.seed)
    tables |= tasks.uncached({"tables": analysis})["tables"]
    scored = set(results["record"])
    if matched := [m.entry for m in flow.members if m.entry.primary and m.entry.name in scored]:
        tables["disease_counts"] = count_groups(matched, disease_groups(study))
    examples = [(title, row, done.strip(row["record"])) for title, row in example_records(results)]
    reports = _reports(StudyTables(study, tables, examples), tasks)

    def files() -> Iterator[File]:
        names = folder.model_files(tables["included"]["record"])
        for record in list(names):
            if model := done.personal_model(record):
                yield names[record], model.save
            else:
                del names[record]
        if model := done.population_model():
            yield folder.POPULATION, model.save
        tables["included"]["model"] = tables["included"]["record"].map(names)
        yield from _table_files(tables)
        yield from reports

    return files()


def _other(study: Study, flow: Flow, tasks: Tasks) -> Iterator[File]:
    """A study that fits no model to keep."""
    protocol = {"video": video, "alarms": alarms, "rhythms": rhythms}[study.kind]
    results = protocol.score_all(study, flow, tasks)
    tables = _flow_tables(flow, results) | protocol.analyse(study, results)
    return iter([*_table_files(tables), *_reports(StudyTables(study, tables), tasks)])


def _table_files(tables: Mapping[str, pd.DataFrame]) -> list[File]:
    return [(f"{name}.csv", partial(write_table, table)) for name, table in tables.items()]


def render(findings: StudyTables, name: str) -> bytes:
    """Draw the report in the format that a file name ends in."""
    from cohorts.pages.pulse import alarms_report, rhythms_report
    from cohorts.pages.report import study_report
    from cohorts.pages.video import video_report
    from reports import output

    report = {
        "ecg": study_report,
        "video": video_report,
        "alarms": alarms_report,
        "rhythms": rhythms_report,
    }[findings.study.kind]
    return output.render(report(findings), name)


def _reports(findings: StudyTables, tasks: Tasks) -> list[File]:
    """Draw both reports, side by side where there are workers for it."""
    drawn = tasks.uncached({name: partial(render, findings, name) for name in folder.REPORTS})
    return [(name, partial(Path.write_bytes, data=content)) for name, content in drawn.items()]


def _inputs(study: Study, data: Path, entries: list[Entry]) -> Iterator[Path]:
    if "manifest" in study.cohort:
        yield locate_manifest(data)
    named = [
        study.mimic.disease_groups,
        *(p for e in entries for p in (e.path, e.reference, e.ecg_from)),
    ]
    yield from (Path(path) for path in named if path and "\0" not in path)


def run_study(
    study: Study | PathLike,
    data: PathLike,
    out: PathLike,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> StudyResults:
    """Run a study, or resume it, and return its tables.

    Finished tasks are kept in `out`, and are used again while their files, their settings and
    the code are the same. The numbers do not depend on where the tasks run.

    Args:
        study: The settings, a TOML file, or the name of a shipped study.
        data: The folder of the recordings, or a manifest.
        out: The folder for the tables, reports and models.
        jobs: How many local processes to use. -1 is one for each core.
        scheduler: The address of a dask scheduler, whose workers then run the tasks.

    Returns:
        The finished study, as `load_results(out)` gives it.

    Examples:
        >>> from ppg2ecg.io.writers import write_recording
        >>> write_recording(ppg2ecg.simulate(60), "a.hea")
        >>> _ = Path("manifest.csv").write_text("record,subject\\na.hea,ann")
        >>> run_study(Study(cohort="manifest"), "manifest.csv", "out").results["rho"][0] > 0.8
        np.True_
    """
    inputs = [] if isinstance(study, Study) else [locate(study)]
    settings = study if isinstance(study, Study) else read_study(study)
    data, out = Path(data).absolute(), Path(out)
    entries = list_records(settings, data)
    inputs += _inputs(settings, data, entries)
    classes = classes_of(settings)
    if jobs != 1 or scheduler is not None:
        for own in classes.values():
            pickle.dumps(own)  # What cannot be sent is refused before any work is done.
    with workers.start(jobs, scheduler, data) as pool:
        flow = select(settings, entries)
        with folder.claim(out, inputs):
            cache = Cache(out / folder.CACHE)
            tasks = Tasks(pool, cache)
            if settings.kind == "ecg":
                files = _reconstruction(settings, classes, flow, tasks)
            else:
                files = _other(settings, flow, tasks)
            folder.publish(out, settings, files)
            cache.prune()
            finished = folder.load_results(out)
    if finished.results.empty:
        warn(f"No record could be scored. {out / 'exclusions.csv'} gives the reason for each.")
    return finished
