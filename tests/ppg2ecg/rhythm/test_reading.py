import numpy as np
import pytest

from ppg2ecg import detect_events, simulate

FS = 100


def pulses(intervals_s, heights=1.0, seed=0):
    """A PPG with these intervals before its pulses, and the pulses' times."""
    times = np.cumsum(intervals_s)
    t = np.arange(round((times[-1] + 0.7) * FS)) / FS
    ppg = 0.05 * np.sin(1.5 * t) + 0.005 * np.random.default_rng(seed).normal(size=len(t))
    for time_s, height in zip(times, np.broadcast_to(heights, times.shape), strict=True):
        near = slice(round(time_s * FS), round((time_s + 2) * FS))
        age = np.maximum(t[near] - time_s, 0) / 0.14
        ppg[near] += height * (age**3 * np.exp(3 - 3 * age) + 0.25 * np.exp(-((age - 2.8) ** 2)))
    return ppg, times


def amid_sinus(intervals_s, heights=1.0):
    """The events of some intervals that come after 40 s at 75 bpm, and before 40 s more."""
    sinus = 0.8 + 0.015 * np.sin(np.arange(50) * 1.3)
    sizes = np.r_[np.ones(50), np.broadcast_to(heights, len(intervals_s)), np.ones(50)]
    return detect_events(pulses(np.r_[sinus, intervals_s, sinus], sizes)[0], FS)


@pytest.mark.parametrize("seed", range(4))
def test_a_sinus_rhythm_has_no_events(seed):
    assert len(detect_events(simulate(120, fs=FS, ectopic=0, seed=seed))) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "length_s", "beside"),
    [
        ("pause", 4, ()),
        ("pause", 9, ()),
        ("pause", 70, ()),
        ("slow", 40, ()),
        ("fast", 60, ("run",)),
        ("irregular", 90, ("premature", "run", "fast")),
        ("bigeminy", 30, ("premature", "slow")),
        ("run", 3, ("fast",)),
        ("run", 15, ("fast",)),
        ("noise", 20, ()),
    ],
)
def test_each_episode_is_found_where_it_lies(kind, length_s, beside, seed):
    episode = (60, 60 + length_s, kind)
    events = detect_events(
        simulate(120 + length_s, fs=FS, ectopic=0, episodes=[episode], seed=seed)
    )
    np.testing.assert_allclose(
        events.spans(kind), [episode[:2]], atol=12 if kind == "irregular" else 4
    )
    assert set(events.kind) <= {kind, *beside}
    assert events.confidence[events.kind == kind] >= 0.5


def test_a_pause_is_found_as_the_record_ends():
    recording = simulate(80, fs=50, ectopic=0, episodes=[(55, 70, "pause")]).crop(0, 60)
    events = detect_events(recording)
    assert events.kind.tolist() == ["pause"]
    assert events.end_s[0] == pytest.approx(60, abs=0.05)


def test_each_pause_between_rare_escape_beats_is_found():
    events = amid_sinus([5.0] * 6)
    assert events.burden("pause") * np.ptp(events.span_s) == pytest.approx(30, abs=1)
    assert "noise" not in events.kind


@pytest.mark.parametrize("fault", ["missing", "zero", "held", "square wave", "ambient light"])
def test_a_sensor_that_comes_off_is_no_pause(fault):
    ppg, off = simulate(120, fs=FS, ectopic=0).ppg.values, slice(60 * FS, 70 * FS)
    hiss = 0.01 * np.random.default_rng(0).normal(size=10 * FS)
    square = 2.0 + (np.arange(10 * FS) % 25 < 12)
    lines = {"missing": np.nan, "zero": 0, "held": ppg[60 * FS], "square wave": square}
    ppg[off] = {**lines, "ambient light": hiss}[fault]
    events = detect_events(ppg, FS)
    assert events.kind.tolist() == ["noise"]
    np.testing.assert_allclose(events.spans("noise"), [[60, 70]], atol=2)
    assert ("missing" in events.detail[0]) == (fault == "missing")


def test_pulses_that_shrink_but_keep_time_are_no_run():
    assert len(amid_sinus([0.8] * 8, 0.35)) == 0


@pytest.mark.parametrize(
    "ppg",
    [
        np.zeros(6000),
        np.full(6000, np.nan),
        np.random.default_rng(0).normal(size=6000),
        np.random.default_rng(0).normal(size=6000).cumsum(),
    ],
    ids=["flat", "missing", "white noise", "drift"],
)
def test_a_record_with_no_pulse_is_all_noise(ppg):
    events = detect_events(ppg, FS)
    assert events.spans("noise").tolist() == [[0, 60]]
    assert (len(events), events.readable) == (1, 0)


def test_a_silence_of_minutes_is_no_sure_pause():
    events = detect_events(simulate(420, fs=FS, ectopic=0, episodes=[(60, 360, "pause")]))
    assert (events.confidence[events.kind == "pause"] < 0.5).all()
    assert events.burden("noise") > 0.7


def test_premature_beats_are_found_one_by_one():
    recording = simulate(300, fs=FS, ectopic=0.05)
    events, true_s = detect_events(recording), recording.labels["premature"]
    np.testing.assert_allclose(events.spans("premature")[:, 0], true_s + 0.2, atol=0.15)


