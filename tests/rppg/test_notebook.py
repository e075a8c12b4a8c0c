"""The results in a notebook, and the inputs that a user has at hand there."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ppg2ecg
import rppg
from ppg2ecg import InputError
from ppg2ecg.notices import GENERIC_NOTICE


@pytest.fixture(scope="module")
def subject():
    return ppg2ecg.simulate(20)


@pytest.fixture(scope="module")
def analysis(subject):
    return rppg.analyse(rppg.simulate_fingertip(subject), reference=subject, model="generic")


def test_every_result_shows_plots_and_tabulates_itself(analysis):
    pulse, weights = analysis.pulse, rppg.WeightMap(np.zeros((32, 24)), 1)
    for result in (analysis, pulse, analysis.score, pulse.traces, weights):
        assert len(repr(result)) < 300 and "<table>" in result._repr_html_()
        figure = Figure()
        assert result.plot(ax=figure.subplots()) is figure and figure.axes[0].has_data()
        assert len(result.to_dataframe())
    assert GENERIC_NOTICE in repr(analysis)


def test_a_pulse_and_a_score_write_their_reports(analysis, tmp_path):
    pulse, score = (
        result.report(tmp_path / "a.html").read_text("utf-8")
        for result in (analysis.pulse, analysis.score)
    )
    assert "Reliable" in pulse and "Bland-Altman" not in pulse and "Bland-Altman" in score


def test_the_command_and_one_call_agree(cli, analysis, subject, tmp_path, monkeypatch):
    monkeypatch.setattr("rppg.pages.report.video_report", lambda analysis: None)
    monkeypatch.setattr("reports.write", lambda document, path: path.touch())
    table, true = tmp_path / "rgb.csv", tmp_path / "true.csv"
    analysis.pulse.traces.to_dataframe().to_csv(table, index=False)
    subject.ppg.to_dataframe().to_csv(true, index=False)
    run = cli("video", table, "--out", tmp_path / "a", "--reference", true, "--model", "generic")
    rppg.analyse(table, reference=true, model="generic").save(tmp_path / "b")
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    error = json.loads((tmp_path / "a/summary.json").read_text())["reference"]["rate_error_bpm"]
    assert f"{error:.2f} bpm" in run.out and GENERIC_NOTICE in run.err
    assert pd.read_csv(tmp_path / "a/ecg.csv")["ecg"].max() > 0.3


def test_a_reference_may_be_a_signal_or_a_table(analysis, subject):
    for reference in (subject.ppg, subject.ppg.to_dataframe()):
        metrics = rppg.score(analysis.pulse, reference).metrics
        assert metrics["snr_db"] == pytest.approx(analysis.score.metrics["snr_db"], abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: rppg.extract(np.zeros((9, 4, 4, 3))), "video is a ndarray"),
        (lambda p: rppg.extract(p.to_dataframe()), "video: A table of colours"),
        (lambda p: rppg.score(p, [1, 2]), "reference is a list"),
        (lambda p: rppg.score(p.ppg, p), "pulse is a Signal"),
        (lambda p: p.reconstruct(3), "model is a int"),
        (lambda p: rppg.WeightMap.learn("a.mp4"), "list of videos"),
    ],
)
def test_other_things_are_refused_by_the_argument_s_name(analysis, call, message):
    with pytest.raises(InputError, match=message):
        call(analysis.pulse)
