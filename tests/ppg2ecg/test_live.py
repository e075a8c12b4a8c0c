import gc
import io
import json
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import Beats, InputError
from ppg2ecg.common.matching import match_events
from ppg2ecg.reconstruction import Reconstruction


def followed(values, fs, push_s=0.5, **options):
    """Each update, with the time at which it came."""
    live, size = ppg2ecg.monitor(fs, **options), round(push_s * fs)
    for first in range(0, len(values), size):
        yield min(first + size, len(values)) / fs, live.push(values[first : first + size])
    yield len(values) / fs, live.finish()


def mentions(updates, kind):
    return [
        (now_s, row)
        for now_s, update in updates
        for row in update.events.summary()["events"]
        if row["kind"] == kind
    ]


def assert_as_offline(updates, values, fs):
    late_s = np.concatenate([now_s - update.beats.time_s for now_s, update in updates])
    assert np.mean(late_s <= 3.5) >= 0.95
    live = Beats.joined([update.beats for _, update in updates])
    assert np.diff(live.upstroke_s).min() > 0.15
    ours, theirs = (x.time_s[x.quality >= 0.5] for x in (live, ppg2ecg.detect_pulses(values, fs)))
    assert len(match_events(ours, theirs, 0.001)[0]) >= 0.98 * max(len(ours), len(theirs))
    return live


def test_beats_rate_and_ecg_come_soon_and_are_those_found_offline(later, personal_model):
    values = later.ppg.values[: 60 * 125]
    updates = list(followed(values, 125, model=personal_model))
    assert assert_as_offline(updates, values, 125).follows_gap.sum() == 1
    track = ppg2ecg.track_rate(values, 125)
    assert updates[-1][1].rate_bpm == pytest.approx(track.rate_bpm[-1], abs=0.5)
    assert {update.rate_bpm for now_s, update in updates if now_s < 10} == {None}
    ecg, offline = (
        Reconstruction.joined([x.ecg for _, x in updates]),
        personal_model.reconstruct(values, 125),
    )
    assert len(ecg.ecg) == len(values) and "not for diagnosis" in ecg.notice
    assert np.corrcoef(np.nan_to_num([ecg.ecg, offline.ecg]))[0, 1] > 0.97


def test_the_asystole_of_a796s_is_announced_in_time(data):
    ppg = ppg2ecg.read(data / "alarms/a796s").ppg.crop(220)
    updates = [(now_s + 220, update) for now_s, update in followed(ppg.values, ppg.fs)]
    (now_s, first), *_, (_, last) = pauses = mentions(updates, "pause")
    assert now_s < 293 and first["confidence"] >= 0.5
    assert {row["start_s"] for _, row in pauses} == {first["start_s"]}
    assert first["start_s"] + 220 == pytest.approx(284.8, abs=0.3)
    assert last["end_s"] + 220 == pytest.approx(294.4, abs=0.3)
    assert {update.rate_bpm for now_s, update in updates if 291 < now_s < 299} == {None}
    assert_as_offline([(now_s - 220, x) for now_s, x in updates], ppg.values, ppg.fs)


def test_an_episode_keeps_its_start_and_ends_at_the_time_judged():
    values = ppg2ecg.simulate(900, fs=25, rate_bpm=42, ectopic=0).ppg.values
    updates = list(followed(values, 25, push_s=30))
    slow = mentions(updates, "slow")
    assert len(slow) == len(updates)
    assert len({row["start_s"] for _, row in slow}) == 1
    assert [row["end_s"] for _, row in slow[:-1]] == [x.time_s for _, x in updates[:-1]]
    strict = ppg2ecg.rhythm.Thresholds(slow_bpm=30)
    assert not mentions(followed(values[:1500], 25, push_s=30, thresholds=strict), "slow")


def test_a_gap_is_noise_that_ends_and_breaks_the_intervals(subject):
    values = subject.ppg.values[: 70 * 125].copy()
    values[30 * 125 : 40 * 125] = np.nan
    updates = list(followed(values, 125, push_s=1))
    _, last = mentions(updates, "noise")[-1]
    assert [last["start_s"], last["end_s"]] == pytest.approx([30, 40], abs=1.5)
    assert not [row for _, row in mentions(updates, "pause") if row["confidence"] >= 0.5]
    assert np.nanmax(Beats.joined([x.beats for _, x in updates]).intervals_s) < 2


