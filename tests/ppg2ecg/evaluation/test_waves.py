import numpy as np
import pytest

from ppg2ecg.evaluation.metrics import WAVES, wave_masks, wave_scores
from ppg2ecg.simulation import simulate

SUBJECT = simulate(30, ectopic=0, noise=0.002)
ECG, R = SUBJECT.ecg.values, SUBJECT.labels["ecg"]


def test_each_wave_lies_in_its_own_window_and_the_windows_tile_the_cycles():
    masks = wave_masks(ECG, 250, R)
    for wave, lag_s in (("p", -0.15), ("qrs", -0.025), ("qrs", 0.03), ("t", 0.25)):
        assert masks[wave][np.round((R[1:-1] + lag_s) * 250).astype(int)].all()
    inner = slice(round(R[0] * 250), round(R[-1] * 250))
    assert np.all(sum(masks.values())[inner] == 1)
    assert masks["p"][inner].mean() == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize("declined", WAVES)
def test_a_declined_wave_costs_that_wave_alone_unless_it_is_not_scored(declined):
    spoiled = wave_masks(ECG, 250, R)[declined]
    scores = wave_scores(ECG, np.where(spoiled, np.nan, ECG), 250, R)
    for wave in WAVES:
        expected = (0, 1) if wave == declined else (1, 0)
        assert (scores[f"rho_{wave}"], scores[f"rrmse_{wave}"]) == pytest.approx(expected)
    early = SUBJECT.ecg.times < 15
    scores = wave_scores(ECG, np.where(spoiled & early, np.nan, ECG), 250, R, ~early)
    assert scores[f"rrmse_{declined}"] == 0


def test_no_beats_give_no_scores():
    assert np.isnan(list(wave_scores(ECG, ECG, 250, R[:0]).values())).all()
