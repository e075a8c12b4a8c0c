import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from ppg2ecg import InputError, Recording, Signal, SignalWarning
from ppg2ecg.evaluation.metrics import f1_score, rho, rrmse
from ppg2ecg.evaluation.scoring import errors_by_beat, score, truth_of
from ppg2ecg.io.writers import write_recording


def test_the_measures_on_known_cases():
    x = np.sin(np.arange(100.0))
    assert (rho(x, 3 * x + 1), rho(x, 0 * x)) == (pytest.approx(1), 0)
    assert rrmse(x, 0.75 * x) == pytest.approx(0.25)
    assert f1_score([1, 2], [0.99, 1.02, 2.1], 0.05) == pytest.approx(0.4)


def test_declining_is_not_free_and_a_shift_is_not_forgiven(personal_model, later):
    truth = truth_of(later)
    perfect = replace(
        personal_model.reconstruct(later), ecg=truth.ecg.values, r_peaks=truth.r_peaks
    )
    perfect = replace(perfect, r_error_s=np.zeros(len(truth.r_peaks)))
    assert score(truth, perfect)["rho"] == pytest.approx(1)
    half = score(truth, replace(perfect, ecg=np.where(perfect.times < 250, perfect.ecg, np.nan)))
    assert (half["coverage"], half["rho"]) == pytest.approx((0.5, 0.5**0.5), abs=0.03)
    late = score(
        truth, replace(perfect, ecg=np.roll(perfect.ecg, 3), r_peaks=truth.r_peaks + 0.024)
    )
    assert late["rho"] < 0.6 < 0.99 < late["rho_aligned"]
    assert late["r_error_ms"] == pytest.approx(24)
    assert (late["rho_shifted"], late["shift_ms"]) == pytest.approx((1, 24))
    assert late["band_coverage"] < late["band_coverage_shifted"] == 1


def test_scoring_the_fitted_span_is_warned_of_under_any_name(personal_model, subject):
    seen = subject.crop(100, 250)
    renamed = Recording.from_arrays(seen.ppg.values, seen.ecg.values, fs=125, name="copy")
    for recording in (seen, renamed):
        with pytest.warns(SignalWarning, match="overlaps the one that the model was fitted on"):
            assert ppg2ecg.evaluate(recording, personal_model).seen_in_fitting


def test_a_model_under_the_paper_protocol_is_labelled_ecg_timed(personal_model, later):
    timed = ppg2ecg.evaluate(later, personal_model, protocol="paper").to_dict()
    assert (timed["timing"], timed["r_error_ms"]) == ("ECG-timed", pytest.approx(0, abs=1e-6))
    assert timed["rho"] > ppg2ecg.evaluate(later, personal_model).to_dict()["rho"]


@pytest.mark.parametrize(
    ("pattern", "target", "least_r_coverage"),
    [
        ("capnobase/*.mat", 0.90, 0.85),
        ("bidmc/bidmc??.hea", 0.80, 0.85),
        ("perform-af/*/*.hea", 0.70, 0.83),  # Short of the 0.85 aimed at, as the manual says.
    ],
)
def test_accuracy_and_coverage_with_every_record_counted(data, pattern, target, least_r_coverage):
    rows = []
    for path in sorted(data.glob(pattern)):
        try:
            with warnings.catch_warnings(action="ignore", category=SignalWarning):
                result = ppg2ecg.evaluate(ppg2ecg.read(path))
        except InputError:
            rows.append({"rho": 0.0, "template": 0.0})
            continue
        errors = pd.DataFrame(errors_by_beat(result.truth, result.reconstruction))
        ranks = errors.corr("spearman").loc["quality", "rrmse"]
        rows.append({**result.scores["ridge"], "template": result.scores["template"]["rho"]})
        rows[-1]["ranks"] = ranks
    table = pd.DataFrame(rows)
    assert table["rho"].mean() >= target
    assert table["rho"].mean() > table["template"].mean() + 0.05
    assert 0.9 <= table["qrs_ratio"].median() <= 1.1
    assert 0.85 <= table["band_coverage"].mean() <= 0.95
    assert least_r_coverage <= table["r_interval_coverage"].mean() <= 0.95
    assert table["ranks"].mean() < -0.1


def test_the_template_gets_the_monitor_corrections(data):
    result = ppg2ecg.evaluate(data / "bidmc" / "bidmc02")
    upstrokes = ppg2ecg.detect_pulses(result.recording.ppg).upstroke_s
    fixed = upstrokes - result.model.fitted_on[0].delay_s
    true = result.truth.r_peaks[result.truth.counted(result.truth.r_peaks)]
    uncorrected_ms = 1e3 * np.median(np.abs(fixed[:, None] - true).min(axis=0))
    assert result.scores["template"]["r_error_ms"] < 0.7 * uncorrected_ms


def test_spoilt_spans_of_the_reference_are_left_out_and_named(personal_model, later):
    clean = ppg2ecg.evaluate(later, personal_model).to_dict()
    values = later.ecg.values.copy()
    values[2500:2510], values[-1250:] = 60.0, 0.0
    with pytest.warns(SignalWarning, match="recorded ECG is spoilt.*spike.*flat"):
        result = ppg2ecg.evaluate(
            replace(later, ecg=replace(later.ecg, values=values)), personal_model
        )
    found = result.to_dict()
    assert [span["reason"] for span in found["reference_spoilt"]] == ["spike", "flat"]
    assert (clean["reference_spoilt"], found["rho"]) == ([], pytest.approx(clean["rho"], abs=0.02))


def test_two_files_are_aligned_without_the_scored_ecg(cli, subject, tmp_path):
    both = subject.crop(0, 200)

    def scores(late_s, *options):
        """The strap starts 7 s in and runs fast. In the scored part it is also `late_s` late."""
        times = np.arange(7, 200, 1 / 130)
        values = np.interp(times - late_s * (times > 150), both.ecg.times, both.ecg.values)
        write_recording(Recording(ecg=Signal(values, 130.05, "ECG", "mV")), tmp_path / "ecg.csv")
        pair = tmp_path / "ppg.csv", "--ecg-from", tmp_path / "ecg.csv"
        return cli("evaluate", *pair, "--split", 150, "--json", *options).json

    write_recording(replace(both, ecg=None), tmp_path / "ppg.csv")
    found, moved = scores(0, "--report", tmp_path / "r.html"), scores(0.1)
    assert found["rho_shifted"] > 0.9 and found["scored_span_s"][0] == pytest.approx(150, abs=0.01)
    assert found["clocks"]["offset_s"] == pytest.approx(7, abs=0.3)
    assert moved["shift_ms"] == pytest.approx(found["shift_ms"] - 100, abs=10)
    assert " ppm" in (tmp_path / "r.html").read_text("utf-8")


def test_a_pooled_template_gets_the_delay_of_a_session_that_the_model_knows():
    people = [replace(ppg2ecg.simulate(80, fs=125, seed=k), name=f"p{k}") for k in (1, 2, 3)]
    pooled = ppg2ecg.fit(person.split()[0] for person in people)
    for person in people:
        alone = ppg2ecg.evaluate(person).scores["template"]["r_error_ms"]
        shared = ppg2ecg.evaluate(person.split()[1], pooled).scores["template"]["r_error_ms"]
        assert shared == pytest.approx(alone, abs=0.5)
