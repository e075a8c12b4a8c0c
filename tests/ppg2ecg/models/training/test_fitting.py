from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

import ppg2ecg
from ppg2ecg import InputError, Recording, SignalWarning
from ppg2ecg.choices import METHODS
from ppg2ecg.models.training.calibration_beats import _spline_at
from ppg2ecg.models.training.fitting import fit_summary, summarize


@pytest.fixture(scope="module")
def others():
    return [ppg2ecg.simulate(120, fs=125, rate_bpm=62 + 4 * s, seed=s) for s in range(1, 5)]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_beats_the_baselines(subject, method):
    scores = ppg2ecg.evaluate(subject, method=method).scores
    assert scores[method]["rho"] > max(0.9, scores["template"]["rho"], scores["shuffled"]["rho"])


def test_a_model_knows_what_it_was_fitted_on(personal_model):
    (span,) = personal_model.fitted_on
    assert (personal_model.kind, personal_model.lead, personal_model.units) == (
        "personal",
        "II",
        "mV",
    )
    assert (span.start_s, span.end_s) == (0, 200)
    assert personal_model.held_out["model"]["rho"] > personal_model.held_out["template"]["rho"]


def test_summaries_add_up_in_any_order_and_survive_storage(others, later):
    parts = [summarize(recording) for recording in others]
    summed, direct = fit_summary(parts[2] + parts[0] + (parts[3] + parts[1])), ppg2ecg.fit(others)
    assert direct.kind == "population"
    np.testing.assert_allclose(summed.predictor.timing, direct.predictor.timing, atol=1e-9)
    np.testing.assert_allclose(summed.uncertainty.band, direct.uncertainty.band, atol=1e-7)


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_a_prior_helps_a_short_calibration(subject, later, others):
    short = subject.crop(188, 200)
    alone, helped = (ppg2ecg.fit(short, prior=prior) for prior in (None, ppg2ecg.fit(others)))
    errors = [ppg2ecg.evaluate(later, m).scores["ridge"]["r_error_ms"] for m in (alone, helped)]
    assert errors[1] < 0.8 * errors[0]
    assert len(helped.prior_fitted_on) == 4


def test_the_spline_is_scipys():
    values, place = np.random.default_rng(0).normal(size=200), np.linspace(0, 199, 777)
    expected = map_coordinates(values, [place], order=3, mode="nearest")
    np.testing.assert_allclose(_spline_at(values, place), expected, atol=1e-7)
    values[50] = np.nan
    found = _spline_at(values, np.array([-0.1, 49.4, 49.6, 199.1]))
    assert np.isnan(found).tolist() == [True, False, True, True]


def test_twelve_seconds_fit_with_a_warning(subject):
    with pytest.warns(SignalWarning, match="Calibrate for longer"):
        assert ppg2ecg.fit(subject.crop(0, 12)).fitted_on[0].beats > 8


@pytest.mark.parametrize("rate_bpm", [35, 200])
def test_slow_and_fast_hearts(rate_bpm):
    scores = ppg2ecg.evaluate(ppg2ecg.simulate(200, rate_bpm=rate_bpm, ectopic=0)).scores["ridge"]
    assert scores["rho"] > 0.9
    assert scores["r_f1"] == 1


def test_an_inverted_ecg_in_counts_comes_back_in_counts(subject, later, personal_model):
    counts = replace(subject.ecg, values=2048 - 200 * subject.ecg.values, units="adu")
    result = ppg2ecg.fit(replace(subject, ecg=counts).crop(0, 200)).reconstruct(later)
    assert result.units == "adu"
    np.testing.assert_allclose(result.ecg, -200 * personal_model.reconstruct(later).ecg, atol=0.01)


def test_bad_calibrations_are_refused_with_their_cause(subject, others):
    ppg, ecg = subject.ppg.values, subject.ecg.values
    cases = {
        "too short": (ppg[:600], ecg[:600]),
        "PPG has 0 clean pulses": (0 * ppg, ecg),
        "ECG has 0 clean R peaks": (ppg, 0 * ecg),
        "do not belong together": (others[0].ppg.values, ecg),
        "no ECG channel": (ppg, None),
    }
    for cause, arrays in cases.items():
        with pytest.raises(InputError, match=cause):
            ppg2ecg.fit(Recording.from_arrays(*arrays, fs=125))
    with pytest.raises(InputError, match="Did you mean 'ridge'"):
        ppg2ecg.fit(subject, method="rigde")


def test_signals_of_different_patients_are_refused(data):
    records = [ppg2ecg.read(path) for path in sorted(data.glob("bidmc/bidmc??.hea"))[:12]]
    for one, other in zip(records, records[1:] + records[:1], strict=True):
        with pytest.raises(InputError, match="do not belong together"):
            ppg2ecg.fit(replace(one, ecg=other.ecg))
