"""Linear maps from one cycle's coefficients to another's, as scikit-learn estimators.

Departure from Zhu, eq. 5.13: each map has an intercept, which is not penalised. A heavily shrunk
map then gives the mean beat and not a flat line.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError
from ppg2ecg.models.linalg.moments import Moments, solve_lasso, solve_ols, solve_ridge

__all__ = ["LassoMap", "LeastSquaresMap", "LinearMap", "RidgeMap"]


def __dir__() -> list[str]:
    return __all__


class LinearMap(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """What the maps share: they are fitted from rows, or from summed `Moments` of rows.

    Attributes:
        coef_: Shape (n_targets, n_features), or (n_features,) for a one-dimensional target.
        intercept_: Shape (n_targets,), or a number.

    Examples:
        >>> issubclass(MAPS["ridge"], LinearMap)
        True
    """

    coef_: Floats
    intercept_: Floats

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on X, shape (n_cycles, n_features), and y, shape (n_cycles, n_targets).

        Returns:
            The map itself, fitted.

        Examples:
            >>> X, y = [[0.0], [1.0], [2.0]], [1.0, 3.0, 5.0]
            >>> LeastSquaresMap().fit(X, y).coef_.round(3)
            array([2.])
        """
        inputs, targets = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True
        )
        self.fit_moments(Moments.of(inputs, targets.reshape(len(inputs), -1).astype(np.float64)))
        if targets.ndim == 1:
            self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
        return self

    def fit_moments(self, moments: Moments) -> Self:
        """Fit from sufficient statistics, with the result that `fit` gives on their rows.

        Returns:
            The map itself, fitted.

        Examples:
            >>> x = np.array([[0.0], [1.0], [2.0]])
            >>> LeastSquaresMap().fit_moments(Moments.of(x, 2 * x)).coef_.round(3)
            array([[2.]])
        """
        weights, intercept = self._solve(moments)
        self.coef_, self.intercept_ = weights.T, intercept
        self.n_features_in_ = len(weights)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Map X, shape (n_cycles, n_features), to shape (n_cycles, n_targets).

        Returns:
            The targets, in the units that they were fitted in.

        Examples:
            >>> X, y = [[0.0], [1.0], [2.0]], [1.0, 3.0, 5.0]
            >>> LeastSquaresMap().fit(X, y).predict([[3.0]]).round(3)
            array([7.])
        """
        check_is_fitted(self)
        return (
            validate_data(self, X, dtype=np.float64, reset=False) @ self.coef_.T + self.intercept_
        )

    def _solve(self, moments: Moments) -> tuple[Floats, Floats]:
        raise NotImplementedError


class LeastSquaresMap(LinearMap):
    """Minimises the squared error.

    Examples:
        >>> X, y = [[0.0], [1.0], [2.0]], [1.0, 3.0, 5.0]
        >>> round(float(LeastSquaresMap().fit(X, y).intercept_), 3)
        1.0
    """

    def _solve(self, moments: Moments) -> tuple[Floats, Floats]:
        return solve_ols(moments)


class RidgeMap(LinearMap):
    """Minimises the squared error plus `penalty` (Zhu's gamma) times the squared weights.

    Examples:
        >>> X, y = [[0.0], [1.0], [2.0]], [1.0, 3.0, 5.0]
        >>> RidgeMap(penalty=2.0).fit(X, y).coef_.round(3)
        array([1.])
    """

    def __init__(self, *, penalty: float = 10.0) -> None:
        self.penalty = penalty

    def _solve(self, moments: Moments) -> tuple[Floats, Floats]:
        return solve_ridge(moments, _checked(self.penalty))


class LassoMap(LinearMap):
    """Minimises the squared error plus `penalty` times the weights' absolute values.

    Zhu does not give the lasso's penalty. The default is the ridge map's.

    Examples:
        >>> X, y = [[0.0], [1.0], [2.0]], [1.0, 3.0, 5.0]
        >>> bool(LassoMap(penalty=100.0).fit(X, y).coef_[0] == 0)
        True
    """

    def __init__(self, *, penalty: float = 10.0) -> None:
        self.penalty = penalty

    def _solve(self, moments: Moments) -> tuple[Floats, Floats]:
        return solve_lasso(moments, _checked(self.penalty))


def _checked(penalty: float) -> float:
    if not 0 <= penalty < np.inf:
        raise InputError(f"penalty is {penalty!r}, but must be zero or a positive number.")
    return float(penalty)


MAPS: dict[str, type[LinearMap]] = {"ols": LeastSquaresMap, "ridge": RidgeMap, "lasso": LassoMap}
