import warnings

import numpy as np
import pytest

from ppg2ecg import Beats, detect_pulses, measure_prv, read, simulate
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
