import numpy as np
import pytest

from ppg2ecg import InputError
from ppg2ecg.signal.nlms import SCHEMES, remove_motion


def running(fs):
    t = np.arange(90 * fs) / fs
    pulse = np.sin(2 * np.pi * 2.0 * t)
    motion = np.column_stack([np.sin(2 * np.pi * 1.3 * t), 1 + np.sin(2 * np.pi * 2.7 * t)])
    artifact = 3 * np.sin(2 * np.pi * 1.3 * t - 1) + 2 * np.sin(2 * np.pi * 2.7 * t + 2)
    return pulse, artifact, motion


@pytest.mark.parametrize("fs", [25, 125])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_motion_goes_and_the_pulse_stays(scheme, fs):
    pulse, artifact, motion = running(fs)
    cleaned = remove_motion(pulse + artifact, motion, fs, scheme=scheme)
    settled = slice(20 * fs, -10 * fs)
    assert np.corrcoef(pulse + artifact, pulse)[0, 1] < 0.3
    assert np.corrcoef(cleaned[settled], pulse[settled])[0, 1] > 0.85


def test_at_rest_a_sensor_that_feels_the_heartbeat_removes_nothing():
    pulse = running(25)[0]
    felt = 1 + 0.003 * pulse
    assert (remove_motion(pulse, felt, 25) == pulse).all()
    assert remove_motion(pulse, felt, 25, still=0)[500:].std() < 0.3 * pulse.std()


def test_units_and_orientation_of_the_motion_do_not_matter():
    pulse, artifact, motion = running(25)
    in_g = remove_motion(pulse + artifact, motion, 25)
    assert remove_motion(pulse + artifact, 9810 * motion.T, 25) == pytest.approx(in_g, abs=1e-6)


def test_gaps_stay_where_the_pulse_has_them():
    pulse, _, motion = running(25)
    pulse[300:400], motion[900:1000] = np.nan, np.nan
    assert (np.isnan(remove_motion(pulse, motion, 25)) == np.isnan(pulse)).all()


def test_motion_of_another_length_is_refused():
    with pytest.raises(InputError, match="one row for each"):
        remove_motion(np.zeros(100), np.zeros((90, 3)), 25)
