"""What a person corrects, every analysis obeys."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from cohorts.datasets.manifests import read_manifest
from ppg2ecg import InputError, SignalWarning, detect_events, detect_pulses, measure_prv
from ppg2ecg.common.arrays import within
from ppg2ecg.io.corrections import read_corrections
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal import sensor

SPAN = np.array([[60.0, 90.0]])


@pytest.fixture(scope="module")
def night():
    return ppg2ecg.simulate(240, fs=125, ectopic=0, episodes=[(150, 158, "pause")])


@pytest.fixture(scope="module")
def peaks_s(night):
    return detect_pulses(night).time_s


@pytest.fixture
def record(night, tmp_path):
    write_recording(night, tmp_path / "night.hea")
    return tmp_path / "night.hea"


@pytest.fixture
def written(tmp_path):
    def write(*rows):
        path = tmp_path / "corrections.csv"
        path.write_text("\n".join(["action,start_s,end_s,kind,signal", *rows]) + "\n")
        return path

    return write


def test_version_1_is_read_whole():
    """Never replace this file: add one of a newer version."""
    found = read_corrections(Path(__file__).parent / "released" / "corrections-v1.csv")
    assert [row[:5] for row in found.rows] == [
        ("artifact", 10, 20, "", "ppg"),
        ("artifact", 30, 31.5, "", "ecg"),
        ("remove_beat", 41.25, 41.25, "", "ppg"),
        ("add_beat", 52.5, 52.5, "", "ppg"),
        ("label_beat", 63.75, 63.75, "premature", "ppg"),
        ("reject_event", 70, 74, "pause", "ppg"),
        ("accept_event", 80, 88, "run", "ppg"),
        ("add_event", 90, 125, "irregular", "ppg"),
    ]
    assert found.rows[0].note == "cuff, left arm"


@pytest.mark.parametrize("marked_by", ["file", "field", "mne", "column"])
def test_every_view_obeys_an_artifact(night, record, written, personal_model, marked_by):
    if marked_by == "file":
        marked = ppg2ecg.open_record(record, corrections=written("artifact,60,90,"))
    elif marked_by == "mne":
        marked = night.to_mne()
        marked.annotations.append(60, 30, "BAD_movement")
    elif marked_by == "column":
        marked = night.ppg.to_dataframe().assign(usable=1 - within(night.ppg.times, SPAN))
    else:
        marked = replace(night, artifacts={"ppg": SPAN})
    beats, track = detect_pulses(marked), ppg2ecg.track_rate(marked)
    inside = within(beats.time_s, SPAN)
    assert inside.sum() > 30 and set(beats.label[inside]) == {"unsure"}
    assert (beats.quality[inside] == 0).all() and (beats.quality[beats.time_s < 59] > 0.5).all()
    assert np.isnan(track.rate_bpm[within(track.time_s, SPAN + np.array([-4, 4]))]).all()
    assert measure_prv(marked).n_intervals < measure_prv(night).n_intervals - 30
    events = detect_events(marked)
    np.testing.assert_allclose(events.spans("noise"), SPAN, atol=1)
    assert "artifact" in events.detail[0]
    with ppg2ecg.errors.collecting():
        drawn = personal_model.reconstruct(marked).crop(60.1, 89.9)
    assert np.isnan(drawn.ecg).all() and "artifact" in drawn.declined[0].reason


@pytest.mark.parametrize("block_s", [3600, 41])
def test_beats_are_removed_added_and_labelled(night, peaks_s, written, monkeypatch, block_s):
    monkeypatch.setattr(sensor, "_BLOCK_S", block_s)
    gone, odd, doubted = peaks_s[[30, 100, 120]]
    path = written(
        f"remove_beat,{gone + 0.1},,",
        f"label_beat,{odd},,premature",
        f"label_beat,{doubted},,unsure",
        "add_beat,154,,",
    )
    events = detect_events(night, corrections=path)
    beats = events.beats
    np.testing.assert_allclose(beats.time_s, np.sort([*np.delete(peaks_s, 30), 154]), atol=0.02)
    at = [np.abs(beats.time_s - t).argmin() for t in (odd, doubted, 154)]
    assert beats.label[at].tolist() == ["premature", "unsure", "normal"]
    assert beats.quality[at].tolist() == [1, 0, 1]
    assert within(np.array([odd]), events.spans("premature")).all()
    assert np.diff(events.spans("pause")).max() < 8.5
    assert "1 beat added, 1 beat removed, 2 beats labelled" in events.summary()["corrections"]


def test_events_are_rejected_accepted_and_added(night, written, personal_model):
    def reasons(path):
        return {x.reason for x in personal_model.reconstruct(night, corrections=path).declined}

    assert "the pulse paused" in reasons(None)
    path = written("reject_event,153,154,pause", "add_event,20,30,run")
    events = detect_events(night, corrections=path)
    assert events.kind.tolist() == ["run", "noise"]
    assert (events.spans("run").tolist(), events.confidence[0]) == ([[20, 30]], 1)
    assert "the pulse paused" not in reasons(path) and any("run" in x for x in reasons(path))
    accepted = detect_events(night, corrections=written("accept_event,153,154,pause"))
    assert accepted.confidence.tolist() == [1]
    np.testing.assert_allclose(accepted.spans("pause"), [[150, 158]], atol=1.5)


def test_the_ecg_is_corrected_too(night, written):
    r_s = ppg2ecg.detect_r_peaks(night).time_s
    path = written("artifact,60,90,,ecg", f"remove_beat,{r_s[10]},,,ecg", "add_beat,154,,,ecg")
    hrv = measure_prv(night, signal="ecg", corrections=path)
    np.testing.assert_allclose(hrv.time_s, np.sort([*np.delete(r_s, 10), 154]))
    assert np.isnan(hrv.intervals_ms[within(hrv.time_s, SPAN)]).all()
    assert (detect_pulses(night, corrections=path).quality > 0.5).all()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("remove_beat,154,,", "no beat lies"),
        ("reject_event,20,30,pause", "no pause event"),
        ("artifact,900,950,", "record ends at 240"),
    ],
)
def test_a_row_that_matches_nothing_is_warned_of(record, written, row, words):
    with pytest.warns(SignalWarning, match=f"line 2: .*{words}"):
        detect_events(record, corrections=written(row))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("delete_beat,5,,", "remove_beat"),
        ("artifact,90,60,", "later than its start_s"),
        ("artifact,,60,", "start_s must be"),
        ("artifact,soon,60,", "soon"),
        ("add_event,5,9,asystole", "one of: pause"),
        ("label_beat,5,,", "one of: normal"),
        ("artifact,5,9,,eeg", "ppg, ecg"),
    ],
)
def test_a_bad_row_is_named_by_its_line(cli, record, written, row, words):
    run = cli("events", record, "--corrections", written("artifact,1,2,", "", row))
    assert run.status == 2 and "line 4" in run.err and words in run.err


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("action,start_s,end_s,version\nartifact,1,2,2\n")
    with pytest.raises(InputError, match="Upgrade"):
        read_corrections(tmp_path / "c.csv")


def test_a_spreadsheets_spelling_reads_the_same(written, tmp_path):
    (tmp_path / "c.csv").write_text("Ann\nAction;Start_s;END_S;Kind\nAdd event;1,5;9;Pause\n;;;\n")
    rows = (
        read_corrections(x).rows for x in (tmp_path / "c.csv", written("add_event,1.5,9,pause"))
    )
    assert len({row[:-1] for (row,) in rows}) == 1


def test_commands_say_what_changed_and_keep_the_file(cli, record, written, tmp_path):
    path = written("artifact,60,90,")
    for command in ("beats", "rate", "events", "prv", "fit"):
        run = cli(command, record, "--corrections", path, "--out", tmp_path / command)
        assert run.status == 0 and "1 artifact marked" in run.err
        assert "is an input" in cli(command, record, "--corrections", path, "--out", path).err


def test_a_manifest_names_each_records_corrections(record, written, tmp_path):
    written("artifact,60,90,")
    (tmp_path / "m.csv").write_text("record,subject,corrections\nnight.hea,a,corrections.csv\n")
    (entry,) = read_manifest(tmp_path / "m.csv")
    np.testing.assert_array_equal(entry.read().artifacts["ppg"], SPAN)
    assert tmp_path / "corrections.csv" in entry.files()


def test_a_table_of_beats_gives_the_records_variability_until_it_is_edited(cli, record, tmp_path):
    table = tmp_path / "beats.csv"
    cli("beats", record, "--out", table)
    direct, listed = (cli("prv", x, "--json", "--linear-only").json for x in (record, table))
    for key in ("mean_rate_bpm", "rmssd_ms", "sdnn_ms", "timing_noise_ms", "n_intervals"):
        assert listed[key] == pytest.approx(direct[key], rel=1e-3)
    beats = pd.read_csv(table)
    beats.loc[20:39, "quality"] = 0.1
    beats.to_csv(table, index=False)
    edited = cli("prv", table, "--json", "--linear-only").json
    assert edited["n_intervals"] == direct["n_intervals"] - 21
