import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import ppg2ecg
from ppg2ecg import InputError
from ppg2ecg.common.archive import load_archive, save_archive
from ppg2ecg.evaluation.metrics import rho
from ppg2ecg.models.model_file import VERSION

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def saved(personal_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "a.model"
    personal_model.save(path)
    return path


def test_a_saved_model_gives_the_same_ecg(personal_model, saved, later):
    loaded = ppg2ecg.load_model(saved)
    np.testing.assert_array_equal(
        loaded.reconstruct(later).ecg, personal_model.reconstruct(later).ecg
    )
    assert (loaded.fitted_on, loaded.held_out) == (
        personal_model.fitted_on,
        personal_model.held_out,
    )


@pytest.mark.parametrize("name", ["v1-ridge", "v1-xdjdl"])
def test_released_models_still_give_their_ecg(name):
    """The models and the PPG come from `simulate(seed=3)`. Never replace them: add newer ones."""
    expected = np.load(RELEASED / "v1-expected.npz")
    result = ppg2ecg.load_model(RELEASED / f"{name}.model").reconstruct(expected["ppg"], 100)
    assert result.premature.any()
    np.testing.assert_allclose(result.ecg, expected[name][0], atol=1e-6)
    assert np.nanmedian(result.half_band / expected[name][1]) == pytest.approx(1, abs=0.02)


def test_a_version_2_model_still_gives_its_ecg():
    """Fitted on two sessions of `simulate(seed=3)`. Never replace it: add a newer one."""
    expected = np.load(RELEASED / "v2-expected.npz")
    model = ppg2ecg.load_model(RELEASED / "v2-ridge.model")
    result = model.reconstruct(expected["ppg"], 100)
    assert rho(np.nan_to_num(expected["ecg"]), np.nan_to_num(result.ecg)) > 0.999
    assert [span.level_s for span in model.fitted_on] == pytest.approx([-0.02, 0.02], abs=0.003)
    assert model.predictor.fallback is not None


def test_a_version_1_model_can_be_refreshed_and_saved_again(tmp_path):
    old = ppg2ecg.load_model(RELEASED / "v1-ridge.model")
    old.save(tmp_path / "again.model")
    again = ppg2ecg.load_model(tmp_path / "again.model")
    assert (again.fitted_on, again.predictor.fallback) == (old.fitted_on, None)
    refreshed = ppg2ecg.fit(ppg2ecg.simulate(30, seed=3, ectopic=0), prior=old)
    assert refreshed.prior_fitted_on == old.fitted_on
    assert refreshed.predictor.premature is not None


def test_a_newer_format_is_named_as_such(saved, tmp_path):
    _, meta, arrays = load_archive(saved, kind="model", newest=VERSION)
    save_archive(tmp_path / "b.model", kind="model", version=VERSION + 1, meta=meta, arrays=arrays)
    with pytest.raises(InputError, match="newer"):
        ppg2ecg.load_model(tmp_path / "b.model")


def test_a_pickle_is_refused(tmp_path):
    (tmp_path / "b.model").write_bytes(pickle.dumps({"weights": [1]}))
    with pytest.raises(InputError, match=r"b\.model"):
        ppg2ecg.load_model(tmp_path / "b.model")


@given(st.floats(0, 0.999))
def test_a_truncated_file_is_refused(saved, tmp_path, share):
    content = saved.read_bytes()
    (tmp_path / "b.model").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError):
        ppg2ecg.load_model(tmp_path / "b.model")


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
@pytest.mark.parametrize("junk", [None, "x", -1, 1e300, [], [[1.0]], {}])
def test_any_damaged_entry_raises_our_error_or_is_harmless(saved, later, tmp_path, junk):
    _, meta, arrays = load_archive(saved, kind="model", newest=VERSION)
    span = meta["fitted_on"][0]
    variants = [({**meta, key: junk}, arrays) for key in meta]
    variants += [({**meta, "fitted_on": [{**span, key: junk}]}, arrays) for key in span]
    if isinstance(junk, float | list):
        variants += [(meta, {**arrays, key: np.array(junk)}) for key in arrays]
    refused = 0
    for each_meta, each_arrays in variants:
        save_archive(
            tmp_path / "b", kind="model", version=VERSION, meta=each_meta, arrays=each_arrays
        )
        try:
            result = ppg2ecg.evaluate(later.crop(200, 215), ppg2ecg.load_model(tmp_path / "b"))
        except InputError:
            refused += 1
        else:
            assert result.scores[result.model.method]["rho"] > -1
    assert refused >= 8
