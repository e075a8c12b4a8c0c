"""The default method's accuracy, and its verdicts."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import ppg2ecg
import rppg
from ppg2ecg import InputError, SignalWarning
from rppg.methods.base import BLOOD
from rppg.simulation import SCENES


@pytest.mark.parametrize("name", ["motion", "flicker", "dark skin", "low light", "all four"])
def test_hard_scenes(studio, name):
    subject = studio.subject(20, 84, seed=7)
    video = rppg.simulate_frames(subject.ppg, replace(SCENES[name], size=(220, 240)), seed=7)
    assert studio.measure(video, subject)["rate_error_bpm"] < 2


@pytest.mark.parametrize("scene", [{}, {"flicker": 0.03}, {"motion": 0.1}])
def test_a_photograph_is_unreliable_and_has_no_rate(studio, scene):
    pulse = rppg.extract(studio.film(studio.subject(20), strength=0, **scene))
    assert not pulse.reliable and pulse.rate_bpm is None and pulse.prv.mean_rate_bpm is None
    assert np.isnan(pulse.rate.rate_bpm).all() and not pulse.beats.quality.any()
    with pytest.raises(InputError, match="unreliable"):
        pulse.reconstruct(None)


@pytest.mark.parametrize("method", rppg.METHODS)
def test_a_frozen_picture_is_unreliable(method):
    traces = rppg.ColorTraces(np.arange(400) / 30, np.full((400, 4, 3), 99.0), np.ones(4))
    assert "does not change" in rppg.extract(traces, method=method).verdict


def without_pulse(studio, rhythm, **fields):
    grain = 1e-4 * np.random.default_rng(0).normal(size=(len(rhythm), 8, 3))
    rgb = [180.0, 130.0, 110.0] * (1 + grain + rhythm[:, None])
    return rppg.ColorTraces(np.arange(len(rhythm)) / 30, rgb, np.ones(8), **fields)


def test_light_on_the_face_alone_is_not_taken_for_a_pulse(studio):
    pulse = rppg.extract(without_pulse(studio, 0.01 * np.sin(np.arange(600) / 4)[:, None]))
    assert not pulse.reliable and "change of light" in pulse.verdict


def test_the_head_s_rhythm_is_a_pulse_only_if_it_has_the_colour_of_blood(studio):
    phase = np.arange(900) / 4
    sway = np.outer(np.sin(phase), [0.05, 0, 0, 0])
    drifting = 0.003 * np.sin(phase + np.arange(900) / 140)
    shade, blood = (
        rppg.extract(without_pulse(studio, np.outer(drifting, colour), motion=sway))
        for colour in ([0.8, 1.0, 1.2], BLOOD)
    )
    assert not shade.reliable and "head's motion" in shade.verdict and not shade.lamp_bpm
    assert blood.rate_bpm == pytest.approx(73.6, abs=1)


def test_a_wandering_pulse_is_kept(data):
    assert rppg.extract(data / "ubfc/subject4/vid.mp4", end_s=30).reliable


def test_a_short_clip_is_kept(data):
    pulse = rppg.extract(data / "ubfc/subject16/vid.mp4", start_s=20, end_s=40)
    assert pulse.rate_bpm == pytest.approx(95, abs=2)


def test_a_slow_wave_is_not_taken_for_the_pulse(data):
    """The true rate is 111 bpm, while a slow wave at 46 bpm draws the tracker."""
    pulse = rppg.extract(data / "ubfc/subject8/vid.mp4", start_s=20, end_s=40)
    assert not (np.abs(pulse.rate.rate_bpm - 111) > 10).any()


def test_sides_with_nothing_in_common_are_named(studio):
    pulse = rppg.extract(studio.film(studio.subject(20), strength=0))
    assert "nothing in common" in pulse.verdict


@pytest.mark.parametrize("method", ["auto", "green", "pos"])
def test_a_picture_that_the_codec_holds_still_is_unreliable(studio, method):
    traces = without_pulse(studio, 0.003 * np.outer(np.sin(np.arange(900) / 6), BLOOD))
    assert rppg.extract(traces, method=method).reliable
    held = replace(traces, rgb=traces.rgb[::12].repeat(12, axis=0))
    assert "stands still" in rppg.extract(held, method=method).verdict


def test_a_rhythm_that_green_does_not_show_is_no_pulse(studio):
    tint = 0.003 * np.outer(np.sin(np.arange(900) / 4), [-1.0, 0.0, -1.0])
    sway = 1e-4 * np.random.default_rng(0).normal(size=(900, 4))
    assert "hardly shows in green" in rppg.extract(without_pulse(studio, tint, motion=sway)).verdict


def test_key_frames_are_not_taken_for_a_pulse(studio):
    since = np.arange(900) % 25
    traces = without_pulse(studio, 2e-4 * np.outer(since, BLOOD))
    assert rppg.extract(traces).rate_bpm == pytest.approx(72, abs=1)
    assert not rppg.extract(replace(traces, key=1.0 * (since == 0))).reliable


def test_the_background_clears_flicker_from_grey_video(studio):
    subject = studio.subject()
    video = studio.film(subject, size=(320, 160), grey=True, flicker=0.03)
    assert studio.measure(video, subject)["rate_error_bpm"] < 1


def test_a_background_of_skin_does_not_cancel_the_pulse(studio):
    subject = studio.subject()
    traces = studio.traces(subject, patches=4)
    traces = replace(traces, light=np.log(traces.rgb.mean(axis=1)))
    assert studio.measure(traces, subject)["waveform_correlation"] > 0.98


def test_noisy_and_dead_patches_get_no_weight(studio):
    traces = studio.traces(studio.subject(), patches=6, noise=np.c_[[1e-3] * 5 + [3e-2]])
    traces.rgb[:, 0] = 255
    weights = rppg.extract(traces).weights
    assert weights[0] == 0 and weights[5] < 0.01 and weights.sum() == pytest.approx(1)


def test_a_clip_shorter_than_the_window_gets_one_rate(studio):
    with pytest.warns(SignalWarning, match="shorter than the 10 s window"):
        pulse = rppg.extract(studio.traces(studio.subject(7)))
    assert pulse.rate.rate_bpm == pytest.approx([75], abs=3)
    assert "too short" in pulse.prv.reasons["rmssd_ms"]


@settings(max_examples=5)
@given(st.floats(1e-3, 300), st.floats(0, 1e4))
def test_gain_and_start_time_change_nothing(studio, gain, start_s):
    traces = studio.traces(studio.subject())
    other = rppg.extract(replace(traces, rgb=gain * traces.rgb, time_s=traces.time_s + start_s))
    plain = rppg.extract(traces)
    assert other.ppg.values == pytest.approx(plain.ppg.values, abs=1e-3)
    assert other.beats.time_s - start_s == pytest.approx(plain.beats.time_s, abs=1e-3)
    assert other.cycles().start_s - start_s == pytest.approx(plain.cycles().start_s, abs=1e-3)


def test_long_traces_join_without_seams_in_bounded_memory(studio):
    def run(seconds):
        subject = studio.subject(seconds, fs=50)
        traces = studio.traces(subject, patches=48, noise=1e-3)
        tracemalloc.start()
        pulse = rppg.extract(traces)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert pulse.rate.time_s == pytest.approx(np.arange(5, seconds - 4))
        return peak, rppg.score(pulse, subject).metrics

    run(12)
    (short, _), (long, metrics) = run(80), run(400)
    assert long < 1.2 * short
    assert metrics["waveform_correlation"] > 0.98 and metrics["correct_percent"] > 99.5


def assert_rhythm_survives(studio, subject, video):
    pulse = rppg.extract(video)
    score = rppg.score(pulse, subject)
    true = ppg2ecg.measure_prv(score.truth.beats)
    assert true.rmssd_ms > 100
    assert pulse.prv.rmssd_ms == pytest.approx(true.rmssd_ms, rel=0.15)
    assert score.metrics["interval_error_ms"] < 15


def test_an_irregular_rhythm_is_not_flattened(studio):
    subject = studio.subject(40, irregular=0.2)
    assert_rhythm_survives(studio, subject, studio.traces(subject))


def test_real_atrial_fibrillation_is_not_flattened(studio, data):
    record = ppg2ecg.read(next(data.glob("perform-af/*/*_af_003.hea")))
    subject = ppg2ecg.Recording(record.ppg.crop(0, 40))
    assert_rhythm_survives(studio, subject, studio.film(subject))


def test_the_ubfc_clips(data):
    clips = sorted(data.glob("ubfc/*/vid.mp4"))
    scores = [
        rppg.score(rppg.extract(path), rppg.read_reference(path.with_name("ground_truth.txt")))
        for path in clips
    ]
    assert np.mean([score.metrics["rate_error_bpm"] for score in scores]) <= 2.0
    assert np.mean([score.metrics["waveform_correlation"] for score in scores]) >= 0.65


def test_the_ubfc_trace(studio, data):
    reference = rppg.read_reference(data / "ubfc/subject10/ground_truth.txt")
    metrics = studio.measure(data / "ubfc-trace/subject10_rgb.csv", reference)
    assert metrics["waveform_correlation"] >= 0.79 and metrics["interval_error_ms"] <= 19
