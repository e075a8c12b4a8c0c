import numpy as np
import pytest

from ppg2ecg.evaluation.metrics import rho
from ppg2ecg.evaluation.shifted import best_shifts

FS = 100
TRUE = np.random.default_rng(0).normal(size=100 * FS)
ALL = np.ones(len(TRUE), bool)


def test_each_window_has_its_own_shift_and_a_short_last_one_joins_its_neighbour():
    inferred = np.concatenate([np.roll(TRUE, 20)[:3020], np.roll(TRUE, -35)[3020:]])
    windows = best_shifts(TRUE, inferred, FS, ALL)
    assert windows.shift_s.tolist() == [0.2, -0.35, -0.35]
    assert windows.end_s.tolist() == [30, 60, 100]
    assert windows.scores()["rho_shifted"] > 0.98


def test_it_is_the_best_of_the_plain_correlations_over_the_scored_samples():
    inferred = 3 + np.roll(TRUE, 7) + np.random.default_rng(1).normal(size=len(TRUE))
    inferred[500:900] = np.nan
    scored = ALL.copy()
    scored[:200] = scored[1500:1800] = scored[2900:] = False
    plain = [rho(TRUE[scored], np.roll(np.nan_to_num(inferred), k)[scored]) for k in range(-50, 51)]
    assert best_shifts(TRUE, inferred, FS, scored).rho == pytest.approx([max(plain)])


def test_a_shift_beyond_half_a_second_or_within_a_window_is_not_forgiven():
    assert best_shifts(TRUE, np.roll(TRUE, 51), FS, ALL).scores()["rho_shifted"] < 0.1
    jittering = np.where(np.arange(len(TRUE)) // FS % 2, np.roll(TRUE, 3), TRUE)
    scores = best_shifts(TRUE, jittering, FS, ALL).scores()
    assert scores["rho_shifted"] == pytest.approx(0.5, abs=0.05)


def test_a_declined_window_counts_as_zero():
    inferred = np.where(np.arange(9000) < 6000, TRUE[:9000], np.nan)
    scores = best_shifts(TRUE[:9000], inferred, FS, ALL[:9000], np.ones(9000)).scores()
    assert scores["rho_shifted"] == pytest.approx(2 / 3, abs=0.02)
    assert scores["shift_ms"] == 0
