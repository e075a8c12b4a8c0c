import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cohorts
import ppg2ecg
from cohorts.protocols import measures
from ppg2ecg.io.writers import write_recording
from reports import plots


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    (folder / "ann").mkdir()
    write_recording(ppg2ecg.simulate(130, fs=125, ectopic=0, seed=1), folder / "ann/rest.hea")
    fast = ppg2ecg.simulate(130, fs=125, ectopic=0, rate_bpm=125, seed=2)
    write_recording(fast, folder / "bike.edf")
    (folder / "rr.txt").write_text("800\n840\n" * 60)
    (folder / "broken.edf").write_text("no recording")
    (folder / "README.md").write_text("Notes")
    return folder


def test_a_folder_gives_what_the_commands_give(folder, cli, tmp_path):
    (folder / "bike-corrections.csv").write_text("action,start_s,end_s\nartifact,0,13")
    cli("batch", folder, "--out", tmp_path, "--window", 60, "--linear-only")
    (folder / "bike-corrections.csv").unlink()
    rows = pd.read_csv(tmp_path / "records.csv", index_col="record")
    assert sorted(rows.index) == ["ann/rest", "bike", "broken", "rr"]
    assert rows["error"].dropna().index.tolist() == ["broken"]
    rest = folder / "ann/rest.hea"
    for prefix, signal in ("", "ppg"), ("hrv_", "ecg"):
        alone = cli("prv", rest, "--json", "--linear-only", "--signal", signal).json
        assert {prefix + key for key in alone if key != "record"} <= set(rows)
        assert rows[prefix + "rmssd_ms"]["ann/rest"] == pytest.approx(alone["rmssd_ms"], abs=1e-3)
    assert rows["rmssd_ms"]["rr"] == pytest.approx(40)
    bike = rows.loc["bike"]
    assert bike["rate_bpm"] == pytest.approx(125, abs=3) and bike["fast_burden"] > 0.9
    assert (
        bike["share_read"] == pytest.approx(0.9, abs=0.03) and "1 artifact" in bike["corrections"]
    )
    windows, events = (pd.read_csv(tmp_path / f"{x}.csv") for x in ("windows", "events"))
    assert windows.query("record == 'bike'")["start_s"].tolist() == [0, 60]
    assert events.query("kind == 'fast'")["record"].tolist() == ["bike"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "3 of 4 records" in page and "Agreement with the reference" in page and "broken" in page


def test_a_manifest_keeps_its_rows_and_its_text_and_resumes(folder, tmp_path, monkeypatch):
    (manifest := tmp_path / "list.csv").write_text(
        "record;subject;condition;Site;signal;start;end\n"
        f"{folder}/ann/rest;007;<b>rest</b>;=1+1;x;0;60\n{folder}/ann/rest;007;task;NA;y;60;120\n"
        f"{folder}/rr.txt;8;task;;z;;\nlost.csv;9;task;;z;;\n{folder}/rr.txt;9;task;;z;soon;\n"
    )
    done = cohorts.run_batch(manifest, tmp_path / "out", nonlinear=False)
    rows = done.to_dataframe()
    assert rows["subject"].tolist() == ["007", "007", "8", "9", "9"]
    assert rows["Site"].tolist()[:2] == ["=1+1", "NA"] and rows["manifest_signal"][1] == "y"
    assert rows["start_s"].tolist()[:2] == [0, 60] and rows["record"].is_unique
    assert "no such file" in rows["error"][3] and "line 6" in rows["error"][4]
    assert "'=1+1" in (tmp_path / "out/windows.csv").read_text()
    assert "<b>rest" not in (tmp_path / "out/report.html").read_text("utf-8")
    assert done.plot(Figure().subplots()).axes[0].get_xlabel() == "RMSSD (ms)"

    monkeypatch.setattr(measures, "_prv", lambda *_: pytest.fail("It was measured again."))
    again = cohorts.run_batch(
        manifest, tmp_path / "out", nonlinear=False, report=tmp_path / "r.pdf"
    )
    pd.testing.assert_frame_equal(again.records, rows)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def test_a_video_is_set_beside_its_reference(data, tmp_path):
    (manifest := tmp_path / "list.csv").write_text(
        f"record,reference\n{data}/fingertip/subject_01/PPG.csv,\n"
        f"{next(data.glob('ubfc-trace/*.csv*'))},{data}/ubfc/subject10/ground_truth.txt\n"
    )
    finger, face = cohorts.run_batch(manifest, tmp_path, nonlinear=False).records.itertuples()
    assert finger.signal == face.signal == "video" and finger.rate_bpm > 40
    assert face.rate_bpm == pytest.approx(face.hrv_mean_rate_bpm, abs=3)
    assert face.waveform_correlation > 0.6 and face.hrv_rmssd_ms > 0


def test_nothing_is_overwritten_and_all_may_fail(tmp_path):
    (tmp_path / "records.csv").write_text("record\nlost.csv")
    with pytest.raises(ppg2ecg.InputError, match="input"):
        cohorts.run_batch(tmp_path / "records.csv", tmp_path)
    assert cohorts.run_batch(tmp_path / "records.csv", tmp_path / "a").verdict.startswith("0 of 1")
    (tmp_path / "a/study.json").write_text(json.dumps({}))
    with pytest.raises(ppg2ecg.InputError, match="holds a study"):
        cohorts.run_batch(tmp_path / "records.csv", tmp_path / "a")


def test_limits_of_agreement_allow_for_repeated_measures():
    """Two subjects, 20 apart: the variance between them is 200, and pooling would halve it."""
    differences, subjects = np.repeat([-10.0, 10.0], 50), np.repeat(["a", "b"], 50)
    limits = plots.bland_altman(
        Figure().subplots(), 0 * differences, differences, subjects=subjects
    )
    assert limits == pytest.approx((0, -1.96 * 200**0.5, 1.96 * 200**0.5))
