"""A long table, read in blocks and placed in pieces, is what it would be if read whole."""

import numpy as np
import pandas as pd
import pytest

from ppg2ecg.errors import InputError
from ppg2ecg.io import read, text
from ppg2ecg.io.tables import columns

ROWS = np.arange(9000)
RANDOM = np.random.default_rng(0)
PPG, ECG = np.round(RANDOM.normal(size=(2, len(ROWS))), 3)
KEPT = (ROWS % 1000 != 77) & ((ROWS < 2090) | (ROWS > 2400))
STAMPS = pd.Timestamp("2024-01-31 23:59:30") + pd.to_timedelta(8 * ROWS, "ms")
TIMES = {
    "seconds": {"time_s": ROWS / 125},
    "jitter": {"time_s": np.round((ROWS + RANDOM.uniform(-0.2, 0.2, len(ROWS))) / 125, 5)},
    "nanoseconds": {"time": 1_700_000_000 * 10**9 + 8_000_000 * ROWS},
    "dates": {"time": STAMPS},
    "clock": {"time": STAMPS.strftime("%X.%f")},
    "index": {"index": ROWS},
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 30_001)
    monkeypatch.setattr(columns, "PIECE_ROWS", 2048)
    monkeypatch.setattr(columns, "NUMBERS_IN_MEMORY", 5000)


@pytest.mark.parametrize("times", TIMES)
def test_samples_and_gaps_stay_in_place(saved, times):
    frame = pd.DataFrame({**TIMES[times], "ppg": PPG, "ecg": ECG})[KEPT]
    recording = read(saved(frame.to_csv(index=False)), fs=125)
    assert recording.ppg.fs == 125
    np.testing.assert_array_equal(recording.ppg.values, np.where(KEPT, PPG, np.nan))


@pytest.mark.parametrize("times", ["seconds", "index"])
def test_a_slower_channel_that_is_off_for_a_while(saved, times):
    slow = np.where((ROWS % 5 == 0) & ((ROWS < 1500) | (ROWS > 7000)), PPG, np.nan)
    frame = pd.DataFrame({**TIMES[times], "ppg": slow, "ecg": ECG})
    recording = read(saved(frame.to_csv(index=False)), fs=125)
    assert (recording.ppg.fs, recording.ecg.fs) == (25, 125)
    np.testing.assert_array_equal(recording.ppg.values, slow[::5])
    np.testing.assert_array_equal(recording.ecg.values, ECG)


@pytest.mark.parametrize(("ending", "encoding"), [("\r\n", "utf-16"), ("\r", "cp1252")])
def test_blocks_end_with_their_lines(saved, ending, encoding):
    values = np.where(KEPT, PPG, np.nan)
    content = pd.DataFrame({"ppg [µV]": values}).to_csv(
        index=False, na_rep="NaN", lineterminator=ending
    )
    np.testing.assert_array_equal(read(saved(content.encode(encoding)), fs=125).ppg.values, values)


def test_a_late_bad_cell_is_named_by_its_row(saved):
    frame = pd.DataFrame({"time_s": ROWS / 125, "ppg": PPG, "ecg": ECG}).astype({"ppg": object})
    frame.loc[8000, "ppg"] = "off"
    path = saved(frame.to_csv(index=False))
    with pytest.raises(InputError, match="'off' in data row 8001"):
        read(path)
