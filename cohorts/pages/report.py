"""The report of a reconstruction study. Its length does not grow with the cohort."""

from cohorts.config.definition import MODES
from cohorts.datasets.adapters import ADAPTERS
from cohorts.pages.cohort import cohort_section, short
from cohorts.pages.findings import Example, StudyTables, census, like, scores_in_words
from cohorts.pages.methods import methods_section
from cohorts.pages.scores import protocol_section
from cohorts.pages.trends import age_weight_section, sweeps_section
from cohorts.protocols.trial import Strip
from ppg2ecg.choices import PROTOCOLS
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.pages.evaluation import plain_strip
from ppg2ecg.pages.strips import ecg_strip
from ppg2ecg.samples import Signal
from reports import Block, Document, Figure, Note, Paragraph, Section, versions_section


def _example(example: Example, strip: Strip) -> Figure:
    title, row, _ = example
    if isinstance(strip.inferred, Signal):
        figure = plain_strip(strip.true, strip.inferred, "normalised")
    else:
        figure = ecg_strip(strip.inferred, strip.inferred.start_s, true=strip.true, ppg=strip.ppg)
    return Figure(
        figure,
        f"{title}, {short(row['record'])}: rho {row['rho']:z.3f} ({PROTOCOLS[row['protocol']]}; "
        f"{MODES[row['mode']]}). This is the middle of its test part.",
    )


def _opening(findings: StudyTables) -> Section:
    blocks: list[Block] = [Note("No record could be scored.")]
    if "summary" in findings.tables:
        blocks = [Paragraph(line) for line in scores_in_words(findings.tables["summary"])]
        blocks.append(
            Paragraph(
                "Each is a mean over records, with its 95 % interval. The template repeats the "
                "mean beat, so only the gain over it is read from the pulse's shape and rhythm."
            )
        )
    if caveat := ADAPTERS[findings.study.cohort].caveat:
        blocks.append(Note(caveat))
    return Section("Summary", blocks)


def study_report(findings: StudyTables) -> Document:
    study, tables = findings.study, findings.tables
    protocols = [protocol_section(tables, name) for name in tables["results"]["protocol"].unique()]
    sections = [_opening(findings), cohort_section(tables), *protocols[:1]]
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
    sections += [methods_section(study, tables), versions_section()]
    return Document(study.title or "A cohort study", sections, census(tables), INFERRED_NOTICE)
