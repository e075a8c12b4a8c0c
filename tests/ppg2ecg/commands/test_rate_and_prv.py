import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import ppg2ecg
from ppg2ecg import Recording, Signal, simulate
from ppg2ecg.cli import main
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal.detectors.table import DETECTORS
from ppg2ecg.signal.filters import bandpass

KEYS = ("mean_rate_bpm", "sdnn_ms", "rmssd_ms", "pnn50", "lf_hf", "sd1_ms", "sd2_ms")


@pytest.fixture
def saved(tmp_path):
    def save(ppg, fs, **others):
        path = tmp_path / "record.csv"
        columns = {"time_s": np.arange(len(ppg)) / fs, "ppg": ppg, **others}
        pd.DataFrame(columns).to_csv(path, index=False)
        return path

    return save


@pytest.fixture
def rates(cli, tmp_path):
    def run(*arguments):
        result = cli("rate", *arguments, "--out", tmp_path / "rate.csv")
        assert result.status == 0, result.err
        return pd.read_csv(tmp_path / "rate.csv")

    return run


HARD = {
    "clean": ({}, lambda x: x),
    "one NaN": ({}, lambda x: np.where(np.arange(len(x)) == 700, np.nan, x)),
    "zeros": ({}, lambda x: np.where(np.arange(len(x)) // 1500 == 1, 0, x)),
    "clipped": ({}, lambda x: np.minimum(x, np.percentile(x, 80))),
    "inverted counts": ({}, lambda x: np.round(90_000 - 400 * x)),
    "25 Hz": ({"fs": 25}, lambda x: x),
    "35 bpm": ({"rate_bpm": 35}, lambda x: x),
    "200 bpm": ({"rate_bpm": 200}, lambda x: x),
    "12 s": ({"duration_s": 12}, lambda x: x),
}


@pytest.mark.parametrize("kind", HARD)
def test_a_hard_signal_gives_the_true_rate_and_variability(cli, saved, rates, kind):
    settings, spoil = HARD[kind]
    recording = simulate(**{"duration_s": 90, "fs": 100, "ectopic": 0} | settings)
    path = saved(spoil(recording.ppg.values), recording.ppg.fs)
    intervals = np.diff(recording.labels["ppg"])
    prv = cli("prv", path, "--json").json
    assert prv["mean_rate_bpm"] == pytest.approx(60 / intervals.mean(), rel=0.01)
    assert rates(path)["rate_bpm"].mean() == pytest.approx(60 / intervals.mean(), rel=0.015)
    sdnn = None if kind == "12 s" else pytest.approx(1000 * intervals.std(), rel=0.15)
    assert prv["sdnn_ms"] == sdnn
    assert prv["fiducial"] == "upstroke"
    assert prv["lf_hf"] is None and "too short" in prv["reasons"]["lf_hf"]


@pytest.mark.parametrize("band", [(0.1, 30), (0.7, 2.5)])
def test_noise_gives_no_number(cli, saved, tmp_path, band):
    path = saved(bandpass(np.random.default_rng(0).normal(size=9000), 50, *band, 4), 50)
    prv = cli("prv", path, "--json").json
    assert all(prv[key] is None and "too noisy" in prv["reasons"][key] for key in KEYS)
    run = cli("rate", path, "--out", tmp_path / "rate.csv")
    assert run.status == 2 and "only noise" in run.err
    assert not (tmp_path / "rate.csv").exists()


@pytest.mark.parametrize(("fs", "words"), [(50, "flat"), (1, "series of heart rates")])
def test_what_is_no_waveform_is_refused(cli, saved, tmp_path, fs, words):
    path = saved(np.full(1000, 72.0), fs)
    for run in (cli("prv", path), cli("rate", path, "--out", tmp_path / "rate.csv")):
        assert run.status == 2 and words in run.err and str(path) in run.err


def test_windows_are_timed_from_the_start_of_the_input(saved, rates):
    path = saved(simulate(60, fs=50).ppg.values, 50)
    table = rates(path, "--start", 20, "--end", 40, "--window", 8, "--step", 2)
    assert list(table) == ["time_s", "rate_bpm", "quality", "basis"]
    assert table["time_s"].tolist() == [24, 26, 28, 30, 32, 34, 36]


@pytest.mark.parametrize("motion_fs", [25, 100])
def test_motion_at_any_sampling_rate_is_removed(rates, tmp_path, motion_fs):
    def swing(fs, lag=0):
        return np.sin(2 * np.pi * 2.6 * np.arange(90 * fs) / fs - lag)

    ppg = Signal(simulate(90, fs=100, rate_bpm=100).ppg.values + 3 * swing(100, 1), 100, "PPG")
    recording = Recording(ppg, others={"ax": Signal(swing(motion_fs), motion_fs, "ax", "g")})
    write_recording(recording, path := tmp_path / "run.edf")
    assert rates(path)["rate_bpm"].median() == pytest.approx(156, abs=1)
    assert rates(path, "--motion", "AX")["rate_bpm"].median() == pytest.approx(100, abs=3)


@pytest.mark.parametrize(
    ("motion", "words"),
    [("accx,acy", "Did you mean"), ("ppg", "names the PPG"), ("", "no channel")],
)
def test_a_wrong_motion_channel_is_named(cli, saved, tmp_path, motion, words):
    x = simulate(20, fs=50).ppg.values
    run = cli("rate", saved(x, 50, accx=x, accy=x), "--motion", motion, "--out", tmp_path / "r.csv")
    assert run.status == 2 and words in run.err


def test_each_detector_serves_prv(cli, saved):
    path = saved(simulate(60, fs=50, ectopic=0).ppg.values, 50)
    found = [cli("prv", path, "--detector", name, "--json").json for name in DETECTORS["ppg"]]
    assert [x["sdnn_ms"] for x in found] == pytest.approx([found[0]["sdnn_ms"]] * 7, rel=0.2)


@pytest.mark.parametrize(("seconds", "words"), [(12, "Not given: too short"), (150, "LF/HF")])
def test_reports_and_text(cli, saved, rates, tmp_path, seconds, words):
    path, page = saved(simulate(seconds, fs=50).ppg.values, 50), tmp_path / "report.html"
    assert words in cli("prv", path, "--report", page).out
    assert words in page.read_text()
    rates(path, "--report", page)
    assert "Median rate" in page.read_text()


def test_troika_is_within_one_and_a_half_bpm(data, rates):
    errors = []
    for record in sorted((data / "troika").glob("*[0-9].mat")):
        true = loadmat(record.with_name(f"{record.stem}_BPMtrace.mat"))["BPM0"].ravel()
        table = rates(record, "--fs", 125, "--window", 8, "--motion", "ACCX,ACCY,ACCZ")
        found = table.set_index("time_s")["rate_bpm"].reindex(4.0 + 2 * np.arange(len(true)))
        errors.append((found - true).abs().fillna(20).mean())
    assert np.mean(errors) <= 1.5


def test_python_and_the_command_agree_on_a_noisy_record(data, capsys):
    path = data / "challenge2015" / "a514s"
    assert main(["prv", str(path), "--json"]) == 0
    printed, ppg = json.loads(capsys.readouterr().out), ppg2ecg.read(path).ppg
    with warnings.catch_warnings(action="ignore"):
        measured = ppg2ecg.measure_prv(ppg2ecg.detect_pulses(ppg.values, ppg.fs)).summary()
    assert measured["rmssd_ms"] is None
    assert printed == {"record": "a514s", **measured}


def test_windows_and_the_ecg_beside_the_pulse(cli, saved, tmp_path):
    recording = simulate(130, fs=125, ectopic=0)
    path = saved(recording.ppg.values, 125, ecg=recording.ecg.values)
    out, page = tmp_path / "prv.csv", tmp_path / "prv.html"
    both = cli("prv", path, "--start", 5, "--window", 40, "--out", out, "--report", page, "--json")
    table = pd.read_csv(out)
    assert table[["start_s", "end_s"]].to_numpy().tolist() == [[5, 45], [45, 85], [85, 125]]
    assert table["rmssd_ms"].tolist() == pytest.approx(table["hrv_rmssd_ms"].tolist(), rel=0.2)
    assert "HRV, from the ECG" in page.read_text()
    alone = cli("prv", path, "--start", 5, "--signal", "ecg", "--json").json
    assert alone == {"record": "record", **both.json["hrv"]}
    assert "Add --out" in cli("prv", path, "--window", 40).err
    assert cli("prv", path, "--out", path).status == 2


@pytest.mark.parametrize("name", ["beats.atr", "beats.csv"])
def test_written_beats_serve_as_a_reference_and_as_an_input(cli, saved, tmp_path, name):
    recording = simulate(40, fs=250, ectopic=0)
    path, marks = saved(recording.ppg.values, 250, ecg=recording.ecg.values), tmp_path / name
    assert cli("beats", path, "--signal", "ecg", "--out", marks).status == 0
    true_ms = ppg2ecg.measure_prv(recording.labels["ecg"]).rmssd_ms
    assert cli("prv", marks, "--json").json["rmssd_ms"] == pytest.approx(true_ms, abs=1.5)
    assert cli("prv", marks, "--end", 20, "--json").json["n_beats"] == pytest.approx(24, abs=2)
    assert "Reference" in cli("prv", path, "--reference", marks).out
    for detector in DETECTORS["ecg"]:
        how = "--signal", "ecg", "--detector", detector, "--reference", marks
        found = cli("beats", path, *how, "--out", tmp_path / "other.csv").out
        assert float(found.split("beats ")[1].split()[0]) > 90


def test_a_file_of_intervals_is_measured(cli, tmp_path):
    (path := tmp_path / "rr.csv").write_text("RR [ms]\n" + "800\n840\n" * 20)
    assert cli("prv", path, "--json").json["rmssd_ms"] == pytest.approx(40)


def test_waves_are_added_to_an_ecgs_beats(cli, saved, tmp_path):
    recording, out = simulate(30, ectopic=0), tmp_path / "waves.csv"
    path = saved(recording.ppg.values, 250, ecg=recording.ecg.values)
    assert cli("beats", path, "--signal", "ecg", "--waves", "--out", out).status == 0
    times = pd.read_csv(out)[["p_onset_s", "qrs_onset_s", "time_s", "qrs_end_s", "t_end_s"]]
    assert (np.diff(times[1:-1], axis=1) > 0).all()
    assert "CSV" in cli("beats", path, "--waves", "--out", tmp_path / "waves.atr").err


def test_an_e4s_accelerometer_is_found_by_itself(rates, tmp_path):
    def swing(fs):
        return np.sin(2 * np.pi * 2.6 * np.arange(60 * fs) / fs)

    (folder := tmp_path / "session").mkdir()
    bvp = 50 * (simulate(60, fs=64, rate_bpm=100).ppg.values - 2.4 + 3 * swing(64))
    np.savetxt(folder / "BVP.csv", np.r_[1.6e9, 64, bvp], "%.2f")
    acc = np.round(np.outer(swing(32), [30, 10, 5]) + np.array([0, 0, 64]))
    np.savetxt(folder / "ACC.csv", np.vstack([[1.6e9] * 3, [32] * 3, acc]), "%.1f", ",")
    assert rates(folder, "--motion", "none")["rate_bpm"].median() == pytest.approx(156, abs=1)
    assert rates(folder)["rate_bpm"].median() == pytest.approx(100, abs=3)
    assert rates(folder, "--motion", "auto")["rate_bpm"].median() == pytest.approx(100, abs=3)
