from functools import partial

import numpy as np
import pytest

from ppg2ecg import Beats, detect_pulses, simulate
from ppg2ecg.evaluation.agreement import beat_errors

NAMES = ("local-maximum", "slope-sum", "adaptive-slope-sum", "two-window")
LI_DETECTORS = {name: partial(detect_pulses, detector=name) for name in NAMES}

each_detector = pytest.mark.parametrize("detect", LI_DETECTORS.values(), ids=LI_DETECTORS)


def errors(recording, beats):
    peaks = recording.labels["ppg"]
    return beat_errors(Beats(peaks, np.ones(len(peaks)), np.arange(len(peaks)) == 0), beats)


@each_detector
@pytest.mark.parametrize("bpm", [55, 80, 140])
def test_every_peak_is_found_between_the_frames_of_a_video(detect, bpm):
    recording = simulate(60, fs=30, rate_bpm=bpm, ectopic=0)
    found = errors(recording, detect(recording.ppg.values, 30))
    assert found.correct_percent > 96
    assert found.incorrect_percent < 4
    assert found.interval_error_ms < 20


def test_the_adaptive_window_keeps_up_where_the_fixed_one_spans_a_beat():
    recording = simulate(60, fs=60, rate_bpm=200, ectopic=0, noise=0.05)
    fixed, adaptive = (
        errors(recording, LI_DETECTORS[name](recording.ppg.values, 60))
        for name in ("slope-sum", "adaptive-slope-sum")
    )
    assert adaptive.correct_percent > 96
    assert adaptive.prv_error_ms < fixed.prv_error_ms / 2


@each_detector
def test_gain_and_polarity_do_not_matter(detect):
    ppg = simulate(40, fs=50).ppg.values
    assert detect(900 - 300 * ppg, 50).time_s == pytest.approx(detect(ppg, 50).time_s, abs=1e-3)


@each_detector
def test_no_interval_spans_a_gap(detect):
    ppg = simulate(40, fs=50, ectopic=0).ppg.values
    ppg[1000:1050] = np.nan
    beats = detect(ppg, 50)
    assert beats.follows_gap.sum() == 2
    assert np.nanmax(beats.intervals_s) < 1.1


@each_detector
def test_nothing_is_trusted_in_noise_or_a_flat_line(detect):
    assert len(detect(np.ones(1000), 50)) == len(detect([], 50)) == 0
    assert (detect(np.random.default_rng(0).normal(size=3000), 50).quality < 0.5).all()
