import json
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest

from ppg2ecg.cycles.segments import align, paired_cycles
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation import paper
from ppg2ecg.io import read
from ppg2ecg.simulation import simulate

SUBJECT = simulate(200, ectopic=0.1)


@pytest.mark.parametrize("method", ["ols", "ridge", "lasso", "xdjdl"])
def test_each_map_beats_both_baselines_where_the_pulse_tells_the_beat(method):
    scores = paper.evaluate_paper(SUBJECT, method=method).scores
    assert scores[method]["rho"] > 0.99
    assert scores[method]["rho"] > scores["template"]["rho"] + 0.015
    assert scores["template"]["rho"] > scores["shuffled"]["rho"]


def test_the_template_is_the_mean_training_cycle():
    result = paper.evaluate_paper(SUBJECT)
    np.testing.assert_allclose(result.inferred["template"][5], result.train.ecg.mean(0), atol=0.1)
    assert np.ptp(result.inferred["template"], axis=0).max() < 1e-12
    assert result.train.end_s[-1] <= result.test.start_s[0]


def test_the_true_cycles_score_as_perfect():
    cycles = paired_cycles(SUBJECT)
    scores = paper.score_cycles(cycles, cycles.ecg)
    assert min(scores["rho"], scores["rho_qrs"], scores["rho_t"], scores["coverage"]) > 0.99


def test_o2o_loses_to_timing_and_wins_it_back_when_aligned():
    cycles = paired_cycles(SUBJECT, segmentation="o2o")
    scores = paper.score_cycles(cycles, np.roll(cycles.ecg, 9, axis=1))
    assert scores["rho"] < 0.5 < 0.99 < scores["rho_aligned"]


def test_shuffling_leaves_no_cycle_its_own_pulse():
    rows = np.arange(50.0)[:, None]
    assert not np.any(paper.shuffled(rows) == rows)
    assert sorted(paper.shuffled(rows)) == sorted(rows)


def test_a_pooled_fit_from_moments_equals_one_from_cycles():
    records = [paired_cycles(simulate(40, seed=seed)) for seed in range(3)]
    summed = paper.fit_moments(
        reduce(add, (paper.Moments.of(*paper.cycle_coefficients(r)) for r in records)), n_ppg=18
    )
    np.testing.assert_allclose(
        summed.predict(records[0]), paper.fit_cycles(records).predict(records[0]), atol=1e-8
    )


@pytest.mark.parametrize("segmentation", ["r2r", "sr", "o2o"])
def test_the_result_is_json_and_is_labelled_ecg_timed(segmentation):
    evaluation = paper.evaluate_paper(SUBJECT, segmentation=segmentation)
    result = json.loads(json.dumps(evaluation.to_dict(), allow_nan=False))
    assert result["timing"] == "ECG-timed"
    assert result["rho"] == evaluation.scores["ridge"]["rho"]
    assert list(result["baselines"]) == ["template", "shuffled"]


def with_ecg(values):
    return replace(SUBJECT, ecg=replace(SUBJECT.ecg, values=values))


@pytest.mark.parametrize(
    "change",
    [np.negative, lambda x: np.round(400 * x + 2**15), lambda x: np.where(x == x[-999], np.nan, x)],
    ids=["inverted", "ADC counts", "one NaN"],
)
def test_an_ecg_in_another_form_scores_the_same(change):
    plain = paper.evaluate_paper(SUBJECT).scores["ridge"]
    changed = paper.evaluate_paper(with_ecg(change(SUBJECT.ecg.values))).scores["ridge"]
    assert changed == pytest.approx(plain, abs=0.005)


@pytest.mark.parametrize("rate_bpm", [35, 200])
def test_slow_and_fast_hearts(rate_bpm):
    scores = paper.evaluate_paper(simulate(90, rate_bpm=rate_bpm, ectopic=0)).scores["ridge"]
    assert min(scores["rho"], scores["coverage"]) > 0.99


@pytest.mark.parametrize("level", [0, np.nan, 1], ids=["flat", "empty", "noise"])
def test_an_ecg_without_beats_is_refused(level):
    values = level * np.random.default_rng(0).normal(size=len(SUBJECT.ecg))
    with pytest.raises(InputError, match=r"The ECG has \d clean R peaks"):
        paper.evaluate_paper(with_ecg(values))


def test_refusals():
    with pytest.raises(InputError, match="Did you mean 'ridge'"):
        paper.evaluate_paper(SUBJECT, method="rigde")
    with pytest.raises(InputError, match="clean pairs of cycles"):
        paper.evaluate_paper(replace(SUBJECT, artifacts={"ecg": np.array([[5.0, 200]])}))
    with pytest.raises(InputError, match="n_ppg is 41"):
        paper.fit_cycles([paired_cycles(SUBJECT)], n_ppg=41)


@pytest.fixture(scope="module")
def capnobase(data):
    cases = [align(read(path)) for path in sorted((data / "capnobase").glob("*.mat"))]
    assert len(cases) == 42
    return cases


def mean_rho(models, tests):
    pairs = zip(models, tests, strict=True)
    return np.mean([paper.score_cycles(test, model.predict(test))["rho"] for model, test in pairs])


@pytest.mark.parametrize(
    ("segmentation", "sd", "si"), [("r2r", 0.984, 0.906), ("sr", 0.951, 0.859)]
)
def test_table_5_1(capnobase, segmentation, sd, si):
    parts = [paired_cycles(case, segmentation=segmentation).split() for case in capnobase]
    trains, tests = zip(*parts, strict=True)
    assert mean_rho([paper.fit_cycles([train]) for train in trains], tests) >= sd - 0.005
    assert mean_rho([paper.fit_cycles(trains)] * 42, tests) >= si - 0.005


def test_dictionaries_beat_the_dct_map_when_pooled(capnobase):
    trains, tests = zip(*(paired_cycles(case).split() for case in capnobase), strict=True)
    learned = paper.fit_cycles([paper.sample_cycles(t, 60) for t in trains], method="xdjdl")
    assert mean_rho([learned] * 42, tests) > mean_rho([paper.fit_cycles(trains)] * 42, tests) + 0.02
