import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from ppg2ecg import InputError
from ppg2ecg.file_to_file import reconstruct_file
from ppg2ecg.io.writers import write_recording
from ppg2ecg.notices import INFERRED_NOTICE


@pytest.fixture(scope="module")
def broken(later):
    """With a gap at 240-245 s, and a clock time."""
    values = later.ppg.values.copy()
    values[40 * 125 : 45 * 125] = np.nan
    meta = {"start_date": "2024-05-01", "start_time": "22:00:00"}
    return replace(later, ppg=replace(later.ppg, values=values), meta=meta)


@pytest.fixture(scope="module")
def result(personal_model, broken):
    return personal_model.reconstruct(broken)


def test_neurokit_takes_no_interval_across_a_declined_span(result):
    import neurokit2 as nk

    signals, info = result.to_neurokit()
    assert signals.attrs["notice"] == info["notice"] == INFERRED_NOTICE
    np.testing.assert_allclose(result.times[info["ECG_R_Peaks"]], result.r_peaks, atol=0.5 / 125)
    measures = nk.hrv_time(info).iloc[0]
    assert measures["HRV_MeanNN"] == pytest.approx(1e3 * np.nanmean(result.rr_intervals_s))
    assert measures["HRV_MaxNN"] < 1500 < 5000 < 1e3 * np.diff(result.r_peaks).max()


def test_mne_gets_volts_and_annotations_at_their_times(result):
    raw = result.to_mne()
    assert raw.info["description"] == INFERRED_NOTICE
    assert (raw.first_time, raw.info["meas_date"].hour) == (200, 22)
    np.testing.assert_allclose(raw.get_data("ecg")[0], 1e-3 * np.nan_to_num(result.ecg))
    left_out = np.isnan(raw.get_data("ecg", reject_by_annotation="NaN", verbose="error")[0])
    assert np.mean(left_out != np.isnan(result.ecg)) < 0.001
    early_s = raw.annotations.onset[raw.annotations.description == "premature"]
    assert len(early_s) > 0
    assert np.abs(early_s[:, None] - result.r_peaks[result.premature]).min(axis=1).max() < 1.5


@pytest.mark.filterwarnings("ignore:::wfdb")
def test_a_file_gives_what_python_gives_and_carries_annotations(personal_model, subject, tmp_path):
    import wfdb

    record, beats = tmp_path / "in.hea", tmp_path / "beats.csv"
    write_recording(subject.crop(0, 100), record)
    written = reconstruct_file(record, personal_model, tmp_path / "out.hea", beats=beats)
    result = personal_model.reconstruct(record)
    assert written.offset_error_s == pytest.approx(result.offset_error_s)
    found, expected = pd.read_csv(beats, keep_default_na=False), result.to_dataframe("beats")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-6)
    marks = wfdb.rdann(str(tmp_path / "out"), "atr")
    assert marks.symbol.count("N") == np.count_nonzero(~result.premature)
    assert any("premature" in note for note in marks.aux_note)


def test_fit_and_reconstruct_take_what_is_at_hand(subject, tmp_path):
    part = subject.crop(0, 60)
    table = pd.DataFrame({"time_s": part.ppg.times, "ppg": part.ppg.values, "ecg": part.ecg.values})
    table.to_csv(tmp_path / "a.csv", index=False)
    expected = ppg2ecg.fit(part).reconstruct(part).ecg
    for value in (table, tmp_path / "a.csv", str(tmp_path / "a.csv")):
        np.testing.assert_allclose(ppg2ecg.fit(value).reconstruct(value).ecg, expected, atol=1e-5)
    for wrong in (part.ppg.values, 3, [None]):
        with pytest.raises(InputError, match="recordings is a"):
            ppg2ecg.fit(wrong)
    with pytest.raises(InputError, match="prior is a"):
        ppg2ecg.fit(part, prior=3)


def test_fit_prints_what_the_model_describes(cli, subject, tmp_path):
    write_recording(subject.crop(0, 60), tmp_path / "in.hea")
    facts = cli("fit", tmp_path / "in.hea", "--out", tmp_path / "m", "--json").json
    assert facts == json.loads(json.dumps(ppg2ecg.load_model(tmp_path / "m").describe()))
    assert (facts["offset_s"], facts["drift_ppm"], facts["paired_share"]) == (0, 0, 1)
    assert facts["rho"] > 0.9


def test_a_crop_keeps_its_ppg_and_its_report(result, tmp_path):
    part = result.crop(210, 260)
    assert (part.ppg.start_s, part.ppg.end_s) == (210, 260)
    assert INFERRED_NOTICE in part.report(tmp_path / "part.html").read_text(encoding="utf-8")
