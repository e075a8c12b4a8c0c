import json
from dataclasses import replace

import numpy as np
import pytest

import rppg
from ppg2ecg import InputError, Signal, SignalWarning
from ppg2ecg.common.archive import save_archive
from rppg.evaluation.metrics import rate_metrics, spectral_metrics, waveform_metrics

TIMES = np.arange(600) / 30


def wave(hz, delay_s=0.0):
    return np.sin(2 * np.pi * hz * (TIMES - delay_s))


def test_rate_metrics_by_hand():
    metrics = rate_metrics(np.array([60, 70, 80, 90, np.nan]), np.array([61, 67, np.nan, 98, 50]))
    expected = {
        "rate_error_bpm": (1 + 3 + 20 + 8) / 4,
        "rate_rmse_bpm": np.sqrt((1 + 9 + 400 + 64) / 4),
        "rate_mae5_bpm": 2,
        "within_5_bpm_percent": 50,
        "within_2_5_bpm_percent": 25,
        "rate_bias_bpm": 2,
        "rate_upper_limit_bpm": 2 + 1.96 * np.sqrt(31),
        "mean_run_s": 2,
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_waveform_metrics_allow_one_lag_and_any_gain():
    true = wave(1.3) + 0.5 * wave(2.1)
    late = wave(1.3, 0.2) + 0.5 * wave(2.1, 0.2)
    metrics = waveform_metrics(Signal(7 * (late + 0.5 * wave(1.7)), 30), true)
    assert metrics["waveform_lag_s"] == pytest.approx(0.2)
    assert metrics["waveform_snr_db"] == pytest.approx(10 * np.log10(5), abs=0.3)
    assert metrics["waveform_correlation"] == pytest.approx(np.sqrt(5 / 6), abs=0.01)


def test_the_lag_is_never_taken_in_antiphase():
    """An overtone makes the fit half a beat away the closer one, upside down."""
    metrics = waveform_metrics(Signal(wave(1.5) - 0.3 * wave(3.0), 30), wave(1.5) + 0.3 * wave(3.0))
    assert metrics["waveform_lag_s"] == 0 and 0.8 < metrics["waveform_correlation"] < 0.9


def test_a_reference_that_is_upside_down_is_turned(studio):
    subject = studio.subject(20)
    metrics = studio.measure(
        studio.traces(subject), replace(subject.ppg, values=-subject.ppg.values)
    )
    assert metrics["waveform_lag_s"] == 0 and metrics["waveform_correlation"] > 0.97


def test_a_wrong_frame_rate_is_not_hidden_by_retiming_the_reference(studio, tmp_path):
    subject, times = studio.subject(20, 90), np.arange(600) / 30
    ppg = np.interp(times, subject.ppg.times, subject.ppg.values)
    np.savetxt(tmp_path / "ground_truth.txt", [ppg, 0 * times, times])
    traces, reference = studio.traces(subject), tmp_path / "ground_truth.txt"
    assert studio.measure(replace(traces, time_s=times * 1.01), reference)["rate_error_bpm"] < 0.3
    with pytest.warns(SignalWarning, match=r"has 25 frames.*`fps` 30\. .* be 8[789] bpm"):
        metrics = studio.measure(replace(traces, time_s=times * 30 / 25), reference)
    assert metrics["rate_error_bpm"] == pytest.approx(15, abs=2)


def test_spectral_metrics_by_hand(studio):
    pulse = rppg.extract(studio.traces(studio.subject(20)))
    true = np.full(len(pulse.rate.time_s), 72.0)

    def of(values):
        return spectral_metrics(replace(pulse, ppg=Signal(values, 30)), true)

    tones = of(2 * wave(1.2) + wave(2.4) + wave(3.3))
    assert tones["snr_db"] == pytest.approx(10 * np.log10(5), abs=0.05)
    assert tones["fundamental_snr_db"] == pytest.approx(10 * np.log10(2), abs=0.05)
    noise = of(np.random.default_rng(0).normal(size=600))
    assert tones["spectral_entropy"] < 0.75 < 0.88 < noise["spectral_entropy"] <= 1


def test_an_ecg_alone_is_a_reference_and_a_flat_one_is_not(studio):
    subject = studio.subject(20)
    pulse = rppg.extract(studio.traces(subject))
    metrics = rppg.score(pulse, replace(subject, ppg=None)).metrics
    assert metrics["rate_error_bpm"] < 1 and metrics["correct_percent"] > 90
    assert np.isnan(metrics["waveform_correlation"])
    for ppg in (Signal(np.ones(600), 30), replace(subject.ppg, start_s=500)):
        with pytest.raises(InputError, match="no clear heartbeat"):
            rppg.score(pulse, replace(subject, ppg=ppg))


def test_compare_gives_one_row_a_combination(studio):
    subject = studio.subject()
    traces = replace(studio.traces(subject), region="table")
    options = {"estimators": ["amtc", "fft"], "detectors": ["guided", "two-window"]}
    rows = rppg.compare(
        traces, subject, pairs=[(None, "pos"), (None, "auto", "psd", "upstroke")], **options
    )
    assert rows.iloc[:, :4].to_numpy().tolist() == [
        *(["table", "pos", e, d] for e in options["estimators"] for d in options["detectors"]),
        ["table", "auto", "psd", "upstroke"],
    ]
    alone = studio.measure(traces, subject, method="pos", estimator="fft", detector="two-window")
    assert rows.loc[3, list(alone)].to_dict() == pytest.approx(alone, nan_ok=True)


def test_ubfc_rows_belong_to_frames_whatever_their_clock_did(tmp_path):
    stalled = 23.5 + np.r_[TIMES[:300] * 0.98, TIMES[300:] * 0.98 + 0.02 * TIMES[-1]]
    np.savetxt(tmp_path / "ground_truth.txt", [wave(1.2), 0 * TIMES, stalled], newline="\r\n")
    ppg = rppg.read_reference(tmp_path / "ground_truth.txt").ppg
    assert ppg.times == pytest.approx(TIMES) and ppg.values == pytest.approx(wave(1.2))
    text = (tmp_path / "ground_truth.txt").read_text()
    (tmp_path / "ground_truth.txt").write_text(text[:-500])
    with pytest.raises(InputError, match=r"ground_truth.txt.*three rows"):
        rppg.read_reference(tmp_path / "ground_truth.txt")


def test_the_other_layouts(tmp_path):
    values = np.round(50 + 40 * wave(1.2))
    times = 0.1 + np.arange(600) * 0.016
    rows = np.column_stack([1000 * times, [72] * 600, [98] * 600, values])
    np.savetxt(tmp_path / "gtdump.xmp", rows, fmt="%.0f", delimiter=",")
    zero = 1392643993642815000
    packets = [
        {"Timestamp": zero + round(1e9 * t), "Value": {"waveform": x}}
        for t, x in zip(times, values, strict=True)
    ]
    content = {"/FullPackage": packets, "/Image": [{"Timestamp": zero}]}
    (tmp_path / "01-01.json").write_text(json.dumps(content))
    for name in ("gtdump.xmp", "01-01.json"):
        ppg = rppg.read_reference(tmp_path / name).ppg
        assert ppg.times == pytest.approx(times) and ppg.values == pytest.approx(values)
        (tmp_path / name).write_text("[1, 2]")
        with pytest.raises(InputError, match=name):
            rppg.read_reference(tmp_path / name)
    np.savetxt(tmp_path / "a.txt", np.c_[times, values], header="time_s ppg", comments="")
    assert rppg.read_reference(tmp_path / "a.txt").ppg.values == pytest.approx(values)


def test_a_weight_map_learns_where_the_pulse_is(studio, tmp_path):
    def film(subject):
        return studio.film(subject, uneven=True, strength=0.008)

    rppg.WeightMap.learn([film(studio.subject(12, 64, seed=1))]).save(tmp_path / "face.map")
    weights = rppg.WeightMap.load(tmp_path / "face.map")
    subject = studio.subject(12, 90)
    options = {"regions": ["box", "weighted"], "methods": ["green"], "weights": weights}
    plain, weighted = rppg.compare(film(subject), subject, **options)["waveform_snr_db"]
    assert weighted > plain + 6


def test_version_1_weight_maps_stay_readable(tmp_path):
    def saved(snr_db, version=1):
        content = {"meta": {"n_videos": 3}, "arrays": {"snr_db": snr_db}}
        save_archive(tmp_path / "a.map", kind="weight map", version=version, **content)
        return tmp_path / "a.map"

    snr_db = np.zeros((32, 24))
    snr_db[0, 0] = 3
    weights = rppg.WeightMap.load(saved(snr_db))
    assert weights.n_videos == 3 and weights.weights[0, :2] == pytest.approx([8 / 775, 1 / 775])
    weights.save(tmp_path / "b.map")
    assert (tmp_path / "b.map").read_bytes() == (tmp_path / "a.map").read_bytes()
    for arguments in ((snr_db, 2), (snr_db[:5], 1), (snr_db * np.nan, 1)):
        with pytest.raises(InputError, match=r"a\.map"):
            rppg.WeightMap.load(saved(*arguments))
