import json
import re

import cv2
import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import ppg2ecg
import rppg
from ppg2ecg.common.matching import match_events
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import INFERRED_NOTICE
from rppg.commands.demo import add_video
from rppg.evaluation.analysis import Analysis
from rppg.frames import camera as capture
from rppg.pages.figures import regions_figure
from rppg.pages.report import video_report
from rppg.pipeline import LiveRate

FILES = {
    "pulse.csv",
    "rate.csv",
    "beats.csv",
    "cycles.csv",
    "summary.json",
    "report.html",
    "report.pdf",
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "a.model"
    ppg2ecg.fit(ppg2ecg.simulate(90)).save(path)
    return path


@pytest.fixture
def no_reports(monkeypatch):
    monkeypatch.setattr("rppg.pages.report.video_report", lambda results: None)
    monkeypatch.setattr("reports.write", lambda document, path: path.touch())


def as_table(traces, path):
    columns = ["time_s", *"rgb"]
    pd.DataFrame(np.c_[traces.time_s, traces.rgb[:, 0]], columns=columns).to_csv(path, index=False)
    return path


def test_a_video_gives_every_file(cli, clip, model, tmp_path):
    path, subject, pulse = clip
    write_recording(subject, tmp_path / "true.hea")
    out = tmp_path / "out"
    run = cli(
        "video", path, "--out", out, "--reference", tmp_path / "true", "--model", model, "--json"
    )
    summary = json.loads((out / "summary.json").read_text())
    assert run.json == summary
    assert {p.name for p in out.iterdir()} == FILES | {"ecg.csv", "paired.hea", "paired.dat"}
    assert summary["reliable"] and summary["rate_bpm"] == pytest.approx(75, abs=3)
    assert summary["rmssd_ms"] is None and summary["reference"]["rate_error_bpm"] < 0.5
    assert ppg2ecg.read(out / "pulse.csv").ppg.values == pytest.approx(pulse.ppg.values, abs=1e-5)
    assert pd.read_csv(out / "rate.csv")["time_s"].tolist() == [5, 6, 7]
    beats, cycles = (pd.read_csv(out / name) for name in ("beats.csv", "cycles.csv"))
    assert len(match_events(subject.labels["ppg"], beats["time_s"].to_numpy(), 0.04)[0]) >= 13
    assert cycles["start_s"].tolist() == beats["onset_s"][:-1].tolist()
    assert cycles.filter(like="ppg_").std(axis=1, ddof=0).to_numpy() == pytest.approx(1, abs=1e-3)
    assert pd.read_csv(out / "ecg.csv")["ecg"].max() > 0.7
    pdf = " ".join(page.extract_text() for page in PdfReader(out / "report.pdf").pages)
    for text in (run.err, summary["ecg"]["notice"], (out / "report.html").read_text("utf-8"), pdf):
        text = re.sub(r"\s+", " ", text)
        assert INFERRED_NOTICE in text and "do not carry over to the face" in text


def test_a_photograph_gives_a_report_and_no_rate_or_ecg(cli, studio, model, tmp_path):
    video = tmp_path / "<b>still.mp4"
    rppg.simulate_video(video, 12, scene=rppg.Scene(size=(160, 160), strength=0))
    summary = cli("video", video, "--out", tmp_path, "--model", model, "--json").json
    assert summary["reliable"] is False and summary["rate_bpm"] is summary["mean_rate_bpm"] is None
    assert "ecg.csv is left empty" in summary["warnings"][0]
    assert pd.read_csv(tmp_path / "rate.csv")["rate_bpm"].isna().all()
    assert pd.read_csv(tmp_path / "ecg.csv")["ecg"].isna().all()
    assert (pd.read_csv(tmp_path / "pulse.csv")["usable"] == 0).all()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Unreliable" in page and "<b>still" not in page


def test_noisy_beats_are_plotted_as_such_and_give_no_variability(studio):
    pulse = rppg.extract(studio.traces(studio.subject(30), noise=4e-3))
    assert pulse.reliable and "too noisy" in pulse.verdict
    sections = {section.title: section for section in video_report(Analysis(pulse)).sections}
    tachogram = sections["Pulse rate variability"].blocks[-2]
    assert "noisy ones too" in tachogram.caption
    assert np.nanmedian(tachogram.figure.axes[0].lines[0].get_ydata()) == pytest.approx(820, abs=40)


def test_withheld_variability_has_no_error_and_one_line(cli, studio, tmp_path):
    subject, page = studio.subject(30), tmp_path / "mine.html"
    write_recording(subject, tmp_path / "true.hea")
    table = as_table(studio.traces(subject, noise=4e-3), tmp_path / "rgb.csv")
    out = tmp_path / "out"
    run = cli("video", table, "--out", out, "--reference", tmp_path / "true", "--report", page)
    summary, text = json.loads((out / "summary.json").read_text()), page.read_text("utf-8")
    assert re.search("RMSSD error +not given", run.out) and "film a fingertip" in run.err
    assert summary["reference"]["rmssd_error_ms"] is None
    assert summary["reference"]["undeclined_rmssd_error_ms"] > 10
    assert (
        summary["n_beats"] == len(pd.read_csv(out / "beats.csv")) and "intervals among" not in text
    )
    assert ">not given<" not in text and f"{tmp_path.name}/rgb.csv" in text


def test_the_face_is_shown_only_when_asked_for(clip):
    def photographs(pulse):
        return sum(image.get_array().ndim == 3 for image in regions_figure(pulse).axes[0].images)

    assert clip[2].traces.picture is None and photographs(clip[2]) == 0
    assert photographs(rppg.extract(clip[0], keep_picture=True)) == 1


def test_a_model_fitted_on_a_face_learns_its_delay(cli, studio, model, tmp_path, no_reports):
    subject = studio.subject(130, transit_s=0.1)
    write_recording(ppg2ecg.Recording(ecg=subject.ecg), tmp_path / "ecg.hea")
    table, out = as_table(studio.traces(subject), tmp_path / "rgb.csv"), tmp_path / "out"
    run = cli("video", table, "--out", out, "--reference", tmp_path / "ecg.hea", "--end", 100)
    assert run.status == 0, run.err
    assert cli("fit", out / "paired.hea", "--out", tmp_path / "face.model").status == 0
    later, true = rppg.extract(table, start_s=100), subject.crop(100).labels["ecg"]
    face, finger = (
        len(match_events(true, later.reconstruct(ppg2ecg.load_model(path)).r_peaks, 0.03)[0])
        for path in (tmp_path / "face.model", model)
    )
    assert face >= 0.9 * len(true) and finger == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--roi", "1,2,3"], "LEFT,TOP"),
        (["--method", "chorm"], "Did you mean 'chrom'"),
        (["--start", "50"], "no frames in the span"),
        (["--window", "1"], "must be 3-120"),
        (["--report", "a.txt"], ".html or .pdf"),
        (["--fps", "0"], "frames a second"),
        (["--region", "weighted"], "--weights"),
        (["--reference", "absent.txt"], "absent.txt"),
    ],
)
def test_bad_options_leave_nothing(cli, clip, tmp_path, arguments, message):
    run = cli("video", clip[0], "--out", tmp_path / "out", *arguments)
    assert run.status == 2 and message in run.err
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(cli, studio, tmp_path):
    table = as_table(studio.traces(studio.subject()), tmp_path / "pulse.csv")
    before = table.read_bytes()
    run = cli("video", table, "--out", tmp_path)
    assert run.status == 2 and "is an input" in run.err and table.read_bytes() == before


