"""The report of a study of videos."""

from typing import Any

import pandas as pd

from cohorts.config.conditions import STAGES_OF_VIDEO
from cohorts.config.definition import Comparison
from cohorts.pages.agreement import agreement_sections
from cohorts.pages.cohort import cohort_section, groups_of, reasons_table, short, study_document
from cohorts.pages.findings import StudyTables, Tables, with_interval
from cohorts.pages.methods import data_paragraph, statistics_paragraph
from cohorts.pages.scores import p_value
from cohorts.protocols.video import TESTED, Names, combinations, comparisons_of, rows_of
from ppg2ecg.pages.parts import box_panels
from reports import Block, Document, Figure, Section, Table

_LABELS = {
    "rate_error_bpm": "Rate error (bpm)",
    "snr_db": "SNR (dB)",
    "waveform_correlation": "Waveform correlation",
    "interval_error_ms": "Interval error (ms)",
    "time_s": "Time (s)",
}
_MOST_BOXES = 40
_METHODS = (
    "Each clip was decoded once for all combinations. Rate error is the mean absolute difference "
    "from the contact pulse's rate in 10 s windows. A window without an estimate counts as 20 bpm "
    "off, and so does a clip that a method refuses; the other measures leave such clips out. "
    "Waveform correlation is the absolute value of Pearson's in 0.65-4 Hz, at the best lag within "
    "0.5 s. SNR sets the power near the true rate and its second harmonic against the rest. "
    "Interval error compares the intervals between beats. Time is processor time for a clip, "
    "without decoding."
)


def _labelled(comparison: Comparison) -> dict[str, Names]:
    """Name each combination by the stages that the comparison varies."""
    counts = [len(getattr(comparison, f"{stage}s")) for stage in STAGES_OF_VIDEO]
    varied = [place for place, count in enumerate(counts) if count > 1] or [1]
    return {", ".join(names[p] for p in varied): names for names in combinations(comparison)}


def _boxes(parts: dict[str, pd.DataFrame], caption: str) -> Figure:
    parts = dict(list(parts.items())[:_MOST_BOXES])
    figure = box_panels([(_LABELS[x], {n: rows[x] for n, rows in parts.items()}) for x in TESTED])
    for axes in figure.axes:
        axes.set_xlim(left=0)
    return Figure(figure, caption)


def _line(label: str, row: Any, tests: pd.DataFrame) -> dict[str, object]:
    line = {"": label, **{name: row[metric] for metric, name in _LABELS.items()}}
    line[_LABELS["rate_error_bpm"]] = with_interval(row, "rate_error_bpm", 1)
    line["Refused"] = row["refused"]
    p = tests.loc[tests["metric"] == "rate_error_bpm", "p_holm"]
    return line | {"p, rate": p_value(p.iloc[0]) if len(p) else None}


def _comparison(number: int, comparison: Comparison, tables: Tables) -> Section:
    named = _labelled(comparison)
    none = pd.DataFrame(columns=["comparison", *STAGES_OF_VIDEO, "metric", "p_holm"])
    tests = tables.get("comparisons", none)
    tests = tests[tests["comparison"] == number]
    frame = pd.DataFrame(
        _line(label, rows_of(tables["summary"], names).iloc[0], rows_of(tests, names))
        for label, names in named.items()
    ).dropna(axis="columns", how="all")
    stages = zip(STAGES_OF_VIDEO, zip(*named.values(), strict=True), strict=True)
    fixed = ", ".join(f"{stage} {names[0]}" for stage, names in stages if len(set(names)) == 1)
    caption = (
        f"Means over clips{f', with {fixed}' if fixed else ''}. The interval is 95 %, and p is "
        "against the first row, with Holm's adjustment over comparisons.csv."
    )
    parts = {label: rows_of(tables["results"], names) for label, names in named.items()}
    blocks = [Table(frame, caption), _boxes(parts, "Median, quartiles and outlying clips.")]
    return Section(comparison.title or f"Comparison {number}", blocks)  # type: ignore[arg-type]


def _agreement(results: pd.DataFrame) -> list[Section]:
    rows = rows_of(results, tuple(results[STAGES_OF_VIDEO].iloc[0]))
    references = {name: f"reference_{name}" for name in ("rate_bpm", "sdnn_ms", "rmssd_ms")}
    return agreement_sections(rows, references, "clip under the first combination")


def _clips(results: pd.DataFrame) -> Section:
    rows = rows_of(results, tuple(results[STAGES_OF_VIDEO].iloc[0]))
    ranked = rows.sort_values("rate_error_bpm", kind="stable")
    chosen = ranked.iloc[[0, (len(ranked) - 1) // 2, -1]]
    frame = chosen[list(_LABELS)].rename(columns=_LABELS).reset_index(drop=True)
    frame.insert(0, "Clip", chosen["record"].map(short).tolist())
    frame.insert(0, "", ["Best", "Median", "Worst"])
    blocks: list[Block] = [Table(frame, "By rate error, under the first combination.")]
    if groups := {short(name, 30): part for name, part in groups_of(rows).items()}:
        blocks.append(_boxes(groups, "The first combination, by group."))
    if len(refused := results[results["refused"]].drop_duplicates("record")):
        caption = "Clips that some combination refused."
        blocks.append(reasons_table(refused, "note", caption, "results.csv"))
    return Section("Clips", blocks)


def video_report(findings: StudyTables) -> Document:
    study, tables = findings.study, findings.tables
    sections = [cohort_section(tables)]
    if "summary" in tables:
        sections += [_comparison(*each, tables) for each in enumerate(comparisons_of(study), 1)]
        sections += [*_agreement(tables["results"]), _clips(tables["results"])]
    texts = data_paragraph(study), _METHODS, statistics_paragraph(study)
    return study_document(findings, sections, texts)
