from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.signal import resample_poly

import ppg2ecg
from ppg2ecg import InputError, SignalWarning
from ppg2ecg.common.matching import match_events
from ppg2ecg.evaluation.metrics import f1_score, rho
from ppg2ecg.models.inference import drawing
from ppg2ecg.signal.filters import bandpass


@pytest.fixture(scope="module")
def clean(personal_model, later):
    return personal_model.reconstruct(later.ppg.values, fs=125)


def test_the_output_is_the_same_without_the_ecg(personal_model, later):
    with_ecg = personal_model.reconstruct(later)
    without = personal_model.reconstruct(replace(later, ecg=None, labels={}))
    np.testing.assert_array_equal(with_ecg.ecg, without.ecg)
    np.testing.assert_array_equal(
        with_ecg.ecg, ppg2ecg.evaluate(later, personal_model).reconstruction.ecg
    )
    assert with_ecg.start_s == 200
    assert "not for diagnosis" in repr(with_ecg)


@given(st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_gain_and_offset_do_not_matter(personal_model, later, clean, exponent, offset):
    moved = personal_model.reconstruct(10**exponent * (later.ppg.values + offset), 125)
    np.testing.assert_allclose(moved.ecg, clean.ecg, atol=1e-6)


@pytest.mark.parametrize("fs", [25, 64, 500])
def test_another_sampling_rate_gives_the_same_ecg(personal_model, later, clean, fs):
    ppg = resample_poly(later.ppg.values - 2, fs, 125, padtype="line")
    assert personal_model.reconstruct(ppg, fs).fs >= 100
    result = personal_model.reconstruct(ppg, fs, ecg_fs=125)
    assert rho(clean.ecg[250:-250], result.ecg[250:-250]) > 0.99


def test_an_inverted_ppg_is_turned_over_with_a_warning(personal_model, later, clean):
    with pytest.warns(SignalWarning, match="upside down"):
        result = personal_model.reconstruct(50000 - 900 * later.ppg.values, 125)
    np.testing.assert_allclose(result.ecg, clean.ecg, atol=1e-6)


def test_a_moment_that_looks_upside_down_is_not_warned_of(personal_model, later):
    ppg = later.ppg.values.copy()
    ppg[:1500], ppg[1500:2000] = 5 - ppg[:1500], np.nan
    ppg = np.concatenate([ppg, later.ppg.values])
    assert personal_model.reconstruct(ppg, 125).crop(60, 200).coverage > 0.95


def _spoilt(kind, n):
    noise = np.random.default_rng(0).normal(size=n)
    return {
        "gap": (np.nan, drawing.GAP),
        "zeros": (0.0, drawing.GAP),
        "square wave": (2.0 + (np.arange(n) % 32 < 16), drawing.NOISE),
        "white noise": (2.3 + 0.4 * noise, drawing.NOISE),
        "movement": (2.3 + 2.5 * bandpass(noise, 125, 0.7, 3), drawing.NOISE),
    }[kind]


@pytest.mark.parametrize("kind", ["gap", "zeros", "square wave", "white noise", "movement"])
def test_nothing_is_drawn_through_a_spoilt_stretch(personal_model, later, clean, kind):
    ppg = later.ppg.values.copy()
    ppg[125 * 40 : 125 * 55], reason = _spoilt(kind, 125 * 15)
    result = personal_model.reconstruct(ppg, 125)
    inside = result.crop(41, 54)
    assert np.isnan(inside.ecg).all()
    assert not inside.quality.any()
    assert len(inside.r_peaks) == 0
    assert max(inside.declined, key=lambda span: span.end_s - span.start_s).reason == reason
    np.testing.assert_allclose(result.crop(0, 20).ecg, clean.crop(0, 20).ecg, atol=1e-9)


def test_beats_join_without_seams(clean):
    away = np.abs(clean.times[:, None] - clean.r_peaks).min(axis=1) > 0.15
    assert np.nanmax(np.abs(np.diff(clean.ecg))[away[1:]]) < 0.06


def test_premature_beats_are_drawn_as_their_own_kind(personal_model, later):
    result = ppg2ecg.evaluate(later, personal_model)
    drawn = result.reconstruction
    assert f1_score(later.labels["premature"], drawn.r_peaks[drawn.premature], 0.05) == 1
    assert result.scores["ridge"]["rho_premature"] > 0.9
    assert result.scores["template"]["rho_premature"] < 0.7


def test_premature_beats_are_declined_if_calibration_held_none(later):
    result = ppg2ecg.fit(ppg2ecg.simulate(120, fs=125, ectopic=0)).reconstruct(later)
    assert len(match_events(later.labels["premature"], result.r_peaks, 0.15)[0]) == 0
    assert drawing.UNKNOWN_KIND in {span.reason for span in result.declined}


def test_the_beat_after_a_false_pulse_is_not_premature(data):
    recording = ppg2ecg.read(data / "bidmc" / "bidmc04")
    result = ppg2ecg.fit(recording.crop(0, 384)).reconstruct(recording)
    assert result.crop(400.3, 400.7).premature.tolist() == [False]
    assert result.crop(476, 476.9).r_peaks == pytest.approx([476.29], abs=0.1)  # Its pulse is weak.


def test_a_ppg_unlike_the_calibration_is_warned_of(personal_model, later, clean):
    with pytest.warns(SignalWarning, match="unlike the one"):
        result = personal_model.reconstruct(bandpass(later.ppg.values, 125, 1.0, 2.8), 125)
    assert np.median(result.r_error_s) > 1.5 * np.median(clean.r_error_s)


@pytest.mark.parametrize(
    ("ppg", "fs", "cause"),
    [
        (np.zeros(5000), 125, "missing or flat"),
        (np.random.default_rng(0).normal(size=5000), 125, "too noisy"),
        (np.sin(np.arange(200) / 16), 125, "too short"),
        ([], 125, "too short"),
        (np.ones(5000), None, "never guessed"),
        (np.full(480, 72.0), 1, "series of heart rates"),
    ],
)
def test_an_unusable_ppg_is_refused(personal_model, ppg, fs, cause):
    with pytest.raises(InputError, match=cause):
        personal_model.reconstruct(ppg, fs)
