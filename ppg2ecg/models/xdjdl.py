"""Cross-domain joint dictionary learning (Zhu, 5.5.2), as a scikit-learn estimator.

Eq. 5.16 asks for a PPG dictionary Dp, an ECG dictionary De and a map W between their sparse codes
that minimise::

    |Xe - De Ae|^2 + alpha |Xp - Dp Ap|^2 + beta |Ae - W Ap|^2.

With the other side held still, each side is an ordinary dictionary problem on stacked signals:
[Xe; W Ap] against [De; I], and [Xp; Ae] against [Dp; W]. A round codes each by orthogonal
matching pursuit and then improves its atoms by K-SVD.

The thesis gives neither the solver's details nor any setting, so these are ours:

- Cycles are centred. Columns keep their relative sizes, which weigh them in the codes.
- A K-SVD step is one power iteration, not a full SVD.
- A new PPG is coded without its ECG, so W is fitted last, with a ridge, on codes found that way.
- Several small dictionary pairs from different starts are averaged, since the code of one jumps
  between cycles that are nearly alike.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.errors import InputError
from ppg2ecg.models.linalg.dictionaries import Dictionaries, decode, encode
from ppg2ecg.models.linalg.sparse import improve_atoms

__all__ = ["JointDictionaryMap"]

_CYCLES_PER_ATOM = 8


class JointDictionaryMap(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Maps a PPG cycle to an ECG cycle, as samples or DCT coefficients, through dictionaries.

    Args:
        n_ppg_atoms, n_ecg_atoms: Zhu's k_p and k_e. Fewer are used where cycles are few.
        ppg_sparsity, ecg_sparsity: The most atoms in one cycle's code, t_p and t_e.
        alpha, beta: The weights of the PPG's fit and of the map's, with both signals scaled to
            unit power.
        penalty: The ridge on W.
        n_rounds: Rounds of coding and K-SVD.
        n_members: Dictionary pairs whose answers are averaged.
        random_state: Chooses the cycles that the atoms start from.

    Attributes:
        dictionaries_: All that prediction needs. It can be stored as plain arrays.
        objective_: Eq. 5.16 for one cycle after each round, shape (n_members, n_rounds).

    Examples:
        >>> JointDictionaryMap(ppg_sparsity=3).get_params()["ppg_sparsity"]
        3
    """

    def __init__(
        self,
        *,
        n_ppg_atoms: int = 1024,
        n_ecg_atoms: int = 64,
        ppg_sparsity: int = 2,
        ecg_sparsity: int = 10,
        alpha: float = 4.0,
        beta: float = 1.0,
        penalty: float = 0.1,
        n_rounds: int = 3,
        n_members: int = 4,
        random_state: int | None = 0,
    ) -> None:
        self.n_ppg_atoms = n_ppg_atoms
        self.n_ecg_atoms = n_ecg_atoms
        self.ppg_sparsity = ppg_sparsity
        self.ecg_sparsity = ecg_sparsity
        self.alpha = alpha
        self.beta = beta
        self.penalty = penalty
        self.n_rounds = n_rounds
        self.n_members = n_members
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on X, shape (n_cycles, n_features), and y, shape (n_cycles, n_targets).

        Returns:
            The map itself, fitted.

        Examples:
            >>> X = np.random.default_rng(0).normal(size=(60, 8))
            >>> fitted = JointDictionaryMap().fit(X, 2 * X)
        """
        for name, value in self.get_params().items():
            if name != "random_state" and not 0 < value < np.inf:
                raise InputError(f"{name} is {value!r}, but must be a positive number.")
        x, targets = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        self._one_target = targets.ndim == 1
        e = targets.reshape(len(x), -1).astype(np.float64)
        x_mean, e_mean = x.mean(axis=0), e.mean(axis=0)
        x_scale, e_scale = _size(x - x_mean), _size(e - e_mean)
        ppg, ecg = (x - x_mean) / x_scale, (e - e_mean) / e_scale
        random = check_random_state(self.random_state)
        members = [self._learn(ppg, ecg, random) for _ in range(self.n_members)]
        atoms, answers, self.objective_ = map(np.array, zip(*members, strict=True))
        self.dictionaries_ = Dictionaries(
            x_mean, atoms, answers * e_scale / x_scale, e_mean, self.ppg_sparsity
        )
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Map X, shape (n_cycles, n_features), to shape (n_cycles, n_targets).

        Returns:
            The targets, in the units that they were fitted in.

        Examples:
            >>> X = np.random.default_rng(0).normal(size=(60, 8))
            >>> JointDictionaryMap().fit(X, 2 * X).predict(X[:5]).shape
            (5, 8)
        """
        check_is_fitted(self)
        y = self.dictionaries_.predict(validate_data(self, X, dtype=np.float64, reset=False))
        return y[:, 0] if self._one_target else y

    def _learn(
        self, ppg: Floats, ecg: Floats, random: np.random.RandomState
    ) -> tuple[Floats, Floats, list[float]]:
        """Return Dp, De W and the objective's course. Here cycles and atoms are rows."""
        most = max(len(ppg) // _CYCLES_PER_ATOM, min(len(ppg), 16))
        d_p = _unit(ppg[random.permutation(len(ppg))[: min(self.n_ppg_atoms, most)]])
        d_e = _unit(ecg[random.permutation(len(ecg))[: min(self.n_ecg_atoms, most)]])
        code_p = encode(ppg, d_p, self.ppg_sparsity)
        a_e = _matrix(*encode(ecg, d_e, self.ecg_sparsity), len(d_e)).toarray()
        w = self._map(_matrix(*code_p, len(d_p)), a_e)
        a, b = np.sqrt(self.alpha), np.sqrt(self.beta)
        objective = []
        for _ in range(self.n_rounds):
            signals, atoms = np.hstack([a * ppg, b * a_e]), np.hstack([a * d_p, b * w])
            code_p = encode(signals, atoms, self.ppg_sparsity)
            _k_svd(signals, atoms, *code_p)
            d_p, w = atoms[:, : ppg.shape[1]] / a, atoms[:, ppg.shape[1] :] / b
            mapped = decode(*code_p, w)
            signals, atoms = np.hstack([ecg, b * mapped]), np.hstack([d_e, b * np.eye(len(d_e))])
            code_e = encode(signals, atoms, self.ecg_sparsity)
            a_e = _matrix(*code_e, len(d_e)).toarray()
            _k_svd(ecg, d_e, code_e[0], code_e[1], hold_codes=True)
            errors = ecg - a_e @ d_e, a * (ppg - decode(*code_p, d_p)), b * (a_e - mapped)
            objective.append(sum(float(np.sum(error**2)) for error in errors) / len(ppg))
        d_p = _unit(d_p)
        a_p = _matrix(*encode(ppg, d_p, self.ppg_sparsity), len(d_p))
        a_e = _matrix(*encode(ecg, d_e, self.ecg_sparsity), len(d_e)).toarray()
        return d_p, self._map(a_p, a_e) @ d_e, objective

    def _map(self, a_p: csr_array, a_e: Floats) -> Floats:
        gram = (a_p.T @ a_p).toarray()
        return np.linalg.solve(gram + self.penalty * np.eye(len(gram)), a_p.T @ a_e)


def _k_svd(
    signals: Floats, atoms: Floats, chosen: Ints, weights: Floats, *, hold_codes: bool = False
) -> None:
    """Improve the atoms, and unless they are held the weights too, in place."""
    order = np.argsort(chosen, axis=None, kind="stable")
    bounds = np.searchsorted(chosen.ravel()[order], np.arange(len(atoms) + 1))
    residual = signals - decode(chosen, weights, atoms)
    improve_atoms(residual, atoms, weights.reshape(-1), order, bounds, hold_codes)


def _matrix(chosen: Ints, weights: Floats, n_atoms: int) -> csr_array:
    rows = np.repeat(np.arange(len(chosen)), chosen.shape[1])
    return csr_array((weights.ravel(), (rows, chosen.ravel())), shape=(len(chosen), n_atoms))


def _size(rows: Floats) -> float:
    return float(np.sqrt(np.sum(rows**2) / len(rows))) or 1.0


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
