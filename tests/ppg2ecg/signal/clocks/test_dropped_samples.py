import numpy as np

import ppg2ecg
from ppg2ecg.models.training.calibration_beats import examples_of
from ppg2ecg.signal.clocks.dropped_samples import clock_slip


def test_a_ppg_without_ticks_has_no_known_slip(subject):
    assert np.isnan(clock_slip(subject.ppg.values, 125, subject.labels["ppg"])).all()


def test_the_slip_read_from_the_ppg_explains_the_true_delay(data):
    beats, monitor = examples_of(ppg2ecg.read(data / "bidmc" / "bidmc02"))
    assert monitor.follows_clock
    assert 0.025 < np.ptp(beats.slip_s) < 0.045
    assert np.std(beats.delay_s) < 0.7 * np.std(beats.delay_s + beats.slip_s)


def test_mimic_iv_has_the_same_clock_under_its_true_rate(data):
    segment = next(data.glob("mimic4/**/85594648_0001.hea"))
    scores = ppg2ecg.evaluate(ppg2ecg.read(segment, start=1000, end=2000)).scores
    assert scores["ridge"]["r_error_ms"] < 0.5 * scores["template"]["r_error_ms"]
