import numpy as np
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.signal.detrend import cutoff_of, detrend

X = np.random.default_rng(0).normal(size=400).cumsum()


def test_matches_the_closed_form_of_eq_5_12():
    second = np.diff(np.eye(len(X)), 2, axis=0)
    trend = np.linalg.solve(np.eye(len(X)) + 500**2 * second.T @ second, X)
    np.testing.assert_allclose(detrend(X, 300, cutoff_of(500**2, 300)), X - trend, atol=1e-6)


@pytest.mark.parametrize("fs", [30, 125, 1000])
@pytest.mark.parametrize(("hz", "kept"), [(0.1, 0.0016), (0.5, 0.5), (2.5, 0.9984)])
def test_the_cutoff_means_the_same_at_every_rate(fs, hz, kept):
    wave = np.sin(2 * np.pi * hz * np.arange(60 * fs) / fs)
    middle = slice(20 * fs, 40 * fs)
    np.testing.assert_allclose(detrend(wave, fs, 0.5)[middle], kept * wave[middle], atol=2e-3)


def test_an_offset_of_adc_counts_costs_no_precision():
    np.testing.assert_allclose(detrend(X + 2**23, 300, 0.5), detrend(X, 300, 0.5), atol=1e-6)


@pytest.mark.parametrize("short", [1, 2, 3, 4])
def test_each_stretch_between_gaps_stands_alone(short):
    x = X.copy()
    x[200:210] = x[210 + short] = np.nan
    result = detrend(x, 30, 0.5)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(x))
    np.testing.assert_array_equal(result[:200], detrend(X[:200], 30, 0.5))


@pytest.mark.parametrize("cutoff_hz", [0, -1, 15, np.nan])
def test_refuses_an_impossible_cutoff(cutoff_hz):
    with pytest.raises(InputError, match="cutoff_hz"):
        detrend(X, 30, cutoff_hz)
