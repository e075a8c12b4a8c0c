import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import GENERIC_COLUMN, GENERIC_NOTICE


@pytest.fixture(scope="module")
def generic():
    return ppg2ecg.load_model("generic")


def test_it_draws_a_typical_beat_at_the_subjects_times(generic, later):
    scores = ppg2ecg.evaluate(later, generic).scores["ridge"]
    assert (generic.kind, generic.lead, generic.units) == ("generic", "II", "mV")
    assert "Challenge 2015" in generic.describe()["credit"]
    assert scores["rho_shifted"] > 0.7


def test_its_interval_owns_to_the_unknown_delay(generic, later):
    result = generic.reconstruct(later)
    assert np.median(result.r_jitter_s) < 0.03 < 0.3 < result.offset_error_s


def test_every_output_says_that_the_shapes_are_not_the_subjects(cli, generic, later, tmp_path):
    result = generic.reconstruct(later)
    shown = [
        repr(result),
        result.plot().axes[0].get_title("right"),
        result.to_neurokit()[1]["notice"],
    ]
    assert all(GENERIC_NOTICE in text for text in shown)
    write_recording(later.crop(200, 230), tmp_path / "in.csv")
    run = ("reconstruct", tmp_path / "in.csv", "--model", "generic", "--beats", tmp_path / "b.csv")
    for name in ("out.hea", "out.edf", "out.csv"):
        assert GENERIC_NOTICE in cli(*run, "--out", tmp_path / name).err
    for name in ("out.hea", "out.edf"):
        assert GENERIC_NOTICE.encode() in (tmp_path / name).read_bytes()
    for name in ("out.csv", "b.csv"):
        assert GENERIC_COLUMN in pd.read_csv(tmp_path / name)


def test_it_is_offered_and_never_chosen_silently(cli, tmp_path):
    run = cli("reconstruct", "in.csv", "--out", tmp_path / "out.csv")
    assert (run.status, "--model generic" in run.err) == (2, True)


def test_a_users_file_of_that_name_comes_first(personal_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    personal_model.save("generic")
    assert ppg2ecg.load_model("generic").kind == "personal"


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_patients_whom_it_has_not_seen(data, generic):
    records = [ppg2ecg.read(path, end=60) for path in sorted(data.glob("bidmc/bidmc??.hea"))[::3]]
    found = [ppg2ecg.evaluate(record, generic).scores["ridge"] for record in records]
    assert np.mean([scores["rho_shifted"] for scores in found]) > 0.58
