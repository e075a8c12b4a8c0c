import numpy as np
import pytest
from hypothesis import given, strategies as st

from ppg2ecg.errors import SignalWarning
from ppg2ecg.io.timebase import even_grid

CLOCKS = {
    "exact": lambda t, fs, rng: t,
    "milliseconds": lambda t, fs, rng: t.round(3),
    "hundredths": lambda t, fs, rng: t.round(2),
    "whole seconds": lambda t, fs, rng: np.floor(t + 0.3),
    "five figures": lambda t, fs, rng: np.array([float(f"{x:.5g}") for x in t]),
    "Windows' 64 ticks": lambda t, fs, rng: np.floor(t * 64) / 64,
    "packets of ten": lambda t, fs, rng: np.floor(t * fs / 10 + 1e-9) * 10 / fs,
    "jitter": lambda t, fs, rng: t + rng.uniform(-0.45, 0.45, len(t)) / fs,
    "latency": lambda t, fs, rng: np.maximum.accumulate(t + rng.exponential(0.5, len(t)) / fs),
}


@pytest.mark.parametrize("fs", [25, 64, 125, 300])
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("seconds", [12, 120])
def test_a_poor_clock_gives_the_true_rate_and_no_gap(fs, clock, seconds):
    rows = np.arange(seconds * fs)
    grid = even_grid(CLOCKS[clock](rows / fs, fs, np.random.default_rng(0)))
    assert grid.fs == fs
    np.testing.assert_array_equal(grid.places, rows)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_poor_clock_still_shows_a_gap(clock):
    rows = np.delete(np.arange(15_000), np.arange(5_000, 5_300))
    grid = even_grid(CLOCKS[clock](rows / 125, 125, np.random.default_rng(0)))
    assert grid.fs == 125
    np.testing.assert_array_equal(grid.places, rows)


@given(
    st.sampled_from([25, 29.97, 124.945, 256, 1000]),
    st.lists(st.tuples(st.integers(20, 1900), st.integers(1, 60)), max_size=8),
    st.floats(0, 1e5),
)
def test_any_missing_rows_keep_the_others_in_place(fs, holes, origin):
    lost = [row for first, count in holes for row in range(first, first + count)]
    rows = np.setdiff1d(np.arange(2000), lost)
    grid = even_grid(origin + rows / fs)
    assert grid.fs == fs
    np.testing.assert_array_equal(grid.places, rows)


def test_a_rate_that_drifts_is_interpolated_with_a_warning():
    times = np.cumsum(np.linspace(1 / 28, 1 / 32, 1800))
    times -= times[0]
    with pytest.warns(SignalWarning, match="not evenly spaced"):
        grid = even_grid(times)
    even = np.arange(grid.length) / grid.fs
    np.testing.assert_allclose(grid.place(np.sin(times)), np.sin(even), atol=1e-3)


def test_rows_without_a_time_lie_between_their_neighbours():
    times = np.where(np.arange(500) % 25 == 3, np.arange(500) / 125, np.nan)
    grid = even_grid(times)
    assert (grid.fs, grid.places.tolist()) == (125, list(range(500)))
