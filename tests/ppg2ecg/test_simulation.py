import warnings

import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import InputError, simulate


def test_strangers_score_as_poorly_as_real_ones():
    people = [simulate(60, fs=125, ectopic=0, seed=seed) for seed in range(1, 10)]
    model = ppg2ecg.fit(people[:5])
    with warnings.catch_warnings(action="ignore", category=ppg2ecg.SignalWarning):
        scores = [ppg2ecg.evaluate(person, model).scores["ridge"]["rho"] for person in people[5:]]
    assert np.mean(scores) < 0.3
    assert ppg2ecg.evaluate(people[-1]).scores["ridge"]["rho"] > 0.85


@pytest.mark.parametrize(("kind", "bpm"), [("slow", 36), ("fast", 155), ("run", 170)])
def test_an_episode_has_its_rate_and_ends(kind, bpm):
    r_s = simulate(90, fs=50, ectopic=0, episodes=[(30, 60, kind)]).labels["ecg"]
    assert 60 / np.diff(r_s[(r_s > 33) & (r_s < 59)]).mean() == pytest.approx(bpm, rel=0.06)
    assert 60 / np.diff(r_s[r_s > 63]).mean() == pytest.approx(72, rel=0.06)


def test_every_second_beat_of_bigeminy_is_premature():
    labels = simulate(60, fs=50, ectopic=0, episodes=[(0, 60, "bigeminy")]).labels
    assert len(labels["premature"]) == pytest.approx(len(labels["ecg"]) / 2, abs=1)


def test_movement_leaves_the_ecg_alone():
    still, moved = simulate(20, fs=50), simulate(20, fs=50, episodes=[(5, 10, "noise")])
    np.testing.assert_array_equal(still.ecg.values, moved.ecg.values)
    assert np.flatnonzero(still.ppg.values != moved.ppg.values)[[0, -1]].tolist() == [250, 499]


@pytest.mark.parametrize("episode", [(5, 10, "flutter"), (10, 5, "pause")])
def test_an_impossible_episode_is_refused(episode):
    with pytest.raises(InputError, match="episode"):
        simulate(20, episodes=[episode])
