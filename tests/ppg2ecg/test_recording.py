import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import Beats, InputError, Recording, Signal


def test_cropping_keeps_times_and_loses_no_sample():
    recording = Recording.from_arrays(np.arange(1000.0), np.arange(2000.0), fs=100, ecg_fs=200)
    first, second = recording.split(0.333)
    assert len(first.ppg) + len(second.ppg) == 1000
    np.testing.assert_allclose(second.ppg.times, second.ppg.values / 100)
    np.testing.assert_allclose(second.crop(5, 6).ecg.values[[0, -1]], [1000, 1199])


def test_gaps_are_listed_in_seconds():
    signal = Signal([1, np.nan, np.inf, 1, 1], fs=10, start_s=2)
    np.testing.assert_allclose(signal.gaps, [[2.1, 2.3]])


def test_no_interval_spans_a_beat_that_was_left_out():
    beats = Beats(np.arange(5.0), np.ones(5), np.arange(5) == 0)
    np.testing.assert_array_equal(beats[np.arange(5) != 2].intervals_s, [np.nan, 1, np.nan, 1])


@pytest.mark.parametrize(
    ("values", "fs", "cause"),
    [([1, 2], 0, "fs is 0"), ([[1, 2], [3, 4]], 10, "shape"), (["a"], 10, "numbers")],
)
def test_what_is_no_signal_is_refused(values, fs, cause):
    with pytest.raises(InputError, match=cause):
        Signal(values, fs)


def test_the_simulated_labels_lie_on_the_peaks(subject):
    at = np.rint(subject.labels["ecg"] * 125).astype(int)
    assert subject.ecg.values[at].min() > 0.6 * subject.ecg.values.max() / 1.5
    assert 5 < len(subject.labels["premature"]) < 30


def test_every_public_name_loads():
    for name in ppg2ecg.__all__:
        assert getattr(ppg2ecg, name).__name__.removeprefix("ppg2ecg.") == name


def test_a_table_holds_every_channel_at_the_highest_rate():
    slow, fast = np.arange(50.0), np.arange(200.0)
    slow[20] = np.nan
    table = Recording.from_arrays(slow, fast, fs=25, ecg_fs=100).crop(0.4).to_dataframe()
    np.testing.assert_allclose(table.ecg, 100 * table.time_s)
    known = table.dropna()[:-3]
    np.testing.assert_allclose(known.ppg, 25 * known.time_s)
    assert table.ppg.isna().sum() == 7


def test_a_raw_has_the_ecg_in_volts_and_marks_gaps():
    pytest.importorskip("mne")
    ppg = np.ones(500)
    ppg[100:150] = np.nan
    raw = Recording.from_arrays(ppg, np.full(500, 2.0), fs=50, units="mV").to_mne()
    assert raw.get_data("ecg") == pytest.approx(0.002)
    assert [(a["onset"], a["duration"], a["description"]) for a in raw.annotations] == [
        (2.0, 1.0, "BAD_gap")
    ]


@pytest.mark.parametrize(("units", "volts"), [("microvolts", 1e-6), ("mVolts", 1e-3)])
def test_mne_gets_volts_and_the_start_in_utc(units, volts):
    pytest.importorskip("mne")
    recording = Recording.from_arrays(np.ones(500), np.full(500, 926.0), fs=50, units=units)
    recording.meta.update(start_date="2024-01-31", start_time="23:38:00-06:00")
    raw = recording.to_mne()
    assert raw.get_data("ecg") == pytest.approx(926 * volts)
    assert raw.info["meas_date"].isoformat() == "2024-02-01T05:38:00+00:00"


def test_a_long_signal_is_drawn_with_its_extremes():
    values = np.zeros(1_000_000)
    values[777_777] = 5.0
    (line,) = Signal(values, 100).plot().axes[0].lines
    assert len(line.get_ydata()) < 300_000
    assert line.get_xdata()[np.argmax(line.get_ydata())] == pytest.approx(7777.77, abs=0.1)


def test_a_pair_keeps_its_ecg_and_the_ppgs_times_until_it_is_aligned():
    pair = Recording(Signal(np.zeros(1000), 10)).with_ecg(Signal(np.zeros(5000), 10))
    calibration, test = pair.split(0.8)
    assert (calibration.end_s, test.start_s, test.end_s, len(test.ecg)) == (80, 80, 100, 5000)
    assert "own clock" in repr(pair)
    with pytest.raises(InputError, match="align"):
        pair.to_dataframe()


@pytest.mark.parametrize(
    ("ppg", "ecg", "later_s"),
    [
        (
            {"start_date": "2024-03-01", "start_time": "23:59:50"},
            {"start_date": "2024-03-02", "start_time": "00:00:02.5"},
            12.5,
        ),
        (
            {"start_date": "2024-03-01", "start_time": "10:00:00+00:00"},
            {"start_date": "2024-03-01", "start_time": "11:00:05+01:00"},
            5,
        ),
        ({"start_date": "2024-03-01", "start_time": "10:00:00"}, {"start_time": "09:59:00"}, -60),
        ({"time_origin_s": 3.0}, {"time_origin_s": 10.0}, 7),
        ({"time_origin_s": 0.0}, {"time_origin_s": 0.0}, None),
        ({"start_time": "10:00:00"}, {}, None),
    ],
)
def test_start_times_give_the_hint(ppg, ecg, later_s):
    signal = Signal(np.zeros(10), 10)
    pair = Recording(signal, meta=ppg).with_ecg(Recording(ecg=signal, meta=ecg))
    assert pair.ecg_clock.stamped_s == later_s
