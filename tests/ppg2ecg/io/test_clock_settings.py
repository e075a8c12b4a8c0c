"""A clock that is set while it stamps the rows."""

import numpy as np
import pandas as pd
import pytest

from ppg2ecg.errors import SignalWarning
from ppg2ecg.io import read, text

ROWS = np.arange(3000)
PPG = np.round(np.sin(ROWS / 8), 3)
SPELLINGS = {
    "unix": lambda times: (times - pd.Timestamp(0)) // pd.Timedelta(1, "ms"),
    "date": lambda times: times.strftime("%Y-%m-%d %H:%M:%S.%f"),
    "clock": lambda times: times.strftime("%H:%M:%S.%f"),
}


@pytest.fixture(params=[2**24, 2**13], ids=["one block", "many blocks"])
def stepped(saved, monkeypatch, request):
    """Read a minute at 50 Hz whose clock steps in the middle."""
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)

    def opened(start, step_s, spelling):
        elapsed = pd.to_timedelta(20 * ROWS + round(1000 * step_s) * (ROWS >= 1500), "ms")
        times = SPELLINGS[spelling](pd.Timestamp(start) + elapsed)
        return read(saved(pd.DataFrame({"timestamp": times, "ppg": PPG}).to_csv(index=False)))

    return opened


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("step_s", [2, 3600])
def test_a_step_back_is_read_on(stepped, spelling, step_s):
    with pytest.warns(SignalWarning, match=f"steps back by {step_s} s at data row 1,501"):
        found = stepped("2024-10-27 02:59:30", -step_s, spelling)
    assert found.ppg.fs == 50 and found.meta["start_time"].startswith("02:59:30")
    np.testing.assert_array_equal(found.ppg.values, PPG)


@pytest.mark.parametrize("spelling", ["date", "clock"])
def test_the_hour_that_spring_skips_is_no_gap(stepped, spelling):
    with pytest.warns(SignalWarning, match="as for summer time"):
        found = stepped("2024-03-31 01:59:30", 3600, spelling)
    np.testing.assert_array_equal(found.ppg.values, PPG)


def test_an_hour_skipped_by_day_stays_a_gap(stepped):
    with pytest.warns(SignalWarning, match="read as a gap"):
        assert stepped("2024-03-31 14:20:00", 3600, "date").ppg.gaps.tolist() == [[30, 3630]]


@pytest.mark.parametrize("spelling", ["unix", "date"])
@pytest.mark.filterwarnings("ignore:.*states no unit")
def test_a_clock_that_learns_the_date_gives_the_true_start(stepped, spelling):
    with pytest.warns(SignalWarning, match="set to another year"):
        found = stepped("1970-01-01 00:00:05", 1_700_000_000 - 5, spelling)
    assert (found.meta["start_date"], found.meta["start_time"][:8]) == ("2023-11-14", "22:13:20")
    assert found.ppg.fs == pytest.approx(50, rel=1e-7)
    np.testing.assert_array_equal(found.ppg.values, PPG)
