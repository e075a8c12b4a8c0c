import numpy as np
import pytest
from scipy.signal import find_peaks

from ppg2ecg import detect_pulses, simulate, track_rate
from ppg2ecg.signal.filterbank import adaptive_filter


def test_the_band_follows_a_rising_rate_without_delay():
    t = np.arange(90 * 30) / 30
    pulse = np.sin(2 * np.pi * (1.1 * t + 0.008 * t**2))
    noisy = pulse + np.random.default_rng(0).normal(size=len(t))
    followed = adaptive_filter(noisy, 30, track_rate(noisy, 30))
    assert np.corrcoef(followed, pulse)[0, 1] > 0.92
    assert np.corrcoef(adaptive_filter(noisy, 30, 66.0), pulse)[0, 1] < 0.7


def test_harmonics_pass_when_asked_for():
    t = np.arange(60 * 30) / 30
    first, second = np.sin(2 * np.pi * 1.5 * t), 0.5 * np.sin(2 * np.pi * 3 * t)
    for harmonics, expected in ((1, first), (2, first + second)):
        out = adaptive_filter(first + second, 30, 90.0, harmonics=harmonics)
        assert out[200:-200] == pytest.approx(expected[200:-200], abs=0.1)


def test_a_narrow_band_hides_an_irregular_rhythm():
    ppg = simulate(120, fs=30, irregular=0.2).ppg.values
    narrow = adaptive_filter(ppg, 30, 72.0, width_bpm=5)
    true, flattened = (
        np.diff(detect_pulses(ppg, 30).time_s, 2).std(),
        np.diff(find_peaks(narrow)[0] / 30, 2).std(),
    )
    assert flattened < true / 2


def test_gaps_stay_and_no_rate_gives_nothing():
    x = np.sin(np.arange(900) / 4)
    x[300:400] = np.nan
    assert (np.isnan(adaptive_filter(x, 30, 72.0)) == np.isnan(x)).all()
    assert np.isnan(adaptive_filter(x, 30, np.nan)).all()
