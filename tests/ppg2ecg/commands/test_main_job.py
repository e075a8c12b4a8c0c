from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import ppg2ecg
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.signal import sensor


@pytest.fixture(scope="module")
def files(tmp_path_factory, subject, personal_model):
    folder = tmp_path_factory.mktemp("inputs")
    write_recording(subject, folder / "paired.hea")
    write_recording(replace(subject, ecg=None), folder / "ppg.edf")
    write_recording(replace(subject, ppg=None), folder / "ecg.csv")
    write_recording(
        replace(subject, ppg=replace(subject.ppg, values=np.ones(37500))), folder / "flat.csv"
    )
    write_recording(subject.crop(0, 3), folder / "short.csv")
    write_recording(
        replace(subject, ppg=ppg2ecg.simulate(fs=125, rate_bpm=80, seed=1).ppg),
        folder / "mixed.csv",
    )
    write_recording(subject, folder / "lost.hea")
    (folder / "lost.dat").unlink()
    personal_model.save(folder / "a.model")
    (folder / "damaged.model").write_bytes((folder / "a.model").read_bytes()[:-99])
    return folder


def test_fit_then_reconstruct_a_ppg_only_file(cli, files, subject, tmp_path):
    model, out, beats, report = (tmp_path / n for n in ("m", "ecg.csv", "beats.csv", "r.html"))
    assert cli("fit", files / "paired", "--end", 200, "--out", model).status == 0
    run = cli(
        "reconstruct",
        files / "ppg.edf",
        "--start",
        200,
        "--model",
        model,
        "--out",
        out,
        "--beats",
        beats,
        "--report",
        report,
    )
    assert (run.status, run.out) == (0, "")
    table, r = pd.read_csv(out), pd.read_csv(beats)
    assert (table["time_s"][0], len(table)) == (200, 12500)
    assert table["quality"].between(0, 1).all()
    assert (table["ecg"].isna() == (table["quality"] == 0)).all()
    assert f1_score(subject.crop(200).labels["ecg"], r["time_s"], 0.02) > 0.99
    assert (r["time_lower_s"] < r["time_s"]).all()
    for marked in (out, beats):
        assert "not_for_diagnosis" in marked.read_text().partition("\n")[0]
    for words in (INFERRED_NOTICE, "template", "shuffled", "Methods", "Declined spans"):
        assert words in report.read_text()


