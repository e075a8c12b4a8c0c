from dataclasses import replace

import numpy as np
import pytest

from ppg2ecg import InputError, Signal, detect_r_peaks, simulate
from ppg2ecg.io import open_record
from ppg2ecg.io.wfdb.annotations import library
from ppg2ecg.io.writers import write_recording
from ppg2ecg.signal.ecg.waves import delineate_ecg

SUBJECT = simulate(100, ectopic=0)


def test_boundaries_are_in_order_and_keep_the_start():
    waves = delineate_ecg(SUBJECT.ecg.crop(20))
    order = ["p_onset_s", "qrs_onset_s", "time_s", "qrs_end_s", "t_end_s"]
    times = waves.to_dataframe()[order].to_numpy()[1:-1].ravel()
    assert times[0] > 20 and (np.diff(times) > 0).all()
    assert len(waves.plot().axes[0].lines) == 3
    assert "median QT" in repr(waves) and "Inferred" not in repr(waves)


def test_an_open_record_gives_what_the_whole_does(tmp_path):
    write_recording(SUBJECT, path := tmp_path / "subject.hea")
    whole = delineate_ecg(path)
    streamed = delineate_ecg(open_record(path), r_peaks=detect_r_peaks(path))
    np.testing.assert_allclose(streamed.to_dataframe(), whole.to_dataframe(), atol=1e-9)


def test_p_waves_go_when_fibrillation_begins():
    rng, t = np.random.default_rng(0), np.arange(120 * 250)[:, None] / 250
    sinus, af = np.arange(1, 59, 0.8), 59 + np.cumsum(rng.uniform(0.5, 1.1, 70))

    def bumps(centres, width):
        return np.exp(-0.5 * ((t - centres) / width) ** 2).sum(axis=1)

    r = np.r_[sinus, af]
    ecg = bumps(r, 0.011) + 0.3 * bumps(r + 0.24, 0.04) + 0.15 * bumps(sinus - 0.16, 0.022)
    ecg += 0.05 * np.sin(38 * t[:, 0]) * (t[:, 0] > 59) + rng.normal(0, 0.005, len(ecg))
    waves = delineate_ecg(Signal(ecg, 250).crop(0, r[-1] + 0.6))
    assert np.isfinite(waves.p_onset_s[waves.time_s < 58]).all()
    assert np.isnan(waves.p_onset_s[waves.time_s > 60]).all()
    assert np.isfinite(waves.t_end_s).mean() > 0.95


def test_noise_and_nothing_have_no_waves():
    noise = delineate_ecg(np.random.default_rng(0).normal(size=5000), 250)
    assert len(noise.time_s) and np.isnan(noise.qrs_end_s).all()
    assert delineate_ecg([], 250).to_dataframe().empty


def test_an_inferred_ecg_keeps_its_notice():
    assert "Inferred" in repr(delineate_ecg(replace(SUBJECT.crop(0, 10), meta={"inferred": True})))


def test_r_peaks_out_of_order_are_refused():
    with pytest.raises(InputError, match="r_peaks"):
        delineate_ecg(SUBJECT, r_peaks=[3.0, 2.0])


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # wfdb's use of pandas.
def test_ludb_qrs_duration_and_no_p_wave_in_fibrillation(data):
    wfdb = library()
    errors, with_p = [], []
    for path in sorted((data / "ludb").glob("*.hea")):
        name = str(path.with_suffix(""))
        record, marks = wfdb.rdrecord(name, channel_names=["ii"]), wfdb.rdann(name, "ii")
        waves, at = delineate_ecg(record.p_signal, 500), np.flatnonzero(np.isin(marks.symbol, "N"))
        true_ms = 2 * np.median(marks.sample.take(at + 1, mode="clip") - marks.sample[at - 1])
        errors.append(np.nanmedian(waves.intervals_ms["QRS"]) - true_ms)
        if "Atrial fibrillation" in " ".join(record.comments):
            with_p.append(np.isfinite(waves.p_onset_s).any())
    assert abs(np.mean(errors)) <= 5
    assert np.mean(with_p) <= 0.15
