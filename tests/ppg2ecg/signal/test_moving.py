import numpy as np
from hypothesis import given, strategies as st

from ppg2ecg.signal.moving import Window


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
