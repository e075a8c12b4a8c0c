from dataclasses import replace

import numpy as np
import pytest

import reports
from ppg2ecg.evaluation.paper import evaluate_paper
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.pages.paper import paper_report
from ppg2ecg.simulation import simulate

SUBJECT = simulate(100)


def blocks(document, kind):
    return [b for section in document.sections for b in section.blocks if isinstance(b, kind)]


@pytest.mark.parametrize("segmentation", ["r2r", "sr", "o2o"])
def test_every_page_says_ecg_timed_and_the_table_holds_the_scores(segmentation):
    evaluation = evaluate_paper(SUBJECT, segmentation=segmentation)
    document = paper_report(evaluation)
    assert "ECG-timed" in document.title
    assert document.notice == f"ECG-timed. {INFERRED_NOTICE}"
    assert "simulated" in document.subtitle
    (table,) = blocks(document, reports.Table)
    assert list(table.frame.iloc[0, 1:]) == [f"{s['rho']:.3f}" for s in evaluation.scores.values()]


def test_the_strip_starts_after_a_lone_cycle():
    start_s = evaluate_paper(SUBJECT).test.start_s[0]
    spoiled = replace(SUBJECT, artifacts={"ecg": np.array([[start_s - 3, start_s + 3]])})
    evaluation = evaluate_paper(spoiled)
    assert evaluation.test.start_s[0] < start_s - 3
    strip = blocks(paper_report(evaluation), reports.Figure)[0].figure.axes[0]
    assert strip.get_xlim()[0] >= start_s + 3


def test_twelve_seconds_give_a_report(tmp_path):
    reports.write(paper_report(evaluate_paper(simulate(12))), tmp_path / "report.html")
    assert "Over 3 test cycles" in (tmp_path / "report.html").read_text(encoding="utf-8")
