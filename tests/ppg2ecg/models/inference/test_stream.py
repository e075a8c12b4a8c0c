import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import ppg2ecg
from ppg2ecg import InputError, Reconstruction
from ppg2ecg.evaluation.metrics import f1_score, rho


def streamed(stream, ppg, cuts):
    return Reconstruction.joined([*map(stream.push, np.split(ppg, sorted(cuts))), stream.finish()])


def assert_same(found, whole):
    for name in ("ecg", "quality", "half_band", "r_peaks", "r_error_s"):
        np.testing.assert_allclose(getattr(found, name), getattr(whole, name), atol=1e-8)
    assert [span.reason for span in found.declined] == [span.reason for span in whole.declined]


@given(st.lists(st.integers(0, 37500), max_size=8), st.integers(0, 37000))
def test_chunk_boundaries_do_not_matter(personal_model, subject, cuts, spoilt):
    ppg = subject.ppg.values.copy()
    ppg[spoilt : spoilt + 300] = np.nan
    ppg[spoilt // 2 : spoilt // 2 + 500] += np.random.default_rng(spoilt).normal(size=500)
    whole = personal_model.reconstruct(ppg, 125)
    assert_same(streamed(personal_model.stream(125), ppg, cuts), whole)


@pytest.fixture(scope="module")
def ward(data):
    """A noisy, irregular PPG from a monitor whose clock slips, with its model."""
    recording = ppg2ecg.read(next(data.glob("perform-af/*/mimic_perform_af_008.hea")))
    model = ppg2ecg.fit(recording.crop(0, 400))
    return model, recording.ppg.values, model.stream(125).finish(recording.ppg.values)


@settings(max_examples=6)
@given(st.lists(st.integers(0, 150000), min_size=5, max_size=12))
def test_chunk_boundaries_do_not_matter_on_a_ward(ward, cuts):
    model, ppg, whole = ward
    assert model.follows_clock
    assert_same(streamed(model.stream(125), ppg, cuts), whole)


@pytest.mark.parametrize("delay_s", [None, 3.0])
def test_the_stated_delay_is_kept(personal_model, later, delay_s):
    stream, buffer, pieces = personal_model.stream(125, delay_s=delay_s), np.empty(100), []
    for i, chunk in enumerate(later.ppg.values.reshape(-1, 100), start=1):
        buffer[:] = chunk
        pieces.append(stream.push(buffer))
        assert pieces[-1].end_s >= 0.8 * i - stream.delay_s - 0.01
    found = Reconstruction.joined([*pieces, stream.finish()])
    whole = personal_model.reconstruct(later.ppg.values, 125)
    assert f1_score(whole.r_peaks, found.r_peaks, 0.01) > 0.98
    assert rho(*np.nan_to_num([whole.ecg, found.ecg])) > 0.97
    with pytest.raises(InputError, match="has finished"):
        stream.push(buffer)
