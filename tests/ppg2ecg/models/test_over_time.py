from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import Recording, SignalWarning
from ppg2ecg.models.inference.smoothing import Neighbours, smoothed
from ppg2ecg.models.observation import observe
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.sensor import sensor_of


def session(recording, name, later_s=0.0):
    """The same subject under another name, with each pulse this much later."""
    ppg = recording.ppg
    values = np.interp(ppg.times - later_s, ppg.times, ppg.values)
    return replace(recording, ppg=replace(ppg, values=values), name=name)


def scores(recording, model, name="ridge"):
    return ppg2ecg.evaluate(recording, model).scores[name]


def test_each_session_keeps_its_own_offset(subject):
    monday, friday = session(subject, "monday"), session(subject, "friday", 0.06)
    model = ppg2ecg.fit([monday.crop(0, 100), friday.crop(100, 200)])
    assert model.kind == "personal"
    assert model.held_out["model"]["rho"] > 0.95
    for day in (monday, friday):
        assert scores(day.crop(200), model)["rho"] > 0.95
        assert scores(day.crop(200), model, "template")["rho"] > 0.7
    other = scores(session(subject, "sunday", 0.07).crop(200), model)
    assert other["rho"] < 0.3 < 0.95 < other["rho_shifted"]
    assert other["r_interval_coverage"] > 0.9


def test_each_session_keeps_its_height_and_the_band_holds_another(subject):
    def day(name, gain):
        return replace(
            subject, name=name, ecg=replace(subject.ecg, values=gain * subject.ecg.values)
        )

    model = ppg2ecg.fit([day("monday", 1).crop(0, 100), day("friday", 2).crop(100, 200)])
    assert scores(day("friday", 2).crop(200), model)["qrs_ratio"] == pytest.approx(1, abs=0.05)
    assert scores(day("sunday", 2.2).crop(200), model)["band_coverage_shifted"] > 0.9


def test_thirty_seconds_refresh_a_model(subject, personal_model):
    today = session(subject, "today", 0.04)
    short, test = today.crop(200, 230), today.crop(230)
    old, alone = scores(test, personal_model), scores(test, ppg2ecg.fit(short))
    new = scores(test, ppg2ecg.fit(short, prior=personal_model))
    assert old["rho"] < 0.3 < alone["rho"] < new["rho"]
    assert new["rho"] > 0.95


def test_another_persons_model_lends_no_shapes(subject, personal_model):
    spans = tuple(replace(span, subject="you") for span in personal_model.fitted_on)
    mine = session(ppg2ecg.simulate(60, fs=125, ectopic=0), "today")
    assert ppg2ecg.fit(mine, prior=personal_model).predictor.premature is not None
    other = replace(personal_model, fitted_on=spans)
    with pytest.warns(SignalWarning, match="only its timing"):
        assert ppg2ecg.fit(mine, prior=other).predictor.premature is None


def test_errors_grow_with_time_and_in_another_session(personal_model, later):
    hour_on = replace(later, ppg=replace(later.ppg, start_s=3800.0), ecg=None)
    soon, hour, other = map(personal_model.reconstruct, (later, hour_on, session(later, "friday")))
    assert soon.offset_error_s < 0.005 < 0.015 < hour.offset_error_s < other.offset_error_s
    for before, after in ((soon, hour), (hour, other)):
        assert (before.r_jitter_s < after.r_jitter_s).all()
        assert np.nanmean(before.half_band) < np.nanmean(after.half_band)
        np.testing.assert_allclose(before.ecg, after.ecg, atol=1e-9)
    np.testing.assert_allclose(other.r_error_s, np.hypot(other.r_jitter_s, other.offset_error_s))


