import warnings

import numpy as np
import pandas as pd
import pytest

from ppg2ecg import Beats, InputError, detect_pulses, measure_prv, read, simulate
from ppg2ecg.signal.prv import MEASURES


def beats_at(time_s, quality=1.0, gaps=()):
    follows_gap = np.isin(np.arange(len(time_s)), [0, *gaps])
    return Beats(np.asarray(time_s, float), quality * np.ones(len(time_s)), follows_gap)


@pytest.mark.parametrize("irregular", [0.0, 0.15])
def test_measures_are_neurokits_on_the_same_intervals(irregular):
    peaks = np.round(1000 * simulate(300, fs=25, ectopic=0, irregular=irregular).labels["ecg"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2 as nk

        parts = (nk.hrv_time, nk.hrv_frequency, nk.hrv_nonlinear)
        theirs = {k: x[0] for f in parts for k, x in f(peaks.astype(int), 1000).items()}
    ours = measure_prv(beats_at(peaks / 1000))
    assert ours.mean_rate_bpm == pytest.approx(60_000 / theirs["HRV_MeanNN"])
    names = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50": "pNN50", "sd1_ms": "SD1"}
    for name, their_name in (names | {"sd2_ms": "SD2"}).items():
        assert getattr(ours, name) == pytest.approx(theirs[f"HRV_{their_name}"])
    assert ours.lf_hf == pytest.approx(theirs["HRV_LFHF"], rel=0.05)


def test_band_powers_are_those_of_the_swings():
    times = [0.0]
    while times[-1] < 600:
        swings = np.sin(2 * np.pi * np.array([0.1, 0.25]) * times[-1])
        times.append(times[-1] + 0.6 + swings @ [0.04, 0.02])
    prv = measure_prv(beats_at(times))
    assert (prv.lf_ms2, prv.hf_ms2, prv.lf_hf) == pytest.approx((800, 200, 4), rel=0.1)


def test_no_interval_spans_a_gap_or_touches_a_noisy_beat():
    times = np.r_[np.arange(40.0), 41.7 + np.arange(40.0)]
    times[60] += 0.3
    prv = measure_prv(beats_at(times, quality=np.arange(80) != 60, gaps=[40]))
    assert prv.n_intervals == 76
    assert (prv.mean_rate_bpm, prv.sdnn_ms, prv.rmssd_ms) == pytest.approx((60, 0, 0), abs=1e-6)


def test_fibrillation_counts_in_full():
    recording = simulate(300, fs=125, irregular=0.2, ectopic=0)
    true = measure_prv(beats_at(recording.labels["ppg"]))
    found = measure_prv(detect_pulses(recording.ppg.values, 125))
    assert found.rmssd_ms == pytest.approx(true.rmssd_ms, rel=0.08)


@pytest.mark.parametrize(
    ("count", "quality", "given", "reason"),
    [
        (0, 1, 0, "too few beats"),
        (12, 1, 1, "too short: variability"),
        (60, 1, 6, "too short: the spectrum"),
        (200, 0.2, 0, "too noisy"),
        (200, 1, 8, "do not vary"),
    ],
)
def test_each_missing_measure_has_its_reason(count, quality, given, reason):
    summary = measure_prv(beats_at(np.arange(count), quality)).summary()
    missing = [name for name in MEASURES if summary[name] is None]
    assert missing == list(MEASURES[given:]) == list(summary["reasons"])
    assert all(reason in text for text in summary["reasons"].values())


def test_a_real_pulse_agrees_with_the_publishers_peaks(data):
    recording = read(data / "capnobase" / "0029_8min.mat")
    theirs = measure_prv(beats_at(recording.labels["ppg"]))
    ours = measure_prv(detect_pulses(recording.ppg.values, recording.ppg.fs), fiducial="peak")
    for name in ("mean_rate_bpm", "sdnn_ms", "rmssd_ms", "lf_hf"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=0.1)


def rmssd_ms(time_s):
    return 1000 * np.sqrt(np.mean(np.diff(time_s, 2) ** 2))


def test_nonlinear_measures_are_neurokits():
    peaks = np.round(1000 * simulate(300, fs=25, ectopic=0).labels["ecg"]).astype(int)
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        theirs = nk.hrv_nonlinear(peaks, 1000).iloc[0]
    ours = measure_prv(peaks, fs=1000).nonlinear
    assert ours.pop("reasons") == {}
    names = ["HRV_SampEn", "HRV_ApEn", "HRV_DFA_alpha1", "HRV_DFA_alpha2"]
    assert list(ours.values()) == pytest.approx(theirs[names].tolist())
    assert "too short" in measure_prv(peaks[:60], fs=1000).nonlinear["reasons"]["dfa_alpha1"]


@pytest.mark.parametrize("pattern_s", [(0.5, 1.1), (0.8, 0.5, 1.1), (0.8,) * 9 + (0.45, 1.15)])
def test_premature_beats_count_among_all_intervals(pattern_s):
    times = np.cumsum(np.resize(pattern_s, 120))
    prv = measure_prv(times, intervals="all")
    assert (prv.n_miscounted, prv.rmssd_ms) == (0, pytest.approx(rmssd_ms(times)))


def test_the_timing_noise_is_estimated_and_withholds_what_it_would_dominate():
    rng = np.random.default_rng(0)
    true = 0.8 * np.arange(300) + 0.1 * np.sin(0.4 * np.arange(300))

    def measured(noise_s):
        foot, upstroke, peak = true + noise_s * rng.normal(size=(3, 300)) + [[0], [0.1], [0.2]]
        return measure_prv(Beats(peak, np.ones(300), true == 0, foot, upstroke))

    fine, coarse = measured(0.001), measured(0.012)
    assert (fine.timing_noise_ms, coarse.timing_noise_ms) == pytest.approx((1, 12), rel=0.25)
    assert fine.well_timed and not coarse.well_timed
    assert set(coarse.reasons) >= {"rmssd_ms", "pnn50", "sd1_ms"}
    assert coarse.sdnn_ms == pytest.approx(fine.sdnn_ms, rel=0.25)


def test_every_form_of_the_same_beats_gives_the_same_measures():
    samples = np.round(250 * simulate(60, fs=25, ectopic=0).labels["ecg"]).astype(int)
    info = {"ECG_R_Peaks": samples, "sampling_rate": 250}
    signals = pd.DataFrame({"PPG_Peaks": np.isin(np.arange(15001), samples).astype(int)})
    results = [
        measure_prv(list(samples / 250)),
        measure_prv(samples, fs=250),
        measure_prv(info),
        measure_prv((signals, info)),
        measure_prv(signals, fs=250),
        measure_prv(intervals_ms=4 * np.diff(samples)),
    ]
    assert [prv.rmssd_ms for prv in results] == pytest.approx([rmssd_ms(samples / 250)] * 6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either beats or intervals_ms"),
        ({"beats": 3.0}, "beats is a float"),
        ({"beats": [800, 790, 810]}, "Pass intervals as intervals_ms"),
        ({"beats": [200, 400, 610]}, "sample numbers with fs"),
        ({"beats": {"ECG_R_Peaks": [200, 400]}}, "Pass fs"),
        ({"beats": {"peaks": [1, 2]}}, "holds no ECG_R_Peaks"),
        ({"intervals_ms": [0.8, 0.81]}, "Multiply seconds"),
        ({"beats": [1, 2, 3], "reference": object()}, "reference is a object"),
    ],
)
def test_what_holds_no_beats_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        measure_prv(**arguments)


def test_inferred_beats_keep_their_notice_and_their_gaps(personal_model, later, tmp_path):
    ppg = later.ppg.values.copy()
    ppg[3000:3250] = np.nan
    result = personal_model.reconstruct(ppg, later.ppg.fs)
    signals, info = result.to_neurokit()
    for prv in (measure_prv(result), measure_prv(info), measure_prv(signals, fs=result.fs)):
        assert np.nanmax(prv.intervals_ms) < 1400
        assert prv.summary()["notice"] == result.notice and result.notice in repr(prv)
    assert measure_prv(result.r_peaks).mean_rate_bpm == pytest.approx(prv.mean_rate_bpm, rel=0.02)
    assert prv.to_dataframe()["inferred_for_research_not_for_diagnosis"].all()
    assert result.notice in prv.report(tmp_path / "prv.html").read_text()


def test_an_ecg_signal_is_known_by_its_name(later):
    assert measure_prv(later.ecg, intervals="all").rmssd_ms == pytest.approx(
        rmssd_ms(later.labels["ecg"]), rel=0.03
    )


def test_fingertip_rmssd_against_a_chest_strap(data):
    errors, folders = [], sorted(data.glob("fingertip/subject_*"))
    for folder in folders:
        table = pd.read_csv(folder / "PPG.csv")
        red = np.interp(np.arange(0, table["time"].max(), 1000 / 30), table["time"], table["R"])
        true = np.sqrt(np.mean(np.diff(np.loadtxt(folder / "RR.txt")) ** 2))
        if (found := measure_prv(detect_pulses(red, 30)).rmssd_ms) is not None:
            assert found <= 1.5 * true + 10
            errors.append(abs(found - true))
    assert len(errors) >= 0.7 * len(folders) > 0
    assert np.median(errors) <= 8
