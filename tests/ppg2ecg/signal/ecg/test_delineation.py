import numpy as np
import pytest

from ppg2ecg.signal.ecg.delineation import delineate, usual_qrs

R = np.arange(1.0, 30.0, 0.9137)


def drawn(fs=250, pr=0.16, qrs=0.08, qt=0.38, st=0.0, p=0.15, t=0.3):
    """Beats of half sines and a triangle, whose corners are known exactly."""
    lag = np.arange(31 * fs)[:, None] / fs - R + qrs / 2

    def arch(start, end):
        return np.sin(np.pi * np.clip((lag - start) / (end - start), 0, 1))

    shelf = np.clip(lag / qrs, 0, 1) * np.clip((qt - lag) / 0.08, 0, 1)
    beats = np.clip(1 - np.abs(2 * lag / qrs - 1), 0, 1) + st * shelf
    beats += p * arch(-pr, 0.09 - pr) + t * arch(qt - 0.16, qt)
    return beats.sum(axis=1) + np.random.default_rng(0).normal(0, 0.002, len(lag))


def medians(ecg, fs=250):
    w = delineate(ecg, fs, R)
    intervals = w.qrs_onset_s - w.p_onset_s, w.qrs_end_s - w.qrs_onset_s, w.t_end_s - w.qrs_onset_s
    return np.median([*intervals, w.st_level], axis=1)


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize(("sign", "t"), [(1, 0.3), (-1, 0.3), (1, -0.3), (1, 1.5)])
def test_intervals_are_near_the_drawn_ones_whichever_way_the_waves_point(fs, sign, t):
    np.testing.assert_allclose(medians(sign * drawn(fs, t=t), fs), [0.16, 0.08, 0.38, 0], atol=0.02)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"pr": 0.22}, [0.06, 0, 0, 0]),
        ({"qrs": 0.13}, [0, 0.05, 0, 0]),
        ({"qt": 0.45}, [0, 0, 0.07, 0]),
        ({"st": 0.15}, [0, 0, 0, 0.15]),
    ],
)
def test_a_change_shows_in_its_own_measure_alone(change, expected):
    # Smoothing rounds a narrow triangle's sharp corners outward more than a wide one's.
    tolerance = [0.006, 0.011 if "qrs" in change else 0.006, 0.006, 0.006]
    assert (np.abs(medians(drawn(**change)) - medians(drawn()) - expected) <= tolerance).all()


def test_a_biphasic_t_wave_ends_after_its_second_lobe():
    ecg = drawn(t=-0.15) + drawn(t=0.08, qt=0.5) - drawn(t=0)
    assert medians(ecg)[2] == pytest.approx(0.5, abs=0.02)


def test_no_p_wave_gives_no_p_onset():
    found = delineate(drawn(p=0), 250, R)
    assert np.isnan(found.p_onset_s).all()
    assert np.isfinite(found.t_end_s).all()


def test_the_qrs_does_not_swallow_a_p_wave_that_slopes_into_it():
    lag = np.arange(31 * 250)[:, None] / 250 - R
    sloping = np.interp(lag, [-0.17, -0.125, -0.04], [0, 0.13, 0]).sum(axis=1)
    assert medians(drawn(p=0, t=0.03) + sloping)[1] == pytest.approx(0.08, abs=0.02)


def test_the_tail_of_a_t_wave_is_no_p_wave():
    lag = np.arange(31 * 250)[:, None] / 250 - R
    tail = np.interp(lag, [-0.6, -0.34, -0.24, -0.04], [0, -0.15, 0.01, 0]).sum(axis=1)
    assert np.isnan(delineate(drawn(p=0) + tail, 250, R).p_onset_s).all()


def test_a_small_u_wave_is_no_part_of_an_inverted_t_wave():
    ecg = drawn(t=-0.15) + drawn(t=0.055, qt=0.5) - drawn(t=0)
    assert medians(ecg)[2] < 0.44


def test_only_the_beat_that_a_gap_cuts_is_lost():
    ecg = drawn()
    ecg[round((R[4] + 0.2) * 250)] = np.nan
    assert list(np.flatnonzero(np.isnan(delineate(ecg, 250, R).qrs_end_s))) == [4]


def test_usual_qrs_follows_the_width_and_falls_back_without_beats():
    assert usual_qrs(drawn(qrs=0.14), 250, R) == pytest.approx((-0.07, 0.07), abs=0.01)
    assert usual_qrs(drawn(), 250, R[:0]) == (-0.05, 0.05)