def test_an_event_that_is_disproved_is_withdrawn(subject, monkeypatch):
    from ppg2ecg.rhythm import reading
    from ppg2ecg.rhythm.findings import Finding, Spans

    def mistaken(train, thresholds):
        return Spans.of(Finding.EARLY_RUN, [20], [22], 0.9)[np.array([train.end_s < 28])]

    monkeypatch.setattr(reading, "findings", mistaken)
    runs = mentions(followed(subject.ppg.values[: 35 * 125], 125, push_s=5), "run")
    assert [(now_s, row["confidence"]) for now_s, row in runs] == [
        (25, pytest.approx(0.9)),
        (30, 0),
    ]


def test_an_event_that_is_only_just_sure_waits_for_the_signal_after_it(subject, monkeypatch):
    from ppg2ecg.rhythm import reading
    from ppg2ecg.rhythm.findings import Finding, Spans

    monkeypatch.setattr(
        reading, "findings", lambda *_: Spans.of(Finding.EARLY_RUN, [20], [22], 0.6)
    )
    for seconds, told in (60, [(25, 0.45), (45, 0.6)]), (30, [(25, 0.45), (30, 0.6)]):
        runs = mentions(followed(subject.ppg.values[: seconds * 125], 125, push_s=5), "run")
        assert [(now_s, round(row["confidence"], 2)) for now_s, row in runs] == told


def test_memory_stays_flat(subject):
    live, held = ppg2ecg.monitor(125), []
    live.push(subject.ppg.values)
    tracemalloc.start()
    try:
        for _ in range(14):
            live.push(subject.ppg.values)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] - held[3] < 100_000  # The samples between them take 3 MB, and the beats 0.3.


def test_any_pushes_will_do_until_it_has_finished():
    live = ppg2ecg.monitor(100)
    assert not len(live.push([]).beats) and live.push(1.0).rate_bpm is None
    assert "events: none" in repr(live.push([2, 3]).events)
    assert live.finish().time_s == 0.03
    with pytest.raises(InputError, match="has finished"):
        live.push([1.0])
    assert ppg2ecg.monitor(100).finish().time_s == 0
    with pytest.raises(InputError, match="sampled at 2 Hz"):
        ppg2ecg.monitor(2)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_command_prints_json_and_takes_a_bad_line_for_a_gap(cli, subject, monkeypatch, newline):
    values = subject.ppg.values[: 40 * 125]
    lines = [f"{x:.5f}" for x in values]
    lines[1000], lines[2000] = "ERR \xff", ""
    text = "\ufeff" + newline.join(lines)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    run = cli("monitor", "--fs", 125, "--model", "generic")
    rows = [json.loads(line) for line in run.out.splitlines()]
    beats, rates, ecg = ([x for x in rows if x["type"] == k] for k in ("beat", "rate", "ecg"))
    offline = ppg2ecg.detect_pulses(values, 125)
    np.testing.assert_allclose([x["time_s"] for x in beats], offline.time_s, atol=0.002)
    assert [x["label"] for x in beats] == offline.label.tolist()
    assert [x["time_s"] for x in rates] == list(range(1, 41)) and 50 < rates[-1]["rate_bpm"] < 100
    assert sum(len(x["ecg"]) for x in ecg) == len(values)
    assert all("not for diagnosis" in x["notice"] for x in ecg)
    assert run.err.count("Warning") == 1 and "Line 1001 ('ERR" in run.err


def test_input_with_no_number_is_refused(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("time,ppg\n0,512\n"))
    run = cli("monitor", "--fs", 125)
    assert run.status == 2 and "held no number" in run.err


def test_beats_are_printed_while_the_pipe_is_still_open(subject):
    command = [sys.executable, "-m", "ppg2ecg", "monitor", "--fs", "125"]
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, env=environment, **pipes) as process:
        process.stdin.write("".join(f"{x:.4f}\n" for x in subject.ppg.values[:1250]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["type"] in ("beat", "rate")
        process.communicate()
    assert process.returncode == 0
