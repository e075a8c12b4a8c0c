import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from ppg2ecg.errors import InputError
from ppg2ecg.models.linalg.moments import Moments, solve_ridge
from ppg2ecg.models.maps import MAPS, LassoMap, LeastSquaresMap, RidgeMap

rng = np.random.default_rng(0)
X = rng.normal(size=(200, 8)) @ rng.normal(size=(8, 8)) + 3
Y = X[:, :3] @ rng.normal(size=(3, 5)) + rng.normal(size=(200, 5))


@parametrize_with_checks([kind() for kind in MAPS.values()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (LeastSquaresMap(), LinearRegression()),
        (RidgeMap(penalty=30), Ridge(alpha=30)),
        (LassoMap(penalty=80), Lasso(alpha=80 / (2 * len(X)), tol=1e-12, max_iter=100_000)),
    ],
)
def test_summed_moments_give_scikit_learns_solution(ours, theirs):
    ours.fit_moments(Moments.of(X[:70], Y[:70]) + Moments.of(X[70:], Y[70:]))
    theirs.fit(X, Y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=2e-4)
    np.testing.assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=2e-4)


def test_moments_can_be_held_out_weighed_and_cut():
    rest = (Moments.of(X, Y) - Moments.of(X[:50], Y[:50])).leading(4, 2) * 3
    direct = Moments.of(X[50:, :4], Y[50:, :2], np.full(150, 3.0))
    for a, b in zip(solve_ridge(rest, 50), solve_ridge(direct, 50), strict=True):
        np.testing.assert_allclose(a, b)


@pytest.mark.parametrize("method", MAPS)
def test_a_constant_column_gets_no_weight(method):
    model = MAPS[method]().fit(np.column_stack([X, np.full(200, 0.1)]), Y)
    np.testing.assert_allclose(model.coef_[:, -1], 0, atol=1e-9)


def test_refusals():
    with pytest.raises(InputError, match="penalty is -1"):
        RidgeMap(penalty=-1).fit(X, Y)
    with pytest.raises(InputError, match="no cycles"):
        RidgeMap().fit_moments(Moments.of(X[:0], Y[:0]))


def test_solving_and_predicting_need_no_scikit_learn():
    modules = "ppg2ecg.models.linalg.moments, ppg2ecg.models.linalg.dictionaries"
    code = f"import sys, {modules}; sys.exit('sklearn' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
