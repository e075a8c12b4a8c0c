"""Compiled loops for sparse solutions: the lasso, orthogonal matching pursuit and K-SVD."""

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.jit import kernel

_MOST_SWEEPS = 20_000


@kernel
def lasso_descent(
    gram: Floats, products: Floats, weights: Floats, threshold: float, tolerance: Floats
) -> Floats:
    """Improve `weights`, shape (n_targets, n_inputs), in place by cyclic coordinate descent.

    A target is done when no step lowers its squared error by more than its tolerance.
    """
    n = len(gram)
    slope = np.empty(n)
    for target in range(len(weights)):
        w = weights[target]
        for i in range(n):
            slope[i] = products[target, i]
            for j in range(n):
                slope[i] -= gram[i, j] * w[j]
        for _ in range(_MOST_SWEEPS):
            largest = 0.0
            for i in range(n):
                pull = slope[i] + gram[i, i] * w[i]
                free = abs(pull) > threshold and gram[i, i] > 0
                step = ((pull - np.sign(pull) * threshold) / gram[i, i] if free else 0.0) - w[i]
                if step != 0:
                    w[i] += step
                    largest = max(largest, gram[i, i] * step * step)
                    for j in range(n):
                        slope[j] -= step * gram[i, j]
            if largest <= tolerance[target]:
                break
    return weights


@kernel
def matching_pursuit(gram: Floats, products: Floats, sparsity: int) -> tuple[Ints, Floats]:
    """Code signals by orthogonal matching pursuit, from inner products alone.

    Args:
        gram: Inner products of the unit-length atoms, shape (n_atoms, n_atoms).
        products: Inner products of the signals with the atoms, shape (n_signals, n_atoms).
        sparsity: The most atoms for one signal.

    Returns:
        The chosen atoms and their weights, shape (n_signals, sparsity) each. Unused places have
        weight zero.
    """
    n_signals, n_atoms = products.shape
    chosen = np.zeros((n_signals, sparsity), dtype=np.int64)
    weights = np.zeros((n_signals, sparsity))
    # Row k holds the products of all atoms with the k-th orthonormalised choice.
    basis, left, along = np.empty((sparsity, n_atoms)), np.empty(n_atoms), np.empty(sparsity)
    for signal in range(n_signals):
        for j in range(n_atoms):
            left[j] = products[signal, j]
        used, floor = 0, 0.0
        while used < sparsity:
            atom, best = -1, floor
            for j in range(n_atoms):
                if abs(left[j]) > best:
                    atom, best = j, abs(left[j])
            if atom < 0:
                break
            floor = max(floor, 1e-7 * best)
            row = basis[used]
            for j in range(n_atoms):
                row[j] = gram[atom, j]
            for k in range(used):
                overlap, earlier = basis[k, atom], basis[k]
                for j in range(n_atoms):
                    row[j] -= overlap * earlier[j]
            if row[atom] < 1e-10:
                break
            scale = 1 / np.sqrt(row[atom])
            amount = left[atom] * scale
            for j in range(n_atoms):
                row[j] *= scale
                left[j] -= amount * row[j]
            chosen[signal, used], along[used] = atom, amount
            used += 1
        for k in range(used - 1, -1, -1):
            total = along[k]
            for later in range(k + 1, used):
                total -= basis[k, chosen[signal, later]] * weights[signal, later]
            weights[signal, k] = total / basis[k, chosen[signal, k]]
    return chosen, weights


@kernel
def improve_atoms(
    residual: Floats, atoms: Floats, weights: Floats, order: Ints, bounds: Ints, hold_weights: bool
) -> None:
    """One sweep of K-SVD, in place: refit each atom, then its weights, to the signals that use it.

    Args:
        residual: What the codes leave of the signals, shape (n_signals, n_features).
        atoms: Shape (n_atoms, n_features). Those that are used come out at unit length.
        weights: The codes' weights, flattened from shape (n_signals, sparsity).
        order, bounds: Atom k's places in `weights` are `order[bounds[k]:bounds[k + 1]]`.
        hold_weights: Change the atoms alone.
    """
    sparsity, size = len(weights) // len(residual), atoms.shape[1]
    new = np.empty(size)
    for k in range(len(atoms)):
        old, places = atoms[k], order[bounds[k] : bounds[k + 1]]
        for j in range(size):
            new[j] = 0.0
        for place in places:
            weight, row = weights[place], residual[place // sparsity]
            for j in range(size):
                new[j] += weight * (row[j] + weight * old[j])
        energy = 0.0
        for j in range(size):
            energy += new[j] * new[j]
        if energy == 0:
            continue
        for j in range(size):
            new[j] /= np.sqrt(energy)
        for place in places:
            weight, row = weights[place], residual[place // sparsity]
            if weight != 0 and not hold_weights:
                fitted = 0.0
                for j in range(size):
                    fitted += new[j] * (row[j] + weight * old[j])
                weights[place] = fitted
            for j in range(size):
                row[j] += weight * old[j] - weights[place] * new[j]
        for j in range(size):
            old[j] = new[j]
