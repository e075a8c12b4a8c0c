"""Records of hours are taken in stretches. Here a stretch is made five minutes long."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg
from ppg2ecg import InputError, SignalWarning
from ppg2ecg.io import read_annotated_beats
from ppg2ecg.io.wfdb import annotations
from ppg2ecg.io.writers import write_recording
from ppg2ecg.models.training.statistics import summarize
from ppg2ecg.signal import sensor, stretches


@pytest.fixture(scope="module")
def long():
    return ppg2ecg.simulate(1200, fs=125, ectopic=0.02)


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(stretches, "_LONGEST_S", 300.0)


def flat(recording, kind, start_s, end_s):
    signal = recording.require(kind)
    values = np.where((signal.times >= start_s) & (signal.times < end_s), 0.0, signal.values)
    return replace(recording, **{kind: replace(signal, values=values)})


def peak_mb(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_model_from_stretches_is_personal_and_as_good(long, monkeypatch):
    calibration = ppg2ecg.Recording(ppg=long.ppg, ecg=long.ecg).crop(0, 900)
    whole = ppg2ecg.fit(calibration)
    monkeypatch.setattr(stretches, "_LONGEST_S", 300.0)
    model = ppg2ecg.fit(calibration)
    assert [(x.start_s, x.end_s) for x in model.fitted_on] == [(0, 300), (300, 600), (600, 900)]
    assert model.kind == "personal"
    test = replace(long.crop(900), name="")
    ours, theirs = (ppg2ecg.evaluate(test, x).scores["ridge"]["rho"] for x in (model, whole))
    assert ours > max(theirs - 0.01, 0.9)


def test_useless_stretches_are_left_out_with_one_warning(long, short_stretches):
    with pytest.warns(SignalWarning, match="In 300-600 s, and likewise in 1 more of 4") as said:
        model = ppg2ecg.fit(flat(long, "ecg", 300, 900))
    assert len(said) == 1
    assert [x.start_s for x in model.fitted_on] == [0, 900]
    with pytest.raises(InputError, match="ECG has 0 clean"):
        ppg2ecg.fit(flat(long, "ecg", 0, 1200))


def test_scores_of_stretches_are_those_of_the_whole(long, personal_model, monkeypatch):
    scored = flat(long, "ppg", 650, 720).crop(300)
    whole = ppg2ecg.evaluate(scored, personal_model)
    monkeypatch.setattr(stretches, "_LONGEST_S", 400.0)
    parts = ppg2ecg.evaluate(scored, personal_model)
    assert "_whole" not in vars(parts)
    for name in ("ridge", "template"):
        assert parts.scores[name] == pytest.approx(whole.scores[name], abs=2e-3, rel=0.01)
    assert len(parts.to_dict()["declined"]) == len(whole.to_dict()["declined"]) > 0
    np.testing.assert_array_equal(parts.reconstruction.ecg, whole.reconstruction.ecg)
    assert len(parts.reference) == len(scored.ecg)


def test_a_stretch_with_no_pulse_counts_as_declined(long, personal_model, short_stretches):
    with pytest.warns(SignalWarning) as said:
        scores = ppg2ecg.evaluate(flat(long, "ppg", 600, 1200).crop(300), personal_model).scores
    assert any("It counts as declined" in str(x.message) for x in said)
    assert scores["ridge"]["coverage"] == pytest.approx(1 / 3, abs=0.02)


def test_another_programs_ecg_is_scored_in_stretches(long, personal_model, short_stretches):
    scored = long.crop(600)
    result = ppg2ecg.evaluate(scored, personal_model, predicted=scored.ecg)
    assert list(result.scores) == ["predicted", "ridge", "template", "shuffled"]
    assert result.scores["predicted"]["rho"] > 0.999


def test_fitting_a_file_takes_no_more_memory_when_it_is_longer(long, short_stretches, tmp_path):
    write_recording(long, path := tmp_path / "long.hea")
    ppg2ecg.fit(ppg2ecg.open_record(path, end=60))

    def summarized(end):
        return peak_mb(lambda: summarize(ppg2ecg.open_record(path, end=end)))

    assert summarized(1200) < 1.8 * summarized(300)


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_annotations_written_in_pieces_are_whole(
    later, personal_model, tmp_path, monkeypatch, suffix
):
    monkeypatch.setattr(annotations, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(sensor, "_BLOCK_S", 30)
    write_recording(ppg2ecg.Recording.from_arrays(later.ppg.values, fs=125), tmp_path / "ppg.hea")
    out = tmp_path / f"ecg{suffix}"
    ppg2ecg.reconstruct_file(tmp_path / "ppg.hea", personal_model, out)
    r_s = personal_model.reconstruct(tmp_path / "ppg.hea").r_peaks
    kinds = ppg2ecg.detect_events(tmp_path / "ppg.hea").kind.tolist()
    if suffix == ".edf":
        marks = pytest.importorskip("edfio").read_edf(out).annotations
        found_s, texts = [x.onset for x in marks if x.text in "NQ"], [x.text for x in marks]
    else:
        import wfdb

        with pytest.warns(SignalWarning, match="nferred"):
            found_s = read_annotated_beats(out.with_suffix(".atr"))
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            texts = [x[1:] for x in wfdb.rdann(str(out.with_suffix("")), "atr").aux_note]
    np.testing.assert_allclose(found_s, r_s, atol=0.005)
    assert texts.count("premature") == kinds.count("premature") > 0
