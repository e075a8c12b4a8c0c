import numpy as np
import pytest

from ppg2ecg.io.writers import ecg_writer, write_recording
from ppg2ecg.notices import INFERRED_NOTICE
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal


@pytest.fixture
def record(tmp_path):
    ppg = np.sin(np.arange(1250) / 20)
    ppg[250:375] = np.nan
    signals = Signal(ppg, 125, "PLETH"), Signal(np.zeros(2500), 250, "II", "mV")
    write_recording(Recording(*signals, {"RESP": Signal(ppg[::5], 25)}), tmp_path / "r.hea")
    return tmp_path / "r"


def test_json(cli, record):
    facts = cli("info", record, "--json", "--start", 1).json
    assert (facts["ppg"], facts["ecg"], facts["duration_s"]) == ("PLETH", "II", 9)
    assert [(c["name"], c["role"], c["fs"], c["gaps"]) for c in facts["channels"]] == [
        ("PLETH", "ppg", 125, [[2, 3]]),
        ("II", "ecg", 250, []),
        ("RESP", None, 25, None),
    ]


def test_text(cli, record):
    run = cli("info", record, "--ppg", "pleth")
    assert run.status == 0
    for wanted in ("10 s (0:00:10)", "Gaps in PLETH: 2-3 s.", "II is flat."):
        assert wanted in run.out


def test_an_absent_signal_file_is_bad_input(cli, record):
    record.with_suffix(".dat").unlink()
    run = cli("info", record, "--json")
    assert (run.status, run.out) == (2, "")
    assert "r.dat is missing" in run.err


def test_an_incomplete_record_of_segments_is_described(cli, record):
    record.with_name("m.hea").write_text("m/2 3 25 500\nr 250\nlost 250\n")
    run = cli("info", record.with_name("m"))
    assert "PLETH cannot be read in 10-20 s. The segment header lost.hea is missing." in run.out


def test_an_inferred_ecg_is_marked(cli, tmp_path):
    with ecg_writer(tmp_path / "out.edf", fs=125) as writer:
        writer.write(*np.ones((4, 125)))
    assert INFERRED_NOTICE in cli("info", tmp_path / "out.edf").out


def test_every_mimic_iv_record_is_described(cli, data):
    for folder in (data / "mimic4/waves").glob("*/*/*"):
        facts = cli("info", folder, "--json").json
        assert (facts["ppg"], facts["ecg"]) == ("Pleth", "II")
        lost = any(channel["unreadable"] for channel in facts["channels"])
        assert lost == (folder.name != "82284982")


def test_a_model(cli, personal_model, tmp_path):
    personal_model.save(tmp_path / "me.model")
    facts = cli("info", tmp_path / "me.model", "--json").json
    assert (facts["format"], facts["kind"], facts["lead"]) == ("model", "personal", "II")
    assert INFERRED_NOTICE in cli("info", tmp_path / "me.model").out


def test_two_files_and_their_clocks(cli, subject, tmp_path):
    write_recording(Recording(subject.ppg), tmp_path / "wrist.hea")
    write_recording(Recording(ecg=subject.ecg.crop(12)), tmp_path / "chest.hea")
    facts = cli("info", tmp_path / "wrist", "--ecg-from", tmp_path / "chest", "--json").json
    assert (facts["record"], facts["ecg_from"]["record"]) == ("wrist", "chest")
    assert facts["offset_s"] == pytest.approx(12, abs=0.15)
