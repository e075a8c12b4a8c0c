"""Rows that are stamped when they arrive, and tables that join two streams."""

import numpy as np
import pandas as pd
import pytest

from ppg2ecg.errors import InputError, SignalWarning, collecting
from ppg2ecg.io.timebase import column_grids, even_grid


def packets(fs, size, seconds=120, *, timed_back=False, jitter_s=0.03, stall_at=None, seed=0):
    """The true number of each row, and its stamp."""
    rows = np.arange(int(seconds * fs / size) * size)
    last_s = rows[size - 1 :: size] / fs
    arrival_s = last_s + np.random.default_rng(seed).exponential(jitter_s, len(last_s))
    if stall_at is not None:
        arrival_s[(last_s > stall_at) & (last_s < stall_at + 2)] = stall_at + 2
    stamps = np.repeat(np.maximum.accumulate(arrival_s), size)
    return rows, (stamps - timed_back * (size - 1 - rows % size) / fs).round(3)


KINDS = [(130, 73), (135, 35), (64, 8), (25, 5), (250, 20), (100, 1)]


@pytest.mark.parametrize(("fs", "size"), KINDS)
@pytest.mark.parametrize("timed_back", [False, True])
@pytest.mark.parametrize("stall_at", [None, 50])
def test_jitter_and_stalls_move_no_sample(fs, size, timed_back, stall_at):
    rows, stamps = packets(fs, size, timed_back=timed_back, stall_at=stall_at)
    grid = even_grid(stamps)
    assert grid.fs == fs
    np.testing.assert_array_equal(grid.places, rows)
    assert stamps[0] + grid.start_s == pytest.approx(0.03, abs=0.05)


@pytest.mark.parametrize(("fs", "size"), KINDS[:2])
@pytest.mark.parametrize("timed_back", [False, True])
def test_lost_packets_are_gaps_of_their_own_length(fs, size, timed_back):
    rows, stamps = packets(fs, size, timed_back=timed_back, jitter_s=0.015)
    kept = ~np.isin(rows // size, [20, 60, 61, 62, 70, 150])
    grid = even_grid(stamps[kept])
    assert grid.fs == fs
    np.testing.assert_array_equal(grid.places, rows[kept])


@pytest.mark.parametrize(("fs", "size"), [(25, 5), (64, 20), (130, 10)])
def test_jitter_of_under_a_sample_is_no_lost_sample(fs, size):
    rows, stamps = packets(fs, size, timed_back=True, jitter_s=0.008)
    kept = np.random.default_rng(1).random(len(rows))[rows // size] > 0.05
    grid = even_grid(stamps[kept])
    assert grid.fs == fs
    np.testing.assert_array_equal(grid.places, rows[kept])


def test_three_lost_samples_show_through_the_jitter():
    rows, stamps = packets(100, 1, jitter_s=0.008)
    kept = (rows < 5000) | (rows >= 5003)
    grid = even_grid(stamps[kept])
    assert grid.fs == 100
    assert np.count_nonzero(grid.places != rows[kept]) < 10


def test_a_rate_that_wanders_is_followed_and_its_jitter_is_not():
    rows, stamps = packets(100, 1, jitter_s=0.008)
    bend_s = 0.1 * np.sin(rows / 1500)
    with pytest.warns(SignalWarning, match="smoothed course"):
        grid = even_grid(stamps + bend_s.round(3))
    error_s = grid.places / grid.fs - (rows / 100 + bend_s)
    assert np.std(error_s) < 0.002


def test_a_clock_that_is_set_back_leaves_the_rows_in_order():
    rows, stamps = packets(130, 73, jitter_s=0.01)
    with pytest.warns(SignalWarning, match="set back"):
        grid = even_grid(stamps - 1.2 * (rows >= 7300))
    np.testing.assert_array_equal(grid.places, rows)


@pytest.mark.parametrize("order", [np.arange(3000)[::-1], np.r_[:2000, 500:2500]])
def test_times_that_run_backwards_are_refused_without_advice_to_sort(order):
    with pytest.raises(InputError) as refusal:
        even_grid(order / 100)
    assert "sort" not in str(refusal.value).lower()


@pytest.mark.parametrize("in_packets", [False, True])
def test_an_outer_join_gives_each_stream_its_own_rate(in_packets):
    ppg_s, ecg_s = np.arange(64 * 60) / 64, np.arange(73 * 90) / 130
    stamps = packets(130, 73, 60, jitter_s=0.01)[1][: len(ecg_s)] if in_packets else ecg_s
    ppg = pd.DataFrame({"t": ppg_s.round(3), "ppg": ppg_s})
    ecg = pd.DataFrame({"t": (stamps + 5).round(3), "ecg": ecg_s + 5})
    table = ppg.merge(ecg, how="outer").assign(marker=np.nan)
    table.loc[[100, 900], "marker"] = 1.0
    columns = [table[name].to_numpy() for name in ("ppg", "ecg", "marker")]
    with collecting() as doubts:
        grids = column_grids(table.t.to_numpy(), [np.isfinite(column) for column in columns])
    assert ([grid.fs for grid in grids[:2]], doubts) == ([64, 130], [])
    for grid, column, count in zip(grids, columns, (len(ppg), len(ecg)), strict=False):
        true_s = grid.place(column)
        assert np.isfinite(true_s).sum() == count
        assert np.nanmax(np.abs(true_s - np.arange(grid.length) / grid.fs)) < 0.02
    assert np.nansum(grids[2].place(columns[2])) == 2


def test_a_column_in_every_nth_row_is_slower_and_scattered_holes_are_gaps():
    rows = np.arange(5000)
    holes = np.random.default_rng(0).random(5000) > 0.4
    grids = column_grids(rows / 250, [rows >= 0, rows % 5 == 0, holes])
    assert [grid.fs for grid in grids] == [250, 50, 250]
