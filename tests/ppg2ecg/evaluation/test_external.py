from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from ppg2ecg import InputError, Signal, SignalWarning
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import GENERIC_NOTICE, INFERRED_NOTICE


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("external") / "record.hea"
    write_recording(ppg2ecg.simulate(100, fs=125), path)
    return path


@pytest.fixture(scope="module")
def recording(record):
    return ppg2ecg.read(record)


@pytest.mark.parametrize(
    ("start_s", "timed", "scored_from_s"),
    [(0, True, 80), (0, False, 80), (80, True, 80), (80, False, 80), (50, True, 50)],
)
def test_the_recorded_ecg_scores_one_wherever_it_starts(
    cli, record, recording, tmp_path, start_s, timed, scored_from_s
):
    ecg = recording.ecg.crop(start_s)
    table = pd.DataFrame({"time_s": ecg.times, "my_output": ecg.values + 5})
    table.iloc[:, 1 - timed :].to_csv(tmp_path / "mine.csv", index=False)
    found = cli("evaluate", record, "--predicted", tmp_path / "mine.csv", "--json").json
    assert (found["rho"], found["r_f1"], found["qrs_ratio"]) == pytest.approx((1, 1, 1), abs=2e-3)
    assert found["scored_span_s"] == [scored_from_s, 100]
    assert found["band_coverage"] is found["band_coverage_shifted"] is None
    ours = ppg2ecg.evaluate(recording, split_s=scored_from_s).scores
    assert {k: v["rho"] for k, v in found["baselines"].items()} == {
        name: scores["rho"] for name, scores in ours.items()
    }


@pytest.mark.parametrize("ending", ["csv", "hea"])
def test_our_own_output_scores_as_its_model_does(cli, record, recording, tmp_path, ending):
    model, out = tmp_path / "m.model", tmp_path / f"ours.{ending}"
    ppg2ecg.fit(recording.crop(0, 60)).save(model)
    assert cli("reconstruct", record, "--model", model, "--start", 60, "--out", out).status == 0
    run = cli("evaluate", record, "--model", model, "--start", 60, "--predicted", out, "--json")
    assert run.json["rho"] == pytest.approx(run.json["baselines"]["ridge"]["rho"], abs=1e-4)
    assert run.err == ""


def test_an_offset_is_told_from_a_wrong_shape_and_what_is_missing_counts_as_zero(recording):
    late = ppg2ecg.evaluate(recording, predicted=replace(recording.ecg, start_s=0.2)).to_dict()
    assert late["rho"] < 0.3 < 0.99 < late["rho_shifted"]
    with pytest.warns(SignalWarning, match="What it lacks counts as zero"):
        half = ppg2ecg.evaluate(recording, predicted=recording.ecg.crop(0, 90)).to_dict()
    assert half["rho"] == pytest.approx(0.5**0.5, abs=0.05)


def test_a_prediction_is_scored_though_our_model_declines(recording, tmp_path):
    flat = replace(recording, ppg=replace(recording.ppg, values=0 * recording.ppg.values))
    with pytest.warns(SignalWarning, match="no baselines"):
        result = ppg2ecg.evaluate(flat, predicted=flat.ppg.values)
    assert (list(result.scores), result.to_dict()["rho_shifted"]) == (["predicted"], 0)
    html = result.report(tmp_path / "r.html").read_text("utf-8")
    assert INFERRED_NOTICE in html and "another program" in html and " nan " not in html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predicted": np.zeros(1000)}, "no sampling rate.*`predicted_fs`"),
        ({"predicted": np.zeros(1000), "predicted_fs": 125}, "spans 0-8 s.*80-100 s"),
        ({"predicted": {"a": 1}}, "predicted"),
        ({"predicted": np.zeros(9), "protocol": "paper"}, "from the PPG alone"),
        ({"predicted_fs": 125}, "needs an ECG"),
        ({"split_s": 100}, "within 0-100 s"),
        ({"method": dict}, r"fit\(recordings\)"),
        ({"method": object()}, "not an instance"),
        ({"method": "absent.py:Mine"}, "no such file"),
        ({"method": "json:Mine"}, "defines no 'Mine'"),
    ],
)
def test_a_mistake_is_named(recording, options, message):
    with pytest.raises(InputError, match=message):
        ppg2ecg.evaluate(recording, **options)


def test_a_class_gets_the_calibration_and_only_the_ppg_of_the_rest(recording):
    seen = []

    class Spy:
        def fit(self, recordings):
            seen.extend(recordings)

        def reconstruct(self, ppg):
            seen.append(ppg)
            return recording.ecg.crop(80).values

    result = ppg2ecg.evaluate(recording, method=Spy)
    calibration, ppg = seen
    assert (calibration.end_s, calibration.source, calibration.meta) == (80, "", {})
    assert (type(ppg), ppg.start_s, ppg.end_s) == (Signal, 80, 100)
    assert all(s.values.base is None for s in (calibration.ecg, calibration.ppg, ppg))
    assert list(result.scores) == ["Spy", "ridge", "template", "shuffled"]
    assert result.scores["Spy"]["rho"] == pytest.approx(1)

    Spy.reconstruct = lambda self, ppg: ppg.values[:-50]
    with pytest.raises(InputError, match="has 2450 samples, and the PPG has 2500"):
        ppg2ecg.evaluate(recording, method=Spy)


@pytest.mark.parametrize("protocol", ["ppg-only", "paper"])
def test_a_result_is_at_home_in_a_notebook(record, protocol):
    result = ppg2ecg.evaluate(record, protocol=protocol)
    rho = result.scores["ridge"]["rho"]
    assert len(repr(result)) < 300 and f"{rho:.3f}" in repr(result)
    assert INFERRED_NOTICE in result._repr_html_()
    assert result.to_dataframe().loc["ridge", "rho"] == rho
    true, inferred = (line.get_ydata() for line in result.plot().axes[0].lines)
    assert pd.Series(true).corr(pd.Series(inferred)) > 0.8


def test_the_generic_model_is_scored_on_the_whole_record_and_says_what_it_is(cli, record, tmp_path):
    run = cli("evaluate", record, "--model", "generic", "--report", tmp_path / "r.html")
    assert "Scored: 0-100 s" in run.out and GENERIC_NOTICE in run.out
    assert "typical lead II" in (tmp_path / "r.html").read_text("utf-8")
    assert ppg2ecg.evaluate(record, "generic").to_dict()["rho_shifted"] > 0.5
