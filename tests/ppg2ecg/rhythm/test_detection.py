from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest

from ppg2ecg import InputError, detect_events, read, simulate, track_rate
from ppg2ecg.io.wfdb.annotations import library
from ppg2ecg.io.writers import write_recording
from ppg2ecg.rhythm import Thresholds
from ppg2ecg.rhythm.summary import believed
from ppg2ecg.signal import sensor

EPISODES = [
    (50, 56, "pause"),
    (100, 190, "irregular"),
    (230, 260, "bigeminy"),
    (295, 305, "run"),
    (350, 420, "pause"),
    (460, 480, "noise"),
    (510, 560, "slow"),
]


@pytest.fixture(scope="module")
def eventful():
    return simulate(600, fs=100, episodes=EPISODES)


@pytest.fixture(scope="module")
def whole(eventful):
    return detect_events(eventful)


@pytest.fixture
def record(eventful, tmp_path):
    write_recording(eventful, tmp_path / "night.hea")
    return tmp_path / "night.hea"


@pytest.mark.parametrize("block_s", [37, 172])
def test_blocks_do_not_change_the_events(eventful, whole, monkeypatch, block_s):
    monkeypatch.setattr(sensor, "_BLOCK_S", block_s)
    found = detect_events(eventful)
    assert found.detail.tolist() == whole.detail.tolist()
    for name in ("start_s", "end_s", "rate_bpm"):
        np.testing.assert_allclose(getattr(found, name), getattr(whole, name), atol=1e-6)
    np.testing.assert_allclose(found.confidence, whole.confidence, atol=0.1)
    np.testing.assert_allclose(found.beats.intervals_s, whole.beats.intervals_s, atol=1e-6)


def test_times_are_those_of_the_input(eventful):
    part = eventful.crop(30, 90)
    events = detect_events(part.ppg)
    assert events.span_s == (30, 90)
    assert events.beats.time_s[0] > 30
    np.testing.assert_allclose(events.spans("pause"), [[50, 56]], atol=1)
    np.testing.assert_allclose(detect_events(part.ppg.values, 100).start_s, events.start_s - 30)


def test_a_table_and_an_inverted_ppg_give_the_same_events(eventful, whole):
    table = pd.DataFrame({"ppg": 3e4 - 500 * eventful.ppg.values})
    np.testing.assert_allclose(detect_events(table, 100).spans("pause"), whole.spans("pause"))