@pytest.mark.parametrize(
    ("intervals_s", "heights", "details"),
    [
        ([0.52, 1.08] * 8, [0.6, 1] * 8, {"early pulse": 8, "bigeminy": 1}),
        ([0.52, 1.08, 0.8] * 8, [0.6, 1, 1] * 8, {"early pulse": 8, "trigeminy": 1}),
        ([0.52, 0.52, 1.36], [0.6, 0.6, 1], {"early pulse": 2}),
        (
            [0.52, 1.08, 1.6, 0.52, 1.08],
            [0.6, 1, 1, 0.6, 1],
            {"early pulse": 2, "one pulse missing": 1, "bigeminy": 1},
        ),
        ([1.6], 1, {"one pulse missing": 1}),
        ([0.4] * 4 + [1.0], 1, {"early pulses": 1}),
        ([0.5] + [0.4] * 4 + [0.9], [0.4, 0.1, 0.1, 0.3, 0.1, 1], None),
    ],
    ids=["bigeminy", "trigeminy", "couplet", "pulseless", "missing", "early run", "weak run"],
)
def test_patterns_of_early_beats_are_named(intervals_s, heights, details):
    events = amid_sinus(intervals_s, heights)
    if details is None:
        assert "run" in events.kind
    else:
        found = dict(zip(*np.unique(events.detail, return_counts=True), strict=True))
        assert found == details


@pytest.mark.parametrize("after_s", [1.08, 0.88], ids=["ventricular", "atrial"])
def test_frequent_premature_beats_are_not_irregular(after_s):
    rng = np.random.default_rng(1)
    beats = [[0.52, after_s] if early else [0.8] for early in rng.random(150) < 0.35]
    intervals_s = np.concatenate(beats)
    events = amid_sinus(intervals_s * np.exp(0.02 * rng.normal(size=len(intervals_s))))
    assert "irregular" not in events.kind
    assert len(events.spans("premature")) >= 0.9 * np.count_nonzero(intervals_s == 0.52)


def test_a_deep_breath_that_speeds_and_shrinks_the_pulses_is_no_run():
    intervals_s = [0.86, 0.9, 0.78, 0.74, 0.63, 0.62, 0.61, 0.63, 0.7, 0.85]
    assert "run" not in amid_sinus(intervals_s, [1, 1, 0.9, 0.9, 0.57, 0.5, 0.55, 0.6, 0.8, 1]).kind


@pytest.mark.parametrize("seed", range(3))
def test_marked_sinus_arrhythmia_is_no_sure_finding(seed):
    rng = np.random.default_rng(seed)
    breath = np.cos(np.cumsum(rng.uniform(1.3, 1.9, 120)))
    intervals_s = np.exp(0.17 * breath + 0.03 * rng.normal(size=120))
    events = detect_events(pulses(intervals_s, intervals_s)[0], FS)
    assert not (events.confidence >= 0.5).any()


def test_deep_breathing_and_a_gradual_rise_are_no_arrhythmia():
    assert len(amid_sinus(0.8 * np.exp(0.15 * np.sin(np.arange(100) * 1.1)))) == 0
    rise = np.linspace(0.8, 0.4, 80)
    assert amid_sinus(np.r_[rise, rise[::-1]]).kind.tolist() == ["fast"]


@pytest.mark.parametrize(
    ("kind", "length_s", "limit"),
    [
        ("pause", 4, {"pause_s": 6}),
        ("slow", 30, {"slow_bpm": 30}),
        ("fast", 30, {"fast_bpm": 170}),
        ("run", 2, {"run_beats": 12}),
        ("irregular", 60, {"irregular_s": 100}),
    ],
)
def test_each_threshold_decides_its_kind(kind, length_s, limit):
    recording = simulate(130, fs=FS, ectopic=0, episodes=[(40, 40 + length_s, kind)])
    assert kind in detect_events(recording).kind
    assert kind not in detect_events(recording, **limit).kind


def test_how_early_a_premature_pulse_comes_can_be_set():
    ppg = pulses(np.r_[[0.8] * 30, 0.6, 1.0, [0.8] * 30])[0]
    assert detect_events(ppg, FS).kind.tolist() == ["premature"]
    assert len(detect_events(ppg, FS, premature_share=0.3)) == 0


def test_a_pulse_that_fails_before_the_line_goes_flat_may_be_a_pause():
    ppg = simulate(120, fs=FS, ectopic=0, episodes=[(53, 61, "run")]).ppg.values
    ppg[60 * FS :] = 0
    events = detect_events(ppg, FS)
    assert {"run", "noise", "pause"} <= set(events.kind)
    assert events.confidence[events.kind == "pause"] < 0.5
    assert "pause" not in detect_events(ppg, FS, least_confidence=0.5).kind


def test_a_fast_rate_is_held_through_noise_but_not_through_a_gap():
    shaken = simulate(140, fs=FS, rate_bpm=130, ectopic=0, episodes=[(60, 80, "noise")])
    events = detect_events(shaken)
    assert events.kind.tolist() == ["fast", "noise"]
    assert events.confidence[0] < 0.9
    shaken.ppg.values[60 * FS : 80 * FS] = np.nan
    assert detect_events(shaken).kind.tolist() == ["fast", "noise", "fast"]
