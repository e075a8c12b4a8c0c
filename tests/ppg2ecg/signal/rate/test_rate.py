import numpy as np
import pytest
from hypothesis import given, strategies as st

from ppg2ecg import InputError, SignalWarning, simulate, track_rate
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.rate import ESTIMATORS, tracker as rate
from ppg2ecg.signal.rate.estimators import remove_slow_waves

FS = 30


def tone(bpm, seconds=40):
    return np.sin(2 * np.pi * np.cumsum(np.broadcast_to(bpm, seconds * FS)) / 60 / FS)


def error(recording):
    """The mean distance in bpm from the rate of the true beats in each window."""
    track, beats = track_rate(recording.ppg.values, recording.ppg.fs), recording.labels["ppg"]
    count = np.interp([track.time_s - 5, track.time_s + 5], beats, np.arange(len(beats)))
    return np.abs(track.rate_bpm - 6 * (count[1] - count[0]))[3:-3].mean()


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("bpm", [43, 77, 151, 233])
def test_every_estimator_finds_a_clean_rate(estimator, bpm):
    track = track_rate(tone(bpm), FS, estimator=estimator)
    assert track.time_s.tolist() == list(range(5, 36))
    assert np.abs(track.rate_bpm - bpm).mean() < 0.012 * bpm + 0.4
    assert track.quality.min() > 0.8


@pytest.mark.parametrize("bpm", [35, 45, 72, 200, 235])
def test_a_pulse_is_not_taken_for_its_harmonic(bpm):
    assert error(simulate(60, fs=125, rate_bpm=bpm, ectopic=0)) < 0.01 * bpm


def test_an_irregular_pulse_gets_the_rate_of_its_beats():
    assert error(simulate(120, fs=125, rate_bpm=90, irregular=0.2)) < 2.5


def test_tracking_holds_through_a_stronger_passing_tone():
    x = tone(80, 60) + 0.5 * np.random.default_rng(0).normal(size=60 * FS)
    x[27 * FS : 33 * FS] += 3 * tone(140, 6)
    assert np.abs(track_rate(x, FS).rate_bpm - 80).max() < 3
    assert track_rate(x, FS, estimator="highest-peak").rate_bpm.max() > 130


def test_a_sudden_change_of_rate_is_followed():
    track = track_rate(tone(np.repeat([70, 160], 60 * FS), 120), FS)
    assert track.rate_bpm[track.time_s < 54] == pytest.approx(70, abs=1)
    assert track.rate_bpm[track.time_s > 66] == pytest.approx(160, abs=1)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("bpm", [58, 77, 96])
def test_no_estimator_counts_the_dicrotic_wave(estimator, bpm):
    ppg = simulate(30, rate_bpm=bpm, ectopic=0, seed=100 + bpm).ppg
    rate_bpm = track_rate(ppg.values, ppg.fs, estimator=estimator).rate_bpm
    assert rate_bpm.mean() == pytest.approx(bpm, rel=0.06)


def test_the_autoregressive_smoother_lags_the_moving_average():
    x = tone(np.repeat([70, 100], 30 * FS), 60)
    ma, ar = (track_rate(x, FS, estimator=name).rate_bpm for name in ("peaks-ma", "peaks-ar"))
    assert ma[27] == pytest.approx(100, abs=1)
    assert 75 < ar[27] < 92


def test_the_autocorrelation_finds_a_period_whose_harmonic_is_stronger():
    x = 0.7 * tone(60) + tone(120)
    assert track_rate(x, FS, estimator="autocorrelation").candidate_bpm == pytest.approx(60, abs=1)
    assert track_rate(x, FS, estimator="fft").candidate_bpm == pytest.approx(120, abs=1)


def test_least_squares_detrending_takes_breathing_and_leaves_the_pulse():
    left = remove_slow_waves(np.array([5 + tone(14, 10), tone(80, 10)]), FS).std(axis=1)
    assert left[0] < 0.02
    assert left[1] > 0.68


@given(gain=st.sampled_from([1e-6, -1.0, 0.3, -4e4]), offset=st.floats(-1e3, 1e3, allow_nan=False))
def test_gain_sign_and_offset_do_not_matter(gain, offset):
    ppg = simulate(30, fs=50).ppg.values
    moved = track_rate(gain * (ppg + offset), 50)
    assert moved.rate_bpm == pytest.approx(track_rate(ppg, 50).rate_bpm, abs=0.05)


def test_parts_agree_with_the_whole(monkeypatch):
    ppg = simulate(400, fs=50).ppg.values
    whole = track_rate(ppg, 50)
    monkeypatch.setattr(rate, "_PART_WINDOWS", 130)
    assert track_rate(ppg, 50).rate_bpm == pytest.approx(whole.rate_bpm, abs=0.05)


NOISES = {
    "white": lambda x: x,
    "drift": np.cumsum,
    "band-passed": lambda x: bandpass(x, FS, 0.7, 2.5, 4),
    "an octave wide": lambda x: bandpass(x, FS, 1.0, 2.0, 2),
    "held readings": lambda x: np.repeat(70 + np.cumsum(x[::FS]), FS),
    "flat": np.zeros_like,
    "missing": lambda x: x * np.nan,
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_has_no_rate(kind):
    track = track_rate(NOISES[kind](np.random.default_rng(1).normal(size=180 * FS)), FS)
    assert np.isnan(track.rate_bpm).all()
    assert (track.quality == 0).all()


@pytest.mark.parametrize("filler", ["gap", "zeros", "noise"])
def test_only_the_bad_minute_is_declined(filler):
    ppg = simulate(180, fs=50).ppg.values
    noise = 2 + np.random.default_rng(0).normal(size=3000)
    ppg[3000:6000] = {"gap": np.nan, "zeros": 0.0, "noise": noise}[filler]
    track = track_rate(ppg, 50)
    distance = np.abs(track.time_s - 90)
    assert np.isnan(track.rate_bpm[distance < 20]).all()
    assert track.rate_bpm[distance > 36] == pytest.approx(72, abs=5)


def test_a_pulse_shorter_than_the_window_gets_one_rate():
    with pytest.warns(SignalWarning, match="shorter than"):
        assert track_rate(tone(90, 6), FS).rate_bpm == pytest.approx([90], abs=1.5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fs": 1}, "series of heart rates"),
        ({"fs": 1000}, "needs 3 s"),
        ({"window_s": 1}, "must be 3-120 s"),
        ({"step_s": 0}, "The step"),
        ({"estimator": "amct"}, "Did you mean 'amtc'"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        track_rate(tone(70), **{"fs": FS} | settings)