@pytest.mark.parametrize("name", ["ecg.hea", "ecg.edf"])
def test_blocks_give_the_same_file_as_one_piece(
    cli, files, personal_model, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(sensor, "_BLOCK_S", 47.0)
    run = cli(
        "reconstruct", files / "ppg.edf", "--model", files / "a.model", "--out", tmp_path / name
    )
    assert run.status == 0, run.err
    with pytest.warns(ppg2ecg.SignalWarning, match="Inferred"):
        written = ppg2ecg.read(tmp_path / name).ecg.values
    whole = personal_model.reconstruct(ppg2ecg.read(files / "ppg.edf")).ecg
    np.testing.assert_allclose(written, whole, atol=1e-4)


@pytest.mark.parametrize(("signal", "within_s"), [("ppg", 0.05), ("ecg", 0.01)])
def test_beats(cli, files, subject, tmp_path, monkeypatch, signal, within_s):
    monkeypatch.setattr(sensor, "_BLOCK_S", 70.0)
    assert (
        cli("beats", files / "paired", "--signal", signal, "--out", tmp_path / "b.csv").status == 0
    )
    table = pd.read_csv(tmp_path / "b.csv")
    assert f1_score(subject.labels[signal], table["time_s"], within_s) > 0.99
    assert table["quality"].median() > 0.9
    np.testing.assert_allclose(table["interval_s"], table["time_s"].diff(), atol=2e-6)


def test_evaluate_prints_scores_and_writes_a_marked_pdf(cli, files, tmp_path):
    scores = cli("evaluate", files / "paired", "--json", "--report", tmp_path / "r.pdf").json
    assert scores["rho"] > 0.95 > scores["baselines"]["template"]["rho"]
    assert scores["scored_span_s"] == [240, 300]
    pages = [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages]
    assert all(INFERRED_NOTICE in page for page in pages)
    assert f"{scores['rho']:.3f}" in "".join(pages)


def test_evaluate_labels_the_paper_protocol_and_warns_of_the_fitted_span(cli, files):
    assert "ECG-timed" in cli("evaluate", files / "paired", "--protocol", "paper").out
    run = cli("evaluate", files / "paired", "--model", files / "a.model", "--json")
    assert run.json["seen_in_fitting"]
    assert "flatter" in run.err


def test_records_are_one_subject_when_that_is_said(cli, files, subject, tmp_path):
    write_recording(subject.crop(100), tmp_path / "more.csv")
    arguments = "fit", files / "paired", tmp_path / "more.csv", "--out", tmp_path / "m"
    assert "population" in cli(*arguments).err
    assert "personal" in cli(*arguments, "--subject", "s1").err


def test_evaluate_refuses_an_option_that_it_would_ignore(cli, files):
    assert "paper protocol" in cli("evaluate", files / "paired", "--segmentation", "sr").err
    run = cli("evaluate", files / "paired", "--model", files / "a.model", "--method", "lasso")
    assert "fitted by ridge" in run.err


def test_ctrl_c_keeps_the_previous_output(cli, files, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "e.csv").write_text("old")
    monkeypatch.setattr(ppg2ecg.Stream, "review", interrupt)
    run = cli(
        "reconstruct", files / "ppg.edf", "--model", files / "a.model", "--out", tmp_path / "e.csv"
    )
    assert (run.status, run.err) == (130, "Interrupted. No partial output was kept.\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_fit_skips_unusable_records_only_when_asked(cli, files, tmp_path):
    arguments = "fit", files / "flat.csv", files / "paired", "--out", tmp_path / "m"
    assert cli(*arguments).status == 2
    assert "flat.csv" in cli(*arguments, "--skip-unusable").err
    assert len(ppg2ecg.load_model(tmp_path / "m").fitted_on) == 1


@pytest.mark.parametrize(
    ("command", "named", "cause"),
    [
        ("fit ecg.csv", "ecg.csv", "no PPG channel"),
        ("fit ppg.edf", "ppg.edf", "no ECG channel"),
        ("fit flat.csv", "flat.csv", "flat"),
        ("fit short.csv", "short.csv", "too short"),
        ("fit mixed.csv", "mixed.csv", "do not belong together"),
        ("fit lost", "lost.dat", "lost.dat"),
        ("beats flat.csv", "flat.csv", "flat"),
        ("beats ppg.edf --detector nope", "nope", "two-window"),
        ("reconstruct flat.csv --model a.model", "flat.csv", "flat"),
        ("reconstruct short.csv --model a.model", "short.csv", "too short"),
        ("reconstruct ppg.edf --model damaged.model", "damaged.model", "damaged"),
        ("reconstruct ppg.edf --model absent.model", "absent.model", "absent.model"),
        ("reconstruct ppg.edf --model a.model --report r.docx", "r.docx", ".html or .pdf"),
        ("reconstruct ppg.edf --model a.model --beats ppg.edf", "ppg.edf", "is an input"),
        ("reconstruct ppg.edf", "--model", "--help"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(
    cli, files, tmp_path, monkeypatch, command, named, cause
):
    monkeypatch.chdir(files)
    run = cli(*command.split(), "--out", tmp_path / "new" / "out.csv")
    assert (run.status, run.out, run.err.count("Error:")) == (2, "", 1)
    assert named in run.err
    assert cause in run.err
    assert not any(tmp_path.iterdir())


def test_every_noisy_record_gives_a_result_or_a_reason(cli, data, files, tmp_path):
    headers = sorted(data.glob("challenge2015/**/*.hea"))
    headers += [p for p in sorted(data.glob("mimic4/**/*.hea")) if "_" not in p.stem]
    assert len(headers) >= 28
    for header in headers:
        run = cli("evaluate", header, "--end", 330, "--json")
        if run.status:
            assert run.status == 2
            assert header.stem in run.err
        else:
            assert run.json["r_interval_coverage"] > 0.5, header.name
