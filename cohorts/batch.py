"""Measuring many records, from a folder or a manifest to tidy tables and one report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cohorts import folder
from cohorts.datasets.entries import Entry, with_unique_names
from cohorts.datasets.loose import loose_records
from cohorts.datasets.manifests import MANIFESTS, manifest_rows
from cohorts.execution import workers
from cohorts.execution.cache import Cache
from cohorts.execution.tasks import Tasks
from cohorts.protocols.measures import Row, Rows, Settings, measure
from cohorts.protocols.selection import Flow, member_of
from ppg2ecg.common.files import Outputs, PathLike
from ppg2ecg.common.result import Reported, check_report
from ppg2ecg.errors import InputError, among
from ppg2ecg.io.tables.table import write_table
from ppg2ecg.notices import INFERRED_NOTICE, RESEARCH
from ppg2ecg.rhythm.events import COLUMNS as EVENT_COLUMNS
from ppg2ecg.signal.prv.linear import MEASURES
from ppg2ecg.signal.prv.result import windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLES, _REPORT = ("records", "windows", "events"), "report.html"
_WINDOW_S = 300.0
_ALWAYS = ("start_s", "end_s", "rate_bpm", "share_read", *MEASURES, "share_irregular", "signal")
_USED = ("record", "subject", "condition", "name", "fs", "ppg", "ecg", "entry", "motion", "ecg_fs")
_NOT_COPIED = (*_USED, "start", "end", "ecg_from", "reference", "corrections")


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Reported):
    """The tables of `run_batch`, as it wrote them.

    Attributes:
        records: A row for each record. Its `error` is "" unless it could not be measured.
        windows, events: A row for each window and each event.

    Examples:
        >>> _ = Path("rr.csv").write_text("RR [ms]\\n" + "800\\n840\\n" * 30)
        >>> run_batch(".", "out", nonlinear=False)
        <Batch | verdict: 1 of 1 records were measured...>
    """

    name: str
    records: pd.DataFrame
    windows: pd.DataFrame
    events: pd.DataFrame
    _settings: Settings
    _by_window: bool

    _page = "cohorts.pages.batch:batch_report"

    @property
    def verdict(self) -> str:
        """In plain words, how many records gave what."""
        rows = self.records[self.records["error"] == ""]
        words = f"{len(rows)} of {len(self.records)} records were measured."
        if len(rows):
            words += (
                f" {rows['rate_bpm'].count()} have a rate and {rows['rmssd_ms'].count()} an RMSSD."
                f" The median record was read for {rows['share_read'].median():.0%} of its time."
            )
        return words

    @property
    def _notice(self) -> str:  # type: ignore[override]
        inferred = self.records.filter(like="notice").notna().any(axis=None)
        return INFERRED_NOTICE if inferred else RESEARCH

    def _facts(self) -> dict[str, str]:
        return {"verdict": self.verdict}

    def _draw(self, ax: "Axes") -> None:
        from reports import plots

        parts = self.records.groupby("condition", sort=False)["rmssd_ms"]
        plots.box_plot(ax, {name or "All": part for name, part in parts})
        ax.set_xlabel("RMSSD (ms)")

    def to_dataframe(self) -> pd.DataFrame:
        """Return a copy of `records`.

        Examples:
            >>> _ = Path("rr.csv").write_text("RR [ms]\\n" + "800\\n840\\n" * 30)
            >>> run_batch(".", "out", nonlinear=False).to_dataframe()["rmssd_ms"].round().tolist()
            [40.0]
        """
        return self.records.copy()


def _listed(source: Path, out: Path) -> tuple[list[Entry], list[Row], list[Path]]:
    """The records, the columns that go with each, and the manifest if there is one."""
    if not source.exists():
        raise InputError(f"{source}: no such folder or manifest. Check the path.")
    manifests = [path for path in (source, *(source / x for x in MANIFESTS)) if path.is_file()][:1]
    if manifests:
        entries, table = manifest_rows(manifests[0], ("record",))
        written = table.attrs["headings"]
        kept = [x for x in table if x == "condition" or x not in _NOT_COPIED]
        table = table[kept].rename(columns=lambda x: x if x in _USED else written.get(x, x))
        labels = [dict(zip(table, row, strict=True)) for row in table.to_numpy()]
    else:
        own = [out / name for name in (folder.CACHE, *(f"{name}.csv" for name in _TABLES))]
        entries = loose_records(source, own)
        labels = [{} for _ in entries]
    if not entries:
        raise InputError(f"{source} holds no record. Give a folder of recordings, or a manifest.")
    names = (entry.name for entry in with_unique_names(entries))
    return [replace(x, name=n) for x, n in zip(entries, names, strict=True)], labels, manifests


def _table(rows: list[tuple[Row, Row]], first: Row, columns: tuple[str, ...]) -> pd.DataFrame:
    """Each row's labels and then its values. A user's column gives way to ours of its name."""
    labels = pd.DataFrame([row[0] for row in rows], columns=list(first))
    values = pd.DataFrame([{k: x for k, x in row[1].items() if x is not None} for row in rows])
    named = dict.fromkeys(name for row in rows for name in row[1])
    values = values.reindex(columns=list({**named, **dict.fromkeys(columns)}))
    for name in values:
        if re.search(r"(^|_)n_|_count$|^ecg_agrees$", name):
            values[name] = values[name].astype("Int64")
    labels = labels.rename(columns=lambda x: f"manifest_{x}" if x in values else x)
    return pd.concat([labels, values.round(4)], axis="columns")


def _tables(
    entries: list[Entry], labels: list[Row], done: Mapping[str, Rows]
) -> list[pd.DataFrame]:
    records, windows, events = ([] for _ in _TABLES)  # type: ignore[var-annotated]
    for entry, own in zip(entries, labels, strict=True):
        own = {"record": entry.name, "subject": entry.subject, "condition": ""} | own
        rows = done[entry.name]
        records.append((own, rows.record | {"path": entry.path}))
        windows += [(own, row) for row in rows.windows]
        events += [(own, row) for row in rows.events]
    first = records[0][0]
    table = _table(records, first, _ALWAYS)
    last = ["verdict", "reasons", "warnings", "path", "error"]
    table = table.reindex(columns=[*(name for name in table if name not in last), *last])
    return [table, _table(windows, first, _ALWAYS), _table(events, first, EVENT_COLUMNS)]


def _measured(entries: list[Entry], settings: Settings, tasks: Tasks) -> dict[str, Rows]:
    flow = Flow([member_of(entry) for entry in entries if not entry.problem])
    done = {
        member.entry.name: rows._replace(
            record=rows.record | {"warnings": " ".join(member.warnings), "error": ""}
        )
        for member, rows in flow.sift(tasks, "reading", measure, settings, description="Measuring")
    }
    failed = [(x, x.problem) for x in entries if x.problem] + [x[::2] for x in flow.excluded]
    return done | {x.name: Rows({"warnings": "", "error": why}, [], []) for x, why in failed}


def run_batch(
    source: PathLike,
    out: PathLike,
    *,
    window_s: float | None = None,
    intervals: str = "normal",
    nonlinear: bool = True,
    report: PathLike | None = None,
    fs: float | None = None,
    ppg: str | None = None,
    ecg: str | None = None,
    motion: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Batch:
    """Measure the rate, variability and events of many records. Run it again to resume.

    It writes records.csv, windows.csv, events.csv and report.html. A bad file costs its own row.

    Args:
        source: A folder of records, interval lists and videos, or a manifest with a column record.
        out: The folder to write.
        window_s: The length of a window in seconds, 300 by default. If it is given, the report
            compares windows with the reference, and otherwise whole records.
        intervals, nonlinear: As for `ppg2ecg.measure_prv`.
        report: Another name for the report, ending in .html or .pdf.
        fs, ppg, ecg, motion: As for `ppg2ecg.read`, for each record whose row gives none.
        jobs, scheduler: As for `run_study`.

    Returns:
        The three tables.

    Examples:
        >>> _ = Path("rr.csv").write_text("RR [ms]\\n" + "800\\n840\\n" * 30)
        >>> _ = Path("manifest.csv").write_text("record,condition\\nrr.csv,rest\\nlost.csv,rest")
        >>> (run_batch("manifest.csv", "out", nonlinear=False).records["error"] == "").tolist()
        [True, False]
    """
    check_report(report)
    windows((0.0, 0.0), window_s)
    among(("normal", "all"), intervals, "intervals")
    source, out = Path(source).resolve(), Path(out)
    if (out / folder.INDEX).exists():
        raise InputError(f"{out} holds a study, whose report would be lost. Choose another --out.")
    entries, labels, inputs = _listed(source, out.resolve())
    usual: dict[str, Any] = {"fs": fs, "ppg": ppg, "ecg": ecg, "motion": motion}
    entries = [replace(x, **{k: getattr(x, k) or v for k, v in usual.items()}) for x in entries]
    named = (p for x in entries for p in (x.path, x.reference, x.ecg_from, x.corrections))
    inputs += [Path(path) for path in named if path and "\0" not in path]
    settings = Settings(window_s or _WINDOW_S, intervals, nonlinear)
    with workers.start(jobs, scheduler, source) as pool, folder.claim(out, ()):
        with Outputs(inputs) as outputs:
            files = [outputs.path(out / f"{name}.csv") for name in _TABLES]
            page, cache = outputs.path(report or out / _REPORT), Cache(out / folder.CACHE)
            tables = _tables(entries, labels, _measured(entries, settings, Tasks(pool, cache)))
            for table, file in zip(tables, files, strict=True):
                write_table(table, file)
            records, by_window, events = tables
            batch = Batch(source.name, records, by_window, events, settings, window_s is not None)
            batch.report(page)
        cache.prune()
    return batch
