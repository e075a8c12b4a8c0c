import numpy as np
import pytest
from sklearn.linear_model import orthogonal_mp
from sklearn.utils.estimator_checks import parametrize_with_checks

from ppg2ecg.errors import InputError
from ppg2ecg.models.linalg.dictionaries import Dictionaries, decode, encode
from ppg2ecg.models.maps import RidgeMap
from ppg2ecg.models.xdjdl import JointDictionaryMap

# Forty kinds of cycle in eight dimensions, each with an unrelated answer: no linear map fits.
rng = np.random.default_rng(0)
KIND = rng.integers(40, size=1500)
X = rng.normal(size=(40, 8))[KIND] + rng.normal(0, 0.05, (1500, 8))
Y = rng.normal(size=(40, 12))[KIND]


@pytest.fixture(scope="module")
def model():
    return JointDictionaryMap().fit(X[:1200], Y[:1200])


@parametrize_with_checks([JointDictionaryMap(n_members=2, n_rounds=2)])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


def test_pursuit_matches_scikit_learns():
    atoms = np.random.default_rng(1).normal(size=(30, 8))
    unit = atoms / np.linalg.norm(atoms, axis=1, keepdims=True)
    expected = orthogonal_mp(unit.T, X[:50].T, n_nonzero_coefs=4).T @ unit
    np.testing.assert_allclose(decode(*encode(X[:50], atoms, 4), atoms), expected, atol=1e-9)


def test_pursuit_survives_twin_atoms_and_empty_signals():
    atoms, signals = (
        np.array([[1.0, 0, 0], [1, 0, 0], [0, 0, 0]]),
        np.array([[2.0, 1, 0], [0, 0, 0]]),
    )
    np.testing.assert_allclose(decode(*encode(signals, atoms, 3), atoms), [[2, 0, 0], [0, 0, 0]])


def test_learns_what_a_linear_map_cannot(model):
    assert RidgeMap().fit(X[:1200], Y[:1200]).score(X[1200:], Y[1200:]) < 0.4
    assert model.score(X[1200:], Y[1200:]) > 0.9


def test_the_rounds_lower_the_objective(model):
    assert np.all(model.objective_[:, -1] < 0.9 * model.objective_[:, 0])


def test_arrays_restore_the_same_predictions(model):
    restored = Dictionaries.from_arrays(model.dictionaries_.to_arrays())
    np.testing.assert_array_equal(restored.predict(X), model.predict(X))
    assert restored.predict(X[:0]).shape == (0, 12)


@pytest.mark.parametrize("name", ["ppg_mean", "ppg_atoms", "ecg_of_atoms", "ecg_mean", "sparsity"])
@pytest.mark.parametrize("damage", [lambda a: a[..., 1:], lambda a: a * np.nan, lambda a: "text"])
def test_damaged_arrays_are_refused(model, name, damage):
    arrays = model.dictionaries_.to_arrays()
    with pytest.raises(InputError, match="damaged"):
        Dictionaries.from_arrays(arrays | {name: damage(arrays[name])})


def test_refuses_an_impossible_setting():
    with pytest.raises(InputError, match="n_members is 0"):
        JointDictionaryMap(n_members=0).fit(X, Y)