def test_the_result_describes_itself(whole):
    assert whole.rate_bpm[whole.kind == "slow"][-1] == pytest.approx(36, abs=2)
    assert np.isnan(whole.rate_bpm[whole.kind == "pause"]).all()
    assert whole.summary()["kinds"]["pause"]["longest_s"] == pytest.approx(70, abs=2)
    assert whole.readable == pytest.approx(1 - 20 / 600, abs=0.01)
    assert "2 pause" in repr(whole)
    assert "not for diagnosis" in whole._repr_html_()
    assert whole.plot().axes[0].get_xlim() == (0, 600)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ppg": np.zeros(1000)}, "never guessed"),
        ({"ppg": np.zeros(100), "fs": 100}, "too short"),
        ({"ppg": [], "fs": 100}, "too short"),
        ({"ppg": np.zeros(1000), "fs": 2}, "at least 10 Hz"),
        ({"ppg": {"a": 1}, "fs": 100}, "ppg must be"),
        ({"ppg": np.zeros(1000), "fs": 100, "fast": 120}, "fast_bpm"),
        ({"ppg": np.zeros(1000), "fs": 100, "pause_s": np.nan}, "`pause_s` is nan"),
        ({"ppg": np.zeros(1000), "fs": 100, "run_beats": 2.5}, "whole number"),
        ({"ppg": np.zeros(1000), "fs": 100, "slow_bpm": 120}, "must be under"),
        ({"ppg": np.zeros(1000), "fs": 100, "thresholds": 3}, "thresholds is a int"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        detect_events(**arguments)


def test_the_command_and_python_agree(cli, record, tmp_path):
    out = tmp_path / "events.csv"
    facts = cli("events", record, "--out", out, "--json", "--slow-bpm", 30).json
    expected = detect_events(record, thresholds=Thresholds(slow_bpm=30)).to_dataframe()
    pd.testing.assert_frame_equal(pd.read_csv(out), expected, atol=1e-3, check_dtype=False)
    assert [event["kind"] for event in facts["events"]] == expected["kind"].tolist()
    assert facts["kinds"]["slow"]["count"] == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of pandas, inside the library
def test_the_command_writes_annotations(cli, record, tmp_path):
    for name in ("night.atr", "marks.edf"):
        assert cli("events", record, "--out", tmp_path / name, "--start", 30).status == 0
    marks = library().rdann(str(tmp_path / "night"), "atr")
    assert marks.sample[marks.aux_note.index("(pause")] / 100 == pytest.approx(50, abs=1)
    pause = next(a for a in edfio.read_edf(tmp_path / "marks.edf").annotations if a.text == "pause")
    assert (pause.onset, pause.duration) == pytest.approx((50, 6), abs=1)


def test_the_command_keeps_its_input_and_refuses_a_bad_threshold(cli, record, tmp_path):
    assert "is an input" in cli("events", record, "--out", record.with_suffix(".dat")).err
    run = cli("events", record, "--out", tmp_path / "e.csv", "--fast-bpm", 9)
    assert (run.status, "--fast-bpm is 9" in run.err) == (2, True)
    assert not (tmp_path / "e.csv").exists()
    with pytest.raises(InputError, match="is an input"):
        detect_events(record).save(record)


def test_real_alarms_are_borne_out(data):
    if not (data / "alarms").is_dir():
        pytest.skip("needs the alarm records")
    true = {"a161l": "pause", "b764s": "slow", "t351l": "fast", "v254s": "run", "v635l": "run"}
    for name, kind in true.items():
        assert detect_events(data / "alarms" / name).spans(kind)[-1, 1] > 286, name
    for name in ("a306s", "a397l", "b695l", "v246s", "v316s"):
        events = detect_events(data / "alarms" / name)
        assert not {"pause", "slow", "run"} & set(events.kind[events.end_s > 286]), name


def test_real_atrial_fibrillation_is_told_from_sinus_rhythm(data):
    found = {p.stem: detect_events(p) for p in sorted(data.glob("perform-af/*/*.hea"))}
    in_af = [e.burden("irregular") for name, e in found.items() if "non_af" not in name]
    kinds = ("pause", "run", "irregular")
    false = [sum(map(e.burden, kinds)) for name, e in found.items() if "non_af" in name]
    assert np.mean(in_af) > 0.85
    assert np.median(false) <= 0.01


def test_the_recorded_ecg_bears_events_out_or_keeps_them_from_the_headline(eventful, whole):
    agrees = whole.ecg_agrees[np.isin(whole.kind, ["pause", "irregular", "slow"])]
    assert (agrees[[0, 1, -1]] == 1).all() and 0 not in agrees  # 70 s of no ECG may be a lead off.
    assert "ecg_agrees" not in detect_events(eventful.ppg).to_dataframe()
    steady = detect_events(replace(eventful, ecg=simulate(600, fs=100, ectopic=0).ecg))
    np.testing.assert_array_equal(steady.start_s, whole.start_s)
    assert (steady.ecg_agrees[np.isin(steady.kind, ["pause", "slow", "bigeminy"])] == 0).all()
    assert not believed(steady)[steady.kind == "pause"].any()
    assert believed(whole)[whole.kind == "pause"].all()


def test_a_pulse_that_fails_while_the_ecg_races_is_not_contradicted():
    pulse, heart = (
        simulate(120, fs=100, ectopic=0, episodes=[(60, 68, kind)]) for kind in ("pause", "run")
    )
    events = detect_events(replace(pulse, ecg=heart.ecg))
    assert np.isnan(events.ecg_agrees[events.kind == "pause"]).tolist() == [True]


def sure_and_false(events):
    return np.isin(events.kind, ["pause", "run", "irregular", "bigeminy", "premature"]) & (
        events.confidence >= 0.5
    )


@pytest.mark.filterwarnings("ignore:The rows are not evenly spaced")
def test_healthy_wrists_raise_almost_no_sure_event(data):
    found = [detect_events(path) for path in sorted(data.glob("wrist/treadmill/*.hea"))]
    watch = detect_events(data / "wrist/galaxy/P04.csv.gz")
    assert sum(sure_and_false(x).sum() for x in found) <= 7  # in 3.7 h
    assert sure_and_false(watch).sum() <= 2 and watch.readable > 0.7


def test_an_asystole_has_a_pause_and_no_rate(data):
    track = track_rate(data / "alarms/a796s")
    assert np.isnan(track.rate_bpm[track.time_s > 282]).all()
    assert detect_events(data / "alarms/a796s").spans("pause")[-1, 1] > 286


@pytest.mark.parametrize("fault", ["gain", "turned", "line", "faint noise"])
def test_a_sensors_fault_is_not_taken_for_the_heart(data, fault):
    wrong = 0
    for path in sorted(data.glob("capnobase/*.mat"))[::4]:
        x = read(path, end=240).ppg.values[::12]
        before, after = x[:5000], x[5000:]
        hiss = x.mean() + 0.01 * x.std() * np.random.default_rng(0).normal(size=7500)
        after = {
            "gain": x.mean() + (after - x.mean()) / 16,
            "turned": 2 * x.mean() - after,
            "line": np.r_[np.linspace(*after[[0, 125]], 125), after[125:]],
            "faint noise": np.r_[hiss, after],
        }[fault]
        events = detect_events(np.r_[before, after], 25)
        grave = np.isin(events.kind, ["pause", "run", "slow", "irregular"]) & (events.start_s > 190)
        wrong += (events.confidence[grave] >= 0.5).any()
    assert wrong <= 1
