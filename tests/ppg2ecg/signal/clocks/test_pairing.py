import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import Beats, InputError
from ppg2ecg.signal.clocks.pairing import pair_beats


def beats(time_s):
    return Beats(time_s, np.ones(len(time_s)), np.arange(len(time_s)) == 0)


def rhythm(seed):
    return np.cumsum(0.5 + 0.015 * np.random.default_rng(seed).normal(size=400))


@pytest.mark.parametrize("delay_s", [0.2, 0.65, 1.3, -0.8])
def test_the_right_beat_is_found_past_the_nearest_and_past_lost_pulses(delay_s):
    r = rhythm(0)
    pulse = np.delete(r + delay_s + np.random.default_rng(1).normal(0, 0.003, 400), [50, 51, 200])
    pairing = pair_beats(beats(r), beats(pulse))
    assert pairing.delay_s == pytest.approx(delay_s, abs=0.002)
    assert len(pairing) == 397


def test_two_rhythms_are_refused():
    with pytest.raises(InputError, match="do not belong together"):
        pair_beats(beats(rhythm(0)), beats(1.03 * rhythm(1)))


@pytest.mark.parametrize("case", ["0015", "0018", "0103"])
def test_breathing_does_not_pull_the_pairing_a_cycle_late(data, case):
    recording = ppg2ecg.read(data / "capnobase" / f"{case}_8min.mat", end=384)
    r = ppg2ecg.detect_r_peaks(recording.ecg.values, 300)
    assert 0.15 < pair_beats(r, ppg2ecg.detect_pulses(recording.ppg.values, 300)).delay_s < 0.4


@pytest.mark.parametrize("name", ["a796s", "b484s", "v180s", "v212s", "v511l"])
def test_a_monitor_that_delays_the_pulse_by_over_a_second_is_not_paired_a_cycle_early(data, name):
    recording = ppg2ecg.read(data / "alarms" / name, end=240)
    pairing = pair_beats(ppg2ecg.detect_r_peaks(recording.ecg), ppg2ecg.detect_pulses(recording))
    assert 1.05 < pairing.delay_s < 1.3
