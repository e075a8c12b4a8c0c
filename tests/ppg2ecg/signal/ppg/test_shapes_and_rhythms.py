"""Pulses from a generator of their own, which the pulse train's weights were not learned on."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

from ppg2ecg import detect_pulses, measure_prv, simulate, track_rate

FS = 100
TIME_S = np.arange(62 * FS) / FS


def train(pattern_s, heights=(1.0,), second=(0.0, 0.0), seed=0):
    """A minute of pulses and their times. `second` is the delay and height of a second wave."""
    rng = np.random.default_rng(seed)
    intervals = np.resize(pattern_s, 300) * (1 + 0.03 * rng.normal(size=300))
    times = 0.5 + np.r_[0, np.cumsum(intervals)]
    times, pace = times[times < 60.5], min(np.mean(pattern_s) / 0.7, 1) ** 0.6

    def wave(age_s):
        age = np.maximum(age_s, 0) / pace
        return (1 - np.exp(-((age / 0.11) ** 2))) * np.exp(-age / 0.28)

    x = sum(
        height * (wave(TIME_S - t) + second[1] * wave(TIME_S - t - second[0]))
        for t, height in zip(times, np.resize(heights, len(times)), strict=True)
    )
    return x + 0.003 * rng.normal(size=len(x)), times


def assert_found(x, times, rate=True):
    beats = detect_pulses(x, FS)
    assert len(beats) == pytest.approx(len(times), abs=2)
    assert (beats.quality >= 0.5).mean() > 0.93
    if rate:
        true_bpm = 60 / np.diff(times).mean()
        assert np.nanmedian(track_rate(x, FS).rate_bpm) == pytest.approx(true_bpm, rel=0.06)
        assert measure_prv(beats).mean_rate_bpm == pytest.approx(true_bpm, rel=0.06)


@pytest.mark.parametrize("bpm", [28, 40, 120, 200, 230])
def test_slow_and_fast_pulses(bpm):
    assert_found(*train([60 / bpm]))


@pytest.mark.parametrize("height", [0.35, 0.7])
@pytest.mark.parametrize("pattern_s", [(0.46, 1.1), (0.6, 1.3), (0.46, 1.1, 0.78)])
def test_weak_early_pulses_count_and_the_rate_does_not_halve(pattern_s, height):
    assert_found(*train(pattern_s, (1, height, 1)[: len(pattern_s)]))


@pytest.mark.parametrize(("period_s", "delay_s"), [(0.65, 0.28), (0.8, 0.36), (1.1, 0.33)])
def test_a_tall_dicrotic_wave_is_no_pulse(period_s, delay_s):
    assert_found(*train([period_s], second=(delay_s, 0.5)))


@pytest.mark.parametrize(("order", "period_s"), [(1, 1.1), (2, 1.1), (2, 1.4)])
def test_the_recovery_of_a_high_pass_is_no_pulse(order, period_s):
    x, times = train([period_s])
    assert_found(sosfilt(butter(order, 0.5, "highpass", fs=FS, output="sos"), x), times)


@pytest.mark.parametrize("noise", [0.001, 0.01])
def test_an_asystole_has_no_pulse(noise):
    x, _ = train([0.8])
    x[3000:4200] = x[3000] * np.exp(-np.arange(1200) / 30)
    found = detect_pulses(x + noise * np.random.default_rng(1).normal(size=len(x)), FS)
    assert (found.quality[(found.time_s > 30.3) & (found.time_s < 41.9)] < 0.2).all()


@pytest.mark.parametrize(
    "line",
    [
        np.round(TIME_S * 3) % 2,
        np.sin(2 * np.pi * 6.25 * TIME_S),
        0.01 * TIME_S,
        np.repeat(np.random.default_rng(0).normal(size=62), FS),
    ],
    ids=["dither", "ripple", "ramp", "held readings"],
)
def test_a_line_with_no_pulse_has_no_clean_one(line):
    assert not (detect_pulses(500 + line, FS).quality >= 0.5).any()


def rmssd_ms(times):
    return 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))


def test_the_peak_does_not_hop_between_two_humps():
    x, times = train([0.8], second=(0.16, 0.3))
    beats = detect_pulses(x + 0.3 * np.sin(1.6 * TIME_S), FS)
    beats = beats[beats.quality >= 0.5]
    assert np.std(np.diff(beats.time_s - beats.upstroke_s)) < 0.025  # The humps lie 0.1 s apart.
    assert measure_prv(beats).rmssd_ms == pytest.approx(rmssd_ms(times), rel=0.05)


def test_a_diastolic_hump_that_outgrows_the_systolic_one_is_not_the_peak():
    shapes = [0, 1, 0.95, 0.9], [0, 0, 0, 0.25]
    pulse, hump = (np.interp(TIME_S, [0.1, 0.2, 0.34, 0.5], y, period=0.9) for y in shapes)
    beats = detect_pulses(gaussian_filter1d(pulse + hump * TIME_S / 60, 2), FS)
    assert np.mean(beats.quality >= 0.5) > 0.9
    assert np.abs(beats.time_s[1:-1] % 0.9 - 0.23).max() < 0.03


def test_the_peak_of_a_slow_round_pulse_is_its_top():
    beats = detect_pulses(np.cos(2 * np.pi * TIME_S / 1.4), FS)
    assert len(beats) > 0.9 * TIME_S[-1] / 1.4
    assert np.abs((beats.time_s[1:-1] + 0.7) % 1.4 - 0.7).max() < 0.02


@pytest.mark.parametrize("held_s", [0.5, 0.8, 1.2])
def test_a_sensor_that_stalls_does_not_inflate_rmssd(held_s):
    x, times = train([0.8])
    for start in range(700, 5500, 1130):
        x[start : start + round(held_s * FS)] = x[start]
    assert measure_prv(detect_pulses(x, FS)).rmssd_ms == pytest.approx(rmssd_ms(times), rel=0.15)


def test_pulses_that_are_lost_do_not_inflate_rmssd():
    x, times = train([0.8], heights=[1] * 12 + [0])
    prv = measure_prv(detect_pulses(x, FS))
    assert prv.n_miscounted == len(times) // 13
    assert prv.rmssd_ms == pytest.approx(rmssd_ms(times), rel=0.15)


@pytest.mark.parametrize("fault", ["zeros", "spikes", "settling"])
def test_wrong_samples_among_raw_counts_cost_no_beat(fault):
    x, times = train([0.8])
    x = 40_000 + 300 * x
    if fault == "zeros":
        x[np.random.default_rng(0).random(len(x)) < 0.01] = 0
    elif fault == "spikes":
        x[(np.arange(len(x)) + 77) % 200 < 4] += 2000
    else:
        x, times = np.r_[9000, x[1:600]], times[times < 5.9]
    beats = detect_pulses(x, FS)
    assert (beats.label == "normal").sum() == pytest.approx(len(times), abs=1)
    assert "premature" not in beats.label


def test_a_swell_far_larger_than_the_pulse_does_not_move_its_peak():
    x, _ = train([0.8])
    plain, swollen = (detect_pulses(x + k * np.sin(0.5 * TIME_S), FS).time_s[:70] for k in (0, 20))
    assert np.abs(swollen - plain).max() < 0.04


def test_fast_breaths_as_large_as_the_pulse_hardly_move_its_peak():
    x, _ = train([0.8])
    breaths = np.ptp(x) * np.sin(2 * np.pi * TIME_S / 3)
    plain, swollen = (detect_pulses(x + k * breaths, FS).time_s[3:70] for k in (0, 0.7))
    assert np.std(swollen - plain) < 0.006


@pytest.mark.parametrize("rate_bpm", [30, 35, 40])
def test_a_slow_pulses_shoulder_is_no_beat(rate_bpm):
    subject = simulate(100, fs=FS, rate_bpm=rate_bpm, ectopic=0, seed=9)
    assert len(detect_pulses(subject)) == pytest.approx(len(subject.labels["ppg"]), abs=2)
