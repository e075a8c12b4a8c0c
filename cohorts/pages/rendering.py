"""A study's report as the bytes of a file."""

from cohorts.datasets.adapters import ADAPTERS
from cohorts.pages.findings import StudyTables


def render(findings: StudyTables, name: str) -> bytes:
    """Draw the report in the format that a file name ends in."""
    from cohorts.pages.report import study_report
    from cohorts.pages.video import video_report
    from reports import output

    report = video_report if ADAPTERS[findings.study.cohort].video else study_report
    return output.render(report(findings), name)
