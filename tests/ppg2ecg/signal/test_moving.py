import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.ndimage import median_filter

from ppg2ecg.signal.moving import Window, running_medians


@given(
    st.lists(st.tuples(st.integers(1, 9), st.sampled_from([np.nan, 1, 2, 2, 3.5, 7])), max_size=30)
)
def test_moving_quantiles_agree_with_sorting(rows):
    steps, values = np.array(rows).reshape(-1, 2).T.copy()
    time_s = steps.cumsum()
    found = Window(time_s, -10, 4).quantile(values, 0.6)
    for now_s, quantile in zip(time_s, found, strict=True):
        near = values[(time_s >= now_s - 10) & (time_s <= now_s + 4) & (values > 0)]
        np.testing.assert_allclose(quantile, np.quantile(near, 0.6) if len(near) else np.nan)


@pytest.mark.parametrize(("ends", "mode"), [("edge", "nearest"), ("reflect", "mirror")])
def test_running_medians_are_scipys_also_with_ties(ends, mode):
    rows = np.random.default_rng(0).integers(9, size=(40, 19)).astype(np.float32)
    expected = median_filter(rows, (7, 1), mode=mode)
    np.testing.assert_array_equal(running_medians(rows, 3, ends), expected)
