"""The reports of studies of what the pulse did: bedside alarms, and rhythms in short clips."""

import pandas as pd

from cohorts.pages.cohort import cohort_section, reasons_table, study_document
from cohorts.pages.findings import StudyTables, with_interval
from cohorts.pages.methods import data_paragraph, statistics_paragraph
from cohorts.protocols import alarms
from reports import Block, Document, Section, Table


def _document(findings: StudyTables, scores: list[Block], methods: list[str]) -> Document:
    sections = [*([Section("Scores", scores)] if scores else []), cohort_section(findings.tables)]
    return study_document(findings, sections, [data_paragraph(findings.study), *methods])


def alarms_report(findings: StudyTables) -> Document:
    scores: list[Block] = []
    if "summary" in findings.tables:
        frame = pd.DataFrame(
            {
                "Alarm": row["alarm"].capitalize(),
                "True": row["true_alarms"],
                "Share raised": with_interval(row, "true_raised", 2),
                "False": row["false_alarms"],
                "Share not raised": with_interval(row, "false_not_raised", 2),
            }
            for _, row in findings.tables["summary"].iterrows()
        )
        scores.append(Table(frame, "True and false alarms, with Wilson's 95 % intervals."))
        missed = findings.tables["results"].query("true_alarm and not raised")
        if len(missed):
            why = missed["alarm"] + "; events found: " + missed["events"].replace("", "none")
            caption = "True alarms that were not raised."
            scores.append(reasons_table(missed.assign(why=why), "why", caption, "results.csv"))
    rules = "; ".join(f"{' or '.join(kinds)} for {a}" for a, kinds in alarms.RAISED_BY.items())
    method = (
        f"Events were found with the default thresholds in the PPG up to the alarm at "
        f"{alarms.ALARM_S:g} s. An alarm counts as raised if an event of its kind ends after "
        f"{alarms.CAUSE_FROM_S:g} s: {rules}. A record that is refused counts as judged wrongly."
    )
    return _document(findings, scores, [method])


def rhythms_report(findings: StudyTables) -> Document:
    study, tables = findings.study, findings.tables
    scores: list[Block] = []
    if "summary" in tables:
        frame = pd.DataFrame(
            {"Rhythm": row["rhythm"], "Patients": row["subjects"], "Clips": row["clips"]}
            | {"Refused": row["refused"], "Sensitivity": with_interval(row, "sensitivity")}
            for _, row in tables["summary"].iterrows()
        )
        caption = "With 95 % intervals. The first row has the mean of the rhythms' sensitivities."
        confusion = tables["confusion"].rename(columns={"rhythm": "Labelled as"})
        scores = [Table(frame, caption), Table(confusion, "Clips by their label and the answer.")]
    method = (
        f"The default classifier was scored in up to {study.folds} folds by patient, and "
        "each clip was classified on its own. A clip that is refused counts as wrong."
    )
    intervals = statistics_paragraph(study).partition(" Paired")[0]
    return _document(findings, scores, [method, intervals])
