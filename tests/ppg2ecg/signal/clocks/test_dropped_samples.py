import numpy as np
import pytest

import ppg2ecg
from ppg2ecg.models.training.calibration_beats import calibration_beats
from ppg2ecg.signal.clocks.dropped_samples import clock_slip


@pytest.mark.parametrize("step", [1e-9, 0.012, 0.05])
def test_a_ppg_without_ticks_has_no_known_slip(subject, step):
    ppg = step * np.round(subject.ppg.values / step)
    assert np.isnan(clock_slip(ppg, 125, subject.labels["ppg"])).all()


def test_the_slip_read_from_the_ppg_explains_the_true_delay(data):
    beats, monitor = calibration_beats(ppg2ecg.read(data / "bidmc" / "bidmc02"))
    assert monitor.follows_clock
    assert 0.025 < np.ptp(beats.clock_s) < 0.045
    assert np.std(beats.delay_s) < 0.7 * np.std(beats.delay_s + beats.clock_s)


def test_mimic_iv_has_the_same_clock_under_its_true_rate(data):
    segment = next(data.glob("mimic4/**/85594648_0001.hea"))
    beats, _ = calibration_beats(ppg2ecg.read(segment, start=1000, end=2000))
    delays = beats.delay_s, beats.delay_s + beats.clock_s
    corrected, raw = (np.median(np.abs(x - np.median(x))) for x in delays)
    assert corrected < 0.5 * raw


def test_the_slip_is_read_from_mimic_iii_in_8_bits(data):
    result = ppg2ecg.evaluate(ppg2ecg.read(data / "mimic3-segment" / "3000063_0010"))
    assert result.model.follows_clock
    assert result.scores["ridge"]["rho"] > 0.7
    assert result.scores["ridge"]["r_interval_coverage"] > 0.85


@pytest.fixture(scope="module")
def slipping():
    """A PPG from a module whose clock runs fast, and how late each of its samples is."""
    subject = ppg2ecg.simulate(600, noise=0.0005, ectopic=0)
    n, drift = len(subject.ppg), 5.3e-4
    module = np.arange(n + 100)
    made = np.interp(module / (1 + drift), np.arange(n), subject.ppg.values)
    ticks = (module % 256 == 0) * 0.02 * (-1.0) ** (module // 256)
    made += np.cumsum(np.convolve(ticks, [0.65, 1.0, 0.45, 0.17, 0.06, 0.02])[: len(made)])
    sent = np.arange(n) + 4 * (np.arange(n) * drift // 4).astype(int)
    late_s = (np.arange(n) - sent / (1 + drift)) / 125
    return ppg2ecg.Recording.from_arrays(made[sent], subject.ecg.values, fs=125), late_s


@pytest.mark.parametrize("step", [1e-9, 0.012])
def test_the_slip_is_the_simulated_delay(slipping, step):
    recording, late_s = slipping
    seconds, ppg = np.arange(100, 500), step * np.round(recording.ppg.values / step)
    found, true = clock_slip(ppg, 125, 1.0 * seconds), late_s[125 * seconds]
    assert np.median(np.abs(found - (true - true.mean()))) < 0.003


def test_r_times_do_not_follow_a_simulated_sawtooth(slipping):
    recording, late_s = slipping
    model = ppg2ecg.fit(recording.crop(0, 300))
    inferred = model.reconstruct(recording.crop(300, 600)).r_peaks[5:-5]
    true = ppg2ecg.detect_r_peaks(recording.ecg.values, 125).time_s
    error_s = inferred - true[np.searchsorted(true, inferred - 0.15)]
    assert model.follows_clock
    assert abs(np.polyfit(late_s[(125 * inferred).astype(int)], error_s, 1)[0]) < 0.25
