"""Learned dictionaries as plain arrays, and prediction from them. Needs no scikit-learn."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.errors import InputError
from ppg2ecg.models.linalg.sparse import matching_pursuit

_CYCLES_AT_ONCE = 2048
_MOST_ATOMS = 8192


def encode(signals: Floats, atoms: Floats, sparsity: int) -> tuple[Ints, Floats]:
    """Return the atoms (rows, of any length) that code each signal, and their weights."""
    length = np.linalg.norm(atoms, axis=1)
    length[length == 0] = 1
    unit = atoms / length[:, None]
    gram, sparsity = unit @ unit.T, min(sparsity, *atoms.shape)
    codes = [
        matching_pursuit(gram, signals[first : first + _CYCLES_AT_ONCE] @ unit.T, sparsity)
        for first in range(0, max(len(signals), 1), _CYCLES_AT_ONCE)
    ]
    chosen, weights = map(np.concatenate, zip(*codes, strict=True))
    return chosen, weights / length[chosen]


def decode(chosen: Ints, weights: Floats, atoms: Floats) -> Floats:
    """Sum each signal's atoms by their weights."""
    signals = np.zeros((len(chosen), atoms.shape[1]))
    for place in range(chosen.shape[1]):
        signals += weights[:, place, None] * atoms[chosen[:, place]]
    return signals


@dataclass(frozen=True, eq=False)
class Dictionaries:
    """What joint dictionary learning keeps: several members, whose answers are averaged.

    Attributes:
        ppg_mean: Taken from an input before it is coded, shape (n_features,).
        ppg_atoms: Zhu's Dp, shape (n_members, n_atoms, n_features).
        ecg_of_atoms: De W, the ECG that each PPG atom adds, shape (n_members, n_atoms, n_targets).
        ecg_mean: Added to every answer, shape (n_targets,).
        sparsity: The most PPG atoms in one cycle's code.
    """

    ppg_mean: Floats
    ppg_atoms: Floats
    ecg_of_atoms: Floats
    ecg_mean: Floats
    sparsity: int

    def predict(self, x: Floats) -> Floats:
        """Map shape (n_cycles, n_features) to (n_cycles, n_targets). Each row stands alone."""
        signals = x - self.ppg_mean
        total = np.zeros((len(x), len(self.ecg_mean)))
        for atoms, ecg in zip(self.ppg_atoms, self.ecg_of_atoms, strict=True):
            total += decode(*encode(signals, atoms, self.sparsity), ecg)
        return self.ecg_mean + total / len(self.ppg_atoms)

    def to_arrays(self) -> dict[str, Floats]:
        """Return named arrays of float64, for a model file."""
        return {f.name: np.atleast_1d(getattr(self, f.name)).astype(float) for f in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> Self:
        """Restore what `to_arrays` gave, refusing arrays that do not fit together."""
        try:
            found = {f.name: np.asarray(arrays[f.name], dtype=np.float64) for f in fields(cls)}
            members, atoms, features = found["ppg_atoms"].shape
            (targets,) = found["ecg_mean"].shape
            sound = (
                all(np.isfinite(array).all() and array.size for array in found.values())
                and found["ppg_mean"].shape == (features,)
                and found["ecg_of_atoms"].shape == (members, atoms, targets)
                and 1 <= found["sparsity"].item() <= _MOST_ATOMS
                and atoms <= _MOST_ATOMS
            )
        except (KeyError, TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError("The model's dictionaries are damaged. Fit the model again.")
        sparsity = int(found.pop("sparsity").item())
        return cls(**found, sparsity=sparsity)
