"""A study of videos: stages of `rppg` compared on the same clips, each decoded once."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from cohorts.config.conditions import STAGES_OF_VIDEO
from cohorts.config.definition import Comparison, Study
from cohorts.datasets.entries import Entry
from cohorts.execution.tasks import Refusal, Tasks
from cohorts.protocols.selection import Flow
from cohorts.stats import statistics
from ppg2ecg.errors import InputError

METRICS = ["rate_error_bpm", "waveform_correlation", "snr_db", "interval_error_ms", "time_s"]
TESTED = ("rate_error_bpm", "waveform_correlation", "interval_error_ms")

Names = tuple[str, str, str, str]


def comparisons_of(study: Study) -> Sequence[Comparison]:
    return study.comparison or [Comparison()]


def combinations(comparison: Comparison) -> list[Names]:
    """List each region, method, estimator and detector."""
    from rppg.methods.table import method_named

    return [
        (region, method, estimator, detector)
        for method in comparison.methods
        for region in comparison.regions or [method_named(method).region]
        for estimator, detector in itertools.product(comparison.estimators, comparison.detectors)
    ]


def score_clip(entry: Entry, wanted: Sequence[Names]) -> list[dict[str, Any]] | Refusal:
    """Score one clip. If no face is found it still counts, as a clip without any estimate."""
    import rppg
    from rppg.evaluation.comparison import traces_of
    from rppg.evaluation.metrics import MISSING_BPM
    from rppg.inputs import open_video

    if entry.reference is None:
        return Refusal("It has no reference. Name its contact recording in the column reference.")
    reference, source = rppg.read_reference(entry.reference), open_video(entry.path, entry.fs)
    try:
        traces, seconds = traces_of(source, [names[0] for names in wanted])
    except InputError as error:
        nothing = {"rate_error_bpm": MISSING_BPM, "reliable": False, "reason": error.message}
        return [dict(zip(STAGES_OF_VIDEO, names, strict=True)) | nothing for names in wanted]
    rows: dict[Names, dict[str, Any]] = {}
    for region, colours in traces.items():
        own = [names for names in wanted if names[0] == region]
        try:
            scores = rppg.compare(colours, reference, pairs=own)
        except InputError as error:
            return Refusal(error.message)
        scores = scores.assign(region=region, time_s=scores["time_s"] + seconds[region])
        rows |= dict(zip(own, scores.to_dict("records"), strict=True))
    return [rows[names] for names in wanted]


def score_all(study: Study, flow: Flow, tasks: Tasks) -> pd.DataFrame:
    """Return one row a clip and combination."""
    wanted = list(dict.fromkeys(n for each in comparisons_of(study) for n in combinations(each)))
    for member in flow.members:
        if member.entry.start is not None or member.entry.end is not None:
            flow.exclude(
                member.entry, "listing", "A video is scored whole. Leave start and end empty."
            )
    flow.members = [m for m in flow.members if m.entry.start is None and m.entry.end is None]
    scored = flow.sift(tasks, "reference", score_clip, wanted, description="Scoring clips")
    rows = pd.DataFrame(
        {"record": m.entry.name, "subject": m.entry.subject, "group": m.entry.group} | row
        for m, rows in scored
        for row in rows
    ).rename(columns={"reason": "note"})
    first, last = ["record", "subject", *STAGES_OF_VIDEO, *METRICS], ["group", "refused", "note"]
    rows = rows.reindex(columns=[*first, *(c for c in rows if c not in first + last), *last])
    return rows.assign(refused=rows["note"] != "")


def rows_of(table: pd.DataFrame, names: Names) -> pd.DataFrame:
    return table[(table[STAGES_OF_VIDEO] == list(names)).all(axis="columns")]


def _tests(study: Study, results: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each combination against the first of its comparison, on the measures where they differ."""
    for number, comparison in enumerate(comparisons_of(study), 1):
        first, *others = combinations(comparison)
        for names, metric in itertools.product(others, TESTED):
            ours, theirs = rows_of(results, names), rows_of(results, first)
            test = statistics.paired(ours, theirs, metric, seed=study.seed)
            if test["subjects"] and test["difference"]:
                stages = dict(zip(STAGES_OF_VIDEO, names, strict=True))
                yield {"comparison": number, **stages, "against": " ".join(first)} | test


def analyse(study: Study, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables by name. One that would be empty is left out."""
    if results.empty:
        return {}
    tables = {
        "summary": statistics.summarise(results, STAGES_OF_VIDEO, study.seed),
        "comparisons": statistics.with_holm(_tests(study, results)),
    }
    return {name: table for name, table in tables.items() if len(table)}
