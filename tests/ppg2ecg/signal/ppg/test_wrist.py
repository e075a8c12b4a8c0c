"""What helps at the wrist: an accelerometer, further channels, and a polarity that holds."""

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from benchmarks.data import records
from benchmarks.pulse.wrist import scores
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal import sensor
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.sensor import sensor_of

FS = 50


@pytest.fixture(scope="module")
def runner():
    return ppg2ecg.simulate(200, fs=FS, rate_bpm=120, ectopic=0)


def noise(seed, n):
    x = bandpass(np.random.default_rng(seed).normal(size=n), FS, 0.7, 5)
    return x / x.std()


def f1(subject, beats):
    return f1_score(subject.labels["ppg"], beats.time_s[beats.quality >= 0.5], 0.1)


def moving(runner):
    x, n = runner.ppg.values, len(runner.ppg)
    axes = {f"acc_{name}": noise(k, n) for k, name in enumerate("xyz")}
    return pd.DataFrame({"ppg": x + 1.5 * x.std() * (axes["acc_x"] - axes["acc_z"]), **axes})


def test_the_accelerometer_is_used_unless_it_is_turned_off(runner, cli, tmp_path):
    moving(runner).to_csv(record := tmp_path / "run.csv", index=False)
    assert f1(runner, ppg2ecg.detect_pulses(record, FS)) > 0.85
    assert f1(runner, ppg2ecg.detect_pulses(ppg2ecg.read(record, fs=FS).crop(0, 199))) > 0.85
    assert f1(runner, ppg2ecg.detect_pulses(ppg2ecg.read(record, fs=FS, motion="none"))) < 0.5
    events = ("events", record, "--fs", FS, "--json")
    assert cli(*events).json["readable"] > 0.9 > cli(*events, "--motion", "none").json["readable"]


def test_all_channels_are_used_unless_one_is_named(runner):
    x, n = runner.ppg.values, len(runner.ppg)
    table = pd.DataFrame({f"PPG{k}": k * (x + 1.6 * x.std() * noise(k, n)) for k in range(1, 5)})
    table["PPG5"] = 1e3 * noise(9, n)  # One that is off the skin must do no harm.
    together, alone = (ppg2ecg.read(table, fs=FS, ppg=name) for name in (None, "PPG1"))
    assert f1(runner, ppg2ecg.detect_pulses(together)) > 0.9
    assert f1(runner, ppg2ecg.detect_pulses(alone)) < 0.8


def test_blocks_agree_with_an_accelerometer_at_its_own_rate(runner, tmp_path, monkeypatch):
    table = moving(runner)
    axes = {x: ppg2ecg.Signal(table[x].to_numpy()[::2], FS / 2, x) for x in table.columns[1:]}
    recording = ppg2ecg.Recording(ppg2ecg.Signal(table.ppg.to_numpy(), FS, "PPG"), others=axes)
    write_recording(recording, record := tmp_path / "run.edf")
    whole = ppg2ecg.detect_pulses(ppg2ecg.read(record))
    monkeypatch.setattr(sensor, "_BLOCK_S", 23)
    cut = ppg2ecg.detect_pulses(record)
    assert f1(runner, whole) > 0.85
    np.testing.assert_allclose([cut.time_s, cut.quality], [whole.time_s, whole.quality], atol=1e-4)


def test_no_length_of_noise_turns_the_signal_over_but_the_sensor_can(runner, monkeypatch):
    x = runner.ppg.values - runner.ppg.values.mean()
    x = np.r_[-x, x.std() * noise(0, 900 * FS), -x, x]
    np.testing.assert_allclose(sensor_of(x, FS).whole().turned_s, [[0, 1300]], atol=20)
    whole = ppg2ecg.detect_pulses(x, FS)
    monkeypatch.setattr(sensor, "_BLOCK_S", 100)
    np.testing.assert_allclose(ppg2ecg.detect_pulses(x, FS).time_s, whole.time_s, atol=1e-6)


def test_beats_and_rate_on_a_treadmill(data):
    means = pd.DataFrame(map(scores, records("Treadmill"))).mean()
    assert means.f1 >= 0.95 and means.f1_by_peak >= 0.93
    assert means.good_right >= 0.97 and means.good_beats >= 0.75
    assert means.error <= 2 and means.answered >= 0.9
    assert means.good_wrong <= 0.01 and means.good_windows >= 0.6
