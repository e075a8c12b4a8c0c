import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import Reconstruction
from ppg2ecg.signal.clocks.repeated_samples import stutter_delay


@pytest.fixture(scope="module")
def stuttering():
    """A subject seen through a monitor that falls a sample behind at 200 s."""
    subject = ppg2ecg.simulate(700, fs=100, noise=0.002, ectopic=0)
    index, time_s = np.arange(70000), subject.ppg.times
    stale = (time_s >= 200) | ((time_s > 165) & (index % np.where(time_s > 192, 2, 4) == 0))
    return ppg2ecg.Recording.from_arrays(
        subject.ppg.values[index - stale], subject.ecg.values, fs=100
    )


def test_the_delay_is_known_round_a_stutter_only(stuttering):
    late = stutter_delay(3 * stuttering.ppg.values + 9, 100, np.array([100, 163, 201, 415, 650.0]))
    np.testing.assert_allclose(late, [np.nan, -0.004, 0.005, 0, np.nan], atol=0.0005)


def test_coarse_steps_and_clipping_are_no_stutter():
    ppg = ppg2ecg.simulate(200, fs=100).ppg.values
    for spoilt in (np.round(20 * ppg) / 20, np.minimum(ppg, 2.5), 0 * ppg):
        changed = np.concatenate([spoilt[:10000], ppg[10000:]])
        assert np.isnan(stutter_delay(changed, 100, np.arange(200.0))).all()


@pytest.mark.parametrize("calibration_s", [(0, 150), (100, 220)])
def test_r_times_hold_through_a_stutter_in_or_after_calibration(stuttering, calibration_s):
    model = ppg2ecg.fit(stuttering.crop(*calibration_s))
    inferred = model.reconstruct(stuttering.crop(150, 270)).crop(215, 265).r_peaks
    true = ppg2ecg.detect_r_peaks(stuttering.ecg.values, 100).time_s
    late = inferred - true[np.searchsorted(true, inferred - 0.1)]
    assert abs(np.median(late)) < 0.003


def test_a_stream_remembers_a_stutter(stuttering):
    model, ppg = ppg2ecg.fit(stuttering.crop(0, 150)), stuttering.ppg.values
    stream = model.stream(100)
    found = Reconstruction.joined([*map(stream.push, np.array_split(ppg, 33)), stream.finish()])
    np.testing.assert_allclose(found.ecg, model.reconstruct(ppg, 100).ecg, atol=1e-8)


def test_a_real_monitor(data):
    ppg = ppg2ecg.read(data / "capnobase" / "0016_8min.mat", end=300).ppg
    before, after = stutter_delay(ppg.values, 300, np.array([120.0, 160.0]))
    assert after - before == pytest.approx(0.008, abs=0.002)


@pytest.mark.parametrize("calibration_s", [(0, 300), (150, 420)])
def test_r_times_do_not_follow_a_simulated_sawtooth(calibration_s):
    subject = ppg2ecg.simulate(1000, fs=100, noise=0.002, ectopic=0)
    index, time_s = np.arange(100_000), subject.ppg.times
    until = (100 - time_s) % 430
    fresh = np.interp(time_s - 0.01 * until / 430, time_s, subject.ppg.values)
    stale = (until < 35) & (index % np.where(until < 8, 2, 4) == 0)
    recording = ppg2ecg.Recording.from_arrays(fresh[index - stale], subject.ecg.values, fs=100)
    model = ppg2ecg.fit(recording.crop(*calibration_s))
    inferred = model.reconstruct(recording).crop(540, 910).r_peaks
    true = ppg2ecg.detect_r_peaks(subject.ecg.values, 100).time_s
    error_s = inferred - true[np.searchsorted(true, inferred - 0.1)]
    late_s = 0.01 * ((100 - inferred) % 430) / 430
    assert abs(np.polyfit(late_s, error_s, 1)[0]) < 0.4
    assert abs(np.median(error_s)) < 0.003
