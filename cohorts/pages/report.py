"""The report of a reconstruction study. Its length does not grow with the cohort."""

from dataclasses import replace

from cohorts.config.definition import MODES
from cohorts.pages.cohort import cohort_section, short, study_document
from cohorts.pages.findings import Example, StudyTables, like
from cohorts.pages.methods import reconstruction_paragraphs
from cohorts.pages.scores import protocol_section
from cohorts.pages.trends import age_weight_section, sweeps_section
from cohorts.protocols.trial import Strip
from ppg2ecg.choices import PAPER, PROTOCOLS
from ppg2ecg.pages.strips import ecg_strip
from reports import Block, Document, Figure, Paragraph, Section

_KEY = (
    "Each is a mean over records, with its 95 % interval. The template repeats the mean beat, so "
    "only the gain over it is read from the pulse's shape and rhythm."
)


def _example(example: Example, strip: Strip) -> Figure:
    title, row, _ = example
    true = replace(strip.true, units="normalised") if row["protocol"] == PAPER else strip.true
    figure = ecg_strip(strip.inferred, strip.inferred.start_s, true=true, ppg=strip.ppg)
    return Figure(
        figure,
        f"{title}, {short(row['record'])}: rho {row['rho']:z.3f} ({PROTOCOLS[row['protocol']]}; "
        f"{MODES[row['mode']]}). This is the middle of its test part.",
    )


def study_report(findings: StudyTables) -> Document:
    study, tables = findings.study, findings.tables
    protocols = [protocol_section(tables, name) for name in tables["results"]["protocol"].unique()]
    sections = [cohort_section(tables), *protocols[:1]]
    if strips := [_example(e, strip) for e in findings.examples if (strip := e[2])]:
        aside = [Paragraph("Refused records have no ECG to draw, and are not ranked here.")]
        refusals = like(tables["results"], tables["results"].iloc[0])["refused"].any()
        blocks: list[Block] = [*strips, *aside] if refusals else [*strips]
        sections.append(Section("The median and the worst record", blocks))
    sections += protocols[1:]
    if "sweeps_summary" in tables:
        sections.append(sweeps_section(tables))
    if "regression" in tables:
        sections.append(age_weight_section(tables))
    return study_document(findings, sections, reconstruction_paragraphs(study, tables), _KEY)
