"""Sufficient statistics of a linear regression, and the solvers that need nothing else.

Statistics add, so a population is fitted one record at a time. Importing this module loads
neither scikit-learn nor numba.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the rows of inputs X, shape (n, p), and targets Y, shape (n, q).

    Add them with `+`, hold a part out with `-` and weigh them with `*`.

    Attributes:
        n: The number of rows, or their total weight.
        x, y: Column sums, shapes (p,) and (q,).
        xx, xy: X'X and X'Y, shapes (p, p) and (p, q).
        yy: Column sums of squares of Y, shape (q,).

    Examples:
        >>> x = np.array([[0.0], [1.0], [2.0]])
        >>> float((Moments.of(x, 2 * x) + Moments.of(x, 2 * x)).n)
        6.0
    """

    n: float
    x: Floats
    y: Floats
    xx: Floats
    xy: Floats
    yy: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, weights: Floats | None = None) -> Self:
        """Sum the rows of X and Y, each with its weight.

        Returns:
            The sums, in the products of the columns' units.

        Examples:
            >>> x = np.array([[0.0], [1.0], [2.0]])
            >>> Moments.of(x, 2 * x).xy
            array([[10.]])
        """
        w = np.ones(len(x)) if weights is None else weights
        weighted = x.T * w
        return cls(float(w.sum()), w @ x, w @ y, weighted @ x, weighted @ y, w @ (y * y))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __mul__(self, weight: float) -> "Moments":
        return Moments(*(getattr(self, f.name) * weight for f in fields(self)))

    def __sub__(self, other: "Moments") -> "Moments":
        return self + other * -1.0

    def leading(self, n_inputs: int, n_targets: int | None = None) -> "Moments":
        """Keep the first columns of X and of Y.

        Returns:
            The sums of those columns alone.

        Examples:
            >>> Moments.of(np.eye(3), np.eye(3)).leading(2, 1).xy.shape
            (2, 1)
        """
        p, q = slice(n_inputs), slice(n_targets)
        return Moments(self.n, self.x[p], self.y[q], self.xx[p, p], self.xy[p, q], self.yy[q])

    def centred(self) -> tuple[Floats, Floats]:
        """Return X'X and X'Y as they would be with each column's mean removed.

        Examples:
            >>> x = np.array([[0.0], [1.0], [2.0]])
            >>> Moments.of(x, 2 * x).centred()
            (array([[2.]]), array([[4.]]))
        """
        if not self.n > 0:
            raise InputError("There are no cycles to fit on. Give a longer or a cleaner recording.")
        mean = self.x / self.n
        return self.xx - np.outer(mean, self.x), self.xy - np.outer(mean, self.y)

    def intercept(self, weights: Floats) -> Floats:
        """Return the intercept that goes with weights fitted on the centred statistics.

        Examples:
            >>> x = np.array([[0.0], [1.0], [2.0]])
            >>> Moments.of(x, 2 * x + 1).intercept(np.array([[2.0]]))
            array([1.])
        """
        return (self.y - self.x @ weights) / self.n


def solve_ridge(moments: Moments, penalty: float | Floats) -> tuple[Floats, Floats]:
    """Minimise `|X W + b - Y|^2 + penalty * |W|^2` (Zhu, eq. 5.13, with an intercept).

    `penalty` is one number, or one for each column of X. Returns W, shape (p, q), and b.
    """
    xx, xy = moments.centred()
    values, vectors = np.linalg.eigh(xx + np.eye(len(xx)) * penalty)
    # Centring leaves rounding error in proportion to the sums before it.
    kept = values > 1e-13 * np.trace(moments.xx)
    weights = (vectors[:, kept] / values[kept]) @ (vectors[:, kept].T @ xy)
    return weights, moments.intercept(weights)


def solve_ols(moments: Moments, penalty: float = 0.0) -> tuple[Floats, Floats]:
    """Least squares, of smallest norm where columns are dependent. `penalty` is not used."""
    return solve_ridge(moments, 0.0)


def solve_lasso(moments: Moments, penalty: float) -> tuple[Floats, Floats]:
    """Minimise `|X W + b - Y|^2 + penalty * sum|W|` by coordinate descent on the Gram matrix."""
    from ppg2ecg.models.linalg.sparse import lasso_descent

    xx, xy = moments.centred()
    spread = np.maximum(moments.yy - moments.y**2 / moments.n, 0)
    start = solve_ridge(moments, penalty)[0]
    weights = lasso_descent(xx, xy.T.copy(), start.T.copy(), penalty / 2, 1e-13 * spread).T
    return weights, moments.intercept(weights)


SOLVERS: dict[str, Callable[[Moments, float], tuple[Floats, Floats]]] = {
    "ols": solve_ols,
    "ridge": solve_ridge,
    "lasso": solve_lasso,
}
