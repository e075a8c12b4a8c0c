from dataclasses import replace

import numpy as np
import pytest

from ppg2ecg.evaluation.clinical import MEASURES, Paired, agreement, compare_measures, measure_beats
from ppg2ecg.io import read
from ppg2ecg.signal.filters import reference_ecg
from ppg2ecg.simulation import simulate

SUBJECT = simulate(60, ectopic=0, noise=0.005)
TRUE = replace(SUBJECT.ecg, values=reference_ecg(SUBJECT.ecg.values, 250))


def test_measures_are_those_of_the_simulated_subject():
    found = measure_beats(TRUE).values
    assert np.nanmedian(found["rr"]) == pytest.approx(
        1000 * np.median(np.diff(SUBJECT.labels["ecg"])), abs=3
    )
    assert 120 < np.nanmedian(found["pr"]) < 180
    assert 70 < np.nanmedian(found["qrs"]) < 120
    assert 340 < np.nanmedian(found["qt"]) < 420


def test_a_late_copy_agrees_in_every_measure():
    compared = compare_measures(TRUE, {"copy": replace(TRUE, start_s=0.04)})["copy"]
    for measure in MEASURES:
        found = agreement([compared[measure]])
        assert found.beats > 65
        assert (found.lower, found.upper, found.within_r) == pytest.approx((0, 0, 1), abs=1e-6)


def test_declined_spans_and_artifacts_are_left_out():
    declined = replace(TRUE, values=np.where(TRUE.times < 20, np.nan, TRUE.values))
    compared = compare_measures(TRUE, {"model": declined}, artifacts=np.array([[40.0, 60]]))
    r = SUBJECT.labels["ecg"]
    assert len(compared["model"]["qrs"]) == pytest.approx(np.sum((r > 20) & (r < 40)), abs=1)


def test_remembering_shows_between_subjects_and_following_within():
    rng = np.random.default_rng(0)
    subjects = [level + rng.normal(0, 5, 500) for level in (350, 400, 450)]
    remembered = agreement([Paired(x, np.full(500, x.mean())) for x in subjects])
    assert (remembered.within_r, remembered.between_r) == pytest.approx((0, 1), abs=0.01)
    assert (remembered.lower, remembered.upper) == pytest.approx((-9.8, 9.8), abs=0.5)
    followed = agreement([Paired(x, x + 7) for x in subjects])
    assert (followed.within_r, followed.bias, followed.median_error) == pytest.approx((1, 7, 7))


def test_averaging_takes_whole_groups():
    averaged = Paired(np.arange(7.0), np.ones(7)).averaged(3)
    assert (list(averaged.true), list(averaged.inferred)) == ([1, 4], [1, 1])


def test_too_few_beats_give_no_figures():
    found = agreement([Paired(np.arange(3.0), np.arange(3.0))])
    assert found.beats == 3
    assert np.isnan(found.bias)


def test_a_pr_interval_is_found_in_sinus_rhythm_and_seldom_in_fibrillation(data):
    def has_pr(path):
        ecg = read(path).split()[1].ecg
        found = measure_beats(replace(ecg, values=reference_ecg(ecg.values, ecg.fs)))
        return np.isfinite(found.values["pr"]).mean() > 0.5

    af, sinus = (
        [has_pr(path) for path in (data / "perform-af").glob(f"*/mimic_perform_{kind}_*.hea")]
        for kind in ("af", "non_af")
    )
    assert np.mean(af) < 0.1
    assert np.mean(sinus) > 0.9
