"""What must not pass for a pulse, and what must not hide one."""

from dataclasses import replace

import numpy as np
import pytest

import rppg
from ppg2ecg.signal.rate.evidence import LEAST_EVIDENCE, StepSpectrogram
from rppg.methods.base import BLOOD, band
from rppg.methods.key_frames import without_key_steps
from rppg.methods.tracking import best_ridge_bpm, track_pulse
from rppg.parts import Part

TIMES = np.arange(1800) / 30
SKIN, FINGER = [180.0, 130.0, 110.0], [200.0, 30.0, 10.0]


def traces_of(rhythm, colour=SKIN, key_every=None):
    grain = 1e-4 * np.random.default_rng(0).normal(size=(len(rhythm), 4, 3))
    key = None if key_every is None else 1.0 * (np.arange(len(rhythm)) % key_every == 0)
    rgb = colour * (1 + grain - np.outer(rhythm, BLOOD)[:, None])
    return rppg.ColorTraces(TIMES[: len(rhythm)], rgb, np.ones(4), key=key)


def test_one_jolt_is_not_spread_over_the_key_frames():
    steps = np.random.default_rng(0).normal(size=(900, 1))
    steps[30] = 1000
    key = 1.0 * (np.arange(900) % 30 == 0)
    part = Part(np.ones((900, 1, 3)), 30, np.ones(1), np.ones((900, 1), bool), key=key)
    np.testing.assert_array_equal(without_key_steps(steps, part), steps)
    mended = without_key_steps(steps + 20 * key[:, None], part)
    assert np.abs(mended - steps)[1:].max() < 1


@pytest.mark.parametrize(("colour", "method"), [(SKIN, "auto"), (SKIN, "green"), (FINGER, "auto")])
def test_the_key_frames_own_rhythm_is_declined_by_name(colour, method):
    """The error drops over three frames, so mending the first leaves a rhythm."""
    sawtooth = 0.003 * np.interp(np.arange(900) % 25, [0, 2, 24], [0.6, 0, 1])
    assert rppg.extract(traces_of(sawtooth, colour), method=method).reliable
    pulse = rppg.extract(traces_of(sawtooth, colour, key_every=25), method=method)
    assert not pulse.reliable and "key frames" in pulse.verdict


@pytest.mark.parametrize("colour", [SKIN, FINGER])
def test_a_key_frame_that_is_a_little_darker_is_not_mended_into_a_pulse(colour):
    traces = traces_of(0.001 * (np.arange(1200) % 29 == 0), colour, key_every=29)
    part = Part(traces.rgb, 30, traces.area, np.ones((1200, 4), bool), key=traces.key)
    steps = np.diff(part.green, axis=0, prepend=part.green[:1])
    np.testing.assert_array_equal(without_key_steps(steps, part), steps)
    assert not rppg.extract(traces).reliable


@pytest.mark.parametrize("colour", [SKIN, FINGER])
def test_a_drift_that_moves_only_at_key_frames_is_no_pulse(colour):
    drift = 0.02 * np.sin(2 * np.pi * TIMES[:1200:29] / 14).repeat(29)[:1200]
    assert not rppg.extract(traces_of(drift, colour, key_every=29)).reliable


@pytest.mark.parametrize("multiple", [1, 2])
def test_a_pulse_at_the_key_frames_rate_shows_between_them(multiple):
    traces = traces_of(0.002 * np.sin(2 * np.pi * multiple * TIMES[:900]), key_every=30)
    assert rppg.extract(traces).rate_bpm == pytest.approx(60 * multiple, abs=1)


@pytest.mark.parametrize("seconds", [12, 20, 60])
def test_the_evidence_of_white_noise_is_centred_and_has_unit_spread(seconds):
    rng, evidence = np.random.default_rng(0), []
    for _ in range(80):
        steps = StepSpectrogram.of(np.cumsum(rng.normal(size=30 * seconds)), 30, white=True)
        evidence.append(steps.evidence(best_ridge_bpm(steps))[len(steps.time_s) // 2])
    assert -1 < np.mean(evidence) < 0.8 and np.std(evidence) < 1.2
    assert np.mean(np.array(evidence) > LEAST_EVIDENCE) < 0.02


def test_a_faint_wandering_pulse_is_followed_only_while_it_lasts():
    times = np.arange(3600) / 30
    bpm = 100 + 15 * np.sin(times / 6)
    steps = 0.55 * np.sin(np.cumsum(2 * np.pi * bpm / 1800)) * (times < 70)
    pulse = band(np.cumsum(steps + np.random.default_rng(1).normal(size=3600)), 30, (0.45, 6))
    track = track_pulse(pulse, 30, 10)
    error = np.abs(track.rate_bpm - np.interp(track.time_s, times, bpm))
    assert np.mean(error[track.time_s < 60] < 5) > 0.9
    assert np.isnan(track.rate_bpm[track.time_s > 85]).all()


def test_a_slow_sway_is_no_pulse_but_a_slow_heart_is(studio):
    assert not rppg.extract(traces_of(0.003 * np.sin(2 * np.pi * 38 / 60 * TIMES))).reliable
    subject = studio.subject(40, 38)
    assert studio.measure(studio.traces(subject), subject)["rate_error_bpm"] < 1


@pytest.mark.parametrize(("every", "frames", "background"), [(40, 1, 1), (70, 1, 0), (60, 9, 1)])
def test_steps_of_exposure_do_not_hide_the_pulse(studio, every, frames, background):
    subject, rng = studio.subject(30), np.random.default_rng(0)
    traces, index = studio.traces(subject, patches=8, noise=1e-3), np.arange(900)
    gain = np.cumsum((index % every < frames) * (-1) ** (index // every) * 0.1 / frames)[:, None]
    rgb = traces.rgb * np.exp(gain[..., None] * rng.uniform(0.7, 1.1, (8, 3)))
    metrics = studio.measure(
        replace(traces, rgb=rgb, light=background * gain.repeat(3, 1)), subject
    )
    assert metrics["rate_error_bpm"] < 1 and metrics["waveform_correlation"] > 0.8


def test_no_real_skin_crop_is_reliable_and_wrong(data):
    for row in (data / "skin-crops/rates.csv").read_text().split()[1:]:
        name, true = row.split(",")
        rate = rppg.extract(data / "skin-crops" / name, roi=(0, 0, 200, 200)).rate_bpm
        assert rate is None or abs(rate - float(true)) < 10


def test_a_rate_that_swings_is_not_taken_from_one_side_of_its_split_peak():
    time_s = np.arange(1800) / 30
    bpm = 94 + 10 * np.sin(2 * np.pi * time_s / 7)
    noise = np.random.default_rng(1).normal(size=len(time_s))
    track = track_pulse(np.sin(2 * np.pi * np.cumsum(bpm) / 1800) + noise, 30, 10.0)
    true = [bpm[abs(time_s - middle) < 5].mean() for middle in track.time_s]
    assert np.abs(track.rate_bpm - true).max() < 5