class Camera:
    """Stands in for OpenCV's capture and for the clock."""

    def __init__(self, frames):
        self.frames, self.now, self.released = iter(frames), 0.0, False

    def read(self):
        frame = next(self.frames, None)
        self.now = 500 + (frame.time_s if frame else 0)
        return (True, frame.image) if frame else (False, None)

    def release(self):
        self.released = True

    def plug_in(self, monkeypatch):
        monkeypatch.setattr(cv2, "VideoCapture", lambda index: self)
        monkeypatch.setattr(capture, "time", self)
        return self

    def perf_counter(self):
        return self.now


def test_a_camera_shows_its_rate_and_ctrl_c_keeps_it(
    cli, studio, tmp_path, monkeypatch, no_reports
):
    camera = Camera(studio.film(studio.subject(20, 90)).frames).plug_in(monkeypatch)
    show = LiveRate.__call__

    def impatient(self, traces):
        show(self, traces)
        if traces.time_s[-1] > 12:
            raise KeyboardInterrupt

    monkeypatch.setattr(LiveRate, "__call__", impatient)
    run = cli("video", "0", "--out", tmp_path, "--json")
    assert (
        run.json["rate_bpm"] == pytest.approx(90, rel=0.05) and 12 < run.json["duration_s"] < 13.2
    )
    assert "measuring" in run.err and camera.released
    assert int(re.findall(r" s +(\d+) bpm", run.err)[-1]) == pytest.approx(90, rel=0.05)


def test_a_camera_without_a_picture_is_refused(cli, tmp_path, monkeypatch):
    Camera([]).plug_in(monkeypatch)
    run = cli("video", "0", "--out", tmp_path)
    assert run.status == 2 and "camera 0: It gives no picture" in run.err


def test_the_demo_runs_through_to_an_ecg(model, tmp_path, no_reports):
    add_video(tmp_path, model)
    summary = json.loads((tmp_path / "video/summary.json").read_text())
    assert summary["ecg"]["coverage"] > 0.9 and summary["reference"]["interval_error_ms"] < 15
    assert "simulated" in summary["warnings"][0] and (tmp_path / "face.mov").is_file()
