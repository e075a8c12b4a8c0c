import numpy as np
import pytest

from ppg2ecg import Beats, InputError
from ppg2ecg.evaluation.agreement import beat_errors, rate_accuracy

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.0, 100))


def beats_at(time_s):
    return Beats(time_s, np.ones(len(time_s)), np.arange(len(time_s)) == 0)


def test_a_constant_delay_is_no_error():
    errors = beat_errors(beats_at(TIMES), beats_at(TIMES + 0.3))
    assert errors.delay_s == pytest.approx(0.3)
    assert errors.correct_percent == 100
    assert (errors.location_error_ms, errors.prv_error_ms) == pytest.approx((0, 0), abs=1e-6)
    assert beat_errors(beats_at(TIMES), beats_at(TIMES + 0.3), max_delay_s=0).correct_percent == 0


def test_jitter_shows_in_location_and_interval():
    jittered = TIMES + 0.01 * (-1) ** np.arange(100)
    errors = beat_errors(beats_at(TIMES), beats_at(jittered), max_delay_s=0)
    assert (errors.location_error_ms, errors.interval_error_ms) == pytest.approx((10, 20))


def test_missing_and_extra_peaks_count_in_the_curve_but_not_in_the_intervals():
    found = np.sort(np.r_[np.delete(TIMES, [10, 50]), TIMES[70] + 0.4])
    errors = beat_errors(beats_at(TIMES), beats_at(found))
    shares = errors.correct_percent, errors.missing_percent, errors.incorrect_percent
    assert shares == (98, 2, 1)
    assert errors.interval_error_ms == pytest.approx(0, abs=1e-6)
    assert min(errors.prv_error_ms, errors.sdnn_error_ms, errors.rmssd_error_ms) > 20


def test_no_beats_are_all_missing():
    errors = beat_errors(beats_at(TIMES), beats_at(TIMES[:0]))
    assert errors.missing_percent == 100
    assert np.isnan(errors.interval_error_ms)


def test_rubens_share_of_time_and_length_of_run():
    true = [70, 70, 70, 70, 70, np.nan, 70, 70, 70]
    found = [71, 74, 66, 80, np.nan, 70, 70, 70, 70]
    accuracy = rate_accuracy(true, found, step_s=2)
    assert (accuracy.accurate_percent, accuracy.mean_run_s) == (75, 6)
    with pytest.raises(InputError, match="9 reference rates and 2"):
        rate_accuracy(true, found[:2], step_s=2)
