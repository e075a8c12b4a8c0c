"""A study's report as the bytes of a file."""

from cohorts.pages.findings import StudyTables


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
