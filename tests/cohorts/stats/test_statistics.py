import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

from cohorts.stats import statistics


def test_the_interval_matches_theory_and_repeats_do_not_narrow_it():
    values = np.random.default_rng(0).normal(size=200)
    mean, low, high = statistics.mean_interval(values, np.arange(200))
    assert mean == pytest.approx(values.mean())
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(values), rel=0.07)
    repeated = statistics.mean_interval(np.repeat(values, 9), np.repeat(np.arange(200), 9))
    assert repeated == pytest.approx((mean, low, high))


def test_one_subject_has_no_interval():
    assert statistics.mean_interval([1, 3], ["a", "a"]) == pytest.approx(
        (2, np.nan, np.nan), nan_ok=True
    )


def test_the_paired_test_counts_subjects_and_pairs_by_record():
    ours = pd.DataFrame({"record": range(10), "subject": 2 * list("abcde"), "rho": np.arange(10.0)})
    theirs = ours.assign(rho=0.5 * ours["rho"] - 1)[::-1]
    test = statistics.paired(ours, theirs, "rho")
    assert (test["subjects"], test["difference"], test["p"]) == (5, 3.25, 2 / 2**5)
    assert statistics.paired(ours, ours, "rho")["p"] == 1


def test_holm():
    adjusted = statistics.holm([0.04, np.nan, 0.01, 0.03])
    assert adjusted == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)


def test_the_regression_on_age_and_weight():
    rng = np.random.default_rng(1)
    age, weight = rng.uniform(1, 80, (2, 40))
    rho = 0.9 - 0.002 * weight + rng.normal(0, 0.03, 40)
    rows = pd.DataFrame({"subject": range(40), "age": age, "weight": weight, "rho": rho})
    rows.loc[40] = [40, np.nan, 50, 0]
    found = statistics.age_weight_regression(rows, "rho")
    x = np.column_stack([age, weight, age * weight])
    reference = LinearRegression().fit(x, rho)
    r2 = reference.score(x, rho)
    assert (found["subjects"], found["r2"]) == (40, pytest.approx(r2))
    assert found["per_kg"] == pytest.approx(reference.coef_[1])
    assert found["p"] == pytest.approx(stats.beta.sf(r2, 3 / 2, 36 / 2))
    assert statistics.age_weight_regression(rows.assign(age=30), "rho") is None