def test_a_clock_time_tells_two_files_of_one_name_apart(subject):
    def on(day):
        return replace(subject, meta={"start_date": day, "start_time": "09:00:00"})

    model = ppg2ecg.fit(on("2024-05-01").crop(0, 60))
    same, other = (model.reconstruct(on(day).crop(60, 90)) for day in ("2024-05-01", "2024-05-02"))
    assert same.offset_error_s < 0.005 < 0.02 < other.offset_error_s


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_unfamiliar_pulses_fall_back_towards_the_mean_beat_and_not_below_it(personal_model, later):
    movement = bandpass(np.random.default_rng(0).normal(size=len(later.ppg)), 125, 0.7, 4)
    values = later.ppg.values + 0.15 * later.ppg.values.std() * movement / movement.std()
    moving = replace(later, ppg=replace(later.ppg, values=values))
    without = replace(personal_model, predictor=replace(personal_model.predictor, fallback=None))
    found, unaided = ppg2ecg.evaluate(moving, personal_model).scores, scores(moving, without)
    assert found["ridge"]["rho_shifted"] >= found["template"]["rho_shifted"]
    assert found["ridge"]["rho_shifted"] > unaided["rho_shifted"]


@pytest.mark.parametrize(("scatter_s", "most"), [(0.002, 0.75), (0.08, 1.02)])
def test_smoothing_cleans_a_steady_rhythm_and_spares_an_uneven_one(later, scatter_s, most):
    pulses = observe(sensor_of(later).whole(), follow_clock=False).pulses
    n, rng = len(pulses), np.random.default_rng(0)
    pulses = replace(pulses, period_s=np.full(n, 0.8), premature=np.zeros(n, bool))
    true_s = np.cumsum(0.8 + scatter_s * rng.normal(size=n))
    noisy_s = true_s + 0.008 * rng.normal(size=n)
    found_s = smoothed(noisy_s, pulses, np.full(n, 0.008), Neighbours(true_s, np.ones(n, bool)))
    assert np.std(found_s - true_s) < most * np.std(noisy_s - true_s)


def test_pooling_takes_each_subjects_delay_out():
    people = [
        replace(ppg2ecg.simulate(60, fs=125, transit_s=0.15 + 0.06 * k, seed=k), subject=str(k))
        for k in range(1, 5)
    ]
    stranger = ppg2ecg.simulate(60, fs=125, transit_s=0.2, ectopic=0)
    result = ppg2ecg.evaluate(replace(stranger, name="stranger"), ppg2ecg.fit(people))
    assert result.scores["ridge"]["rr_error_ms"] < result.scores["template"]["rr_error_ms"]
    assert result.reconstruction.offset_error_s > 0.1
    assert result.scores["ridge"]["r_interval_coverage"] > 0.9


def test_r_peaks_without_a_pulse_are_warned_of(subject):
    ecg, r_s = subject.ecg.crop(0, 60), subject.crop(0, 60).labels["ecg"]
    extra = sum(np.exp(-(((ecg.times - t - 0.45) / 0.012) ** 2) / 2) for t in r_s[::2])
    recording = replace(subject.crop(0, 60), ecg=replace(ecg, values=ecg.values + extra))
    with pytest.warns(SignalWarning, match="of the R peaks have no pulse"):
        assert ppg2ecg.fit(recording).describe()["paired_share"] == pytest.approx(2 / 3, abs=0.05)


def test_a_short_pulse_at_a_cameras_rate_fits_beside_an_ecg_on_its_own_clock(subject):
    ppg = np.interp(np.arange(0, 70, 1 / 30), subject.ppg.times, subject.ppg.values)
    ecg = ppg2ecg.Signal(subject.ecg.crop(5, 80).values, 125 / 1.0008)
    facts = ppg2ecg.fit(Recording(ppg=ppg2ecg.Signal(ppg, 30)).with_ecg(ecg)).describe()
    assert facts["rho"] > 0.85
    assert facts["offset_s"] == pytest.approx(5, abs=0.2)
    assert facts["drift_ppm"] == pytest.approx(800, abs=150)


@pytest.mark.filterwarnings("ignore::ppg2ecg.SignalWarning")
def test_another_session_with_a_strap(data):
    def read(name):
        folder = data / "two-devices" / name
        return ppg2ecg.read(folder / "ppg.csv.gz", ecg_from=folder / "ecg.csv.gz")

    model = ppg2ecg.fit(read("b01-seated"))
    for name, floor in (("b04-seated", 0.88), ("b14-walking", 0.76)):
        found = ppg2ecg.evaluate(read(name), model).scores
        assert found["ridge"]["rho_shifted"] > max(floor, found["template"]["rho_shifted"] + 0.05)
        assert found["ridge"]["band_coverage_shifted"] > 0.85
        assert found["ridge"]["r_interval_coverage"] > 0.9
