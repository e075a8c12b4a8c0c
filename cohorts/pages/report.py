"""The report of a reconstruction study. Its length does not grow with the cohort."""

import numpy as np

from cohorts.config.definition import MODES
from cohorts.datasets.adapters import ADAPTERS
from cohorts.pages.cohort import cohort_section, short
from cohorts.pages.findings import Example, StudyTables, census, like, scores_in_words
from cohorts.pages.methods import methods_section
from cohorts.pages.scores import protocol_section
from cohorts.pages.trends import age_weight_section, sweeps_section
from cohorts.protocols.trial import Strip
from ppg2ecg.choices import PROTOCOLS
from ppg2ecg.pages.overview import STRIP_S
from ppg2ecg.pages.strips import INFERRED_LABEL, ecg_strip, rule_paper
from ppg2ecg.recording import INFERRED_NOTICE, Signal
from reports import Block, Document, Figure, Note, Paragraph, Section, plots, versions_section


def _example(example: Example, strip: Strip) -> Figure:
    title, row, _ = example
    if isinstance(strip.inferred, Signal):
        figure, axes = plots.new_figure(height=2.0)
        axes.plot(strip.true.times, strip.true.values, color=plots.INK, label="Recorded ECG")
        axes.plot(
            strip.inferred.times, strip.inferred.values, color=plots.BLUE, label=INFERRED_LABEL
        )
        both = np.concatenate([strip.true.values, strip.inferred.values])
        rule_paper(axes, (strip.true.start_s, strip.true.start_s + STRIP_S), both, "normalised")
        axes.set_xlabel("Time (s)")
        plots.legend(figure)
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
