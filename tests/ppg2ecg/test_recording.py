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
    assert all(getattr(ppg2ecg, name).__name__ == name for name in ppg2ecg.__all__)
