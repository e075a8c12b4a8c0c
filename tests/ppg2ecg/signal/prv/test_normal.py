import numpy as np
import pytest

from ppg2ecg import InputError, measure_prv, read, simulate
from ppg2ecg.io.writers import write_recording

BREATHING_MS = 850 + 40 * np.sin(np.arange(350) * 1.3) + 30 * np.sin(np.arange(350) * 0.4)
TRUE = measure_prv(intervals_ms=BREATHING_MS)


@pytest.mark.parametrize(
    ("put", "premature", "miscounted"),
    [
        ([550, 1150], 1, 0),
        ([600, 850], 1, 0),
        ([500, 500], 2, 0),
        ([1700], 0, 1),
        ([300, 550, 850], 0, 2),
        ([65535, 850], 0, 1),
    ],
    ids=["ventricular", "atrial", "fill values", "lost", "split", "impossible"],
)
def test_faults_in_a_list_are_left_out(put, premature, miscounted):
    prv = measure_prv(intervals_ms=np.r_[BREATHING_MS[:100], put, BREATHING_MS[102:]])
    assert (prv.n_premature, prv.n_miscounted) == (premature, miscounted)
    assert (prv.rmssd_ms, prv.sdnn_ms) == pytest.approx((TRUE.rmssd_ms, TRUE.sdnn_ms), rel=0.02)
    assert 0 < prv.share_corrected < 0.01 and TRUE.share_corrected == 0


def test_marked_sinus_arrhythmia_is_normal():
    prv = measure_prv(intervals_ms=900 + 170 * np.sin(np.arange(350) * 1.1))
    assert prv.share_corrected == prv.share_irregular == 0


@pytest.mark.parametrize("signal", ["ppg", "ecg"])
def test_premature_beats_are_left_out_unless_all_are_asked_for(signal):
    clean, ectopic = (simulate(300, fs=125, ectopic=x, seed=3) for x in (0, 0.02))
    true = measure_prv(clean, signal=signal).rmssd_ms
    normal, every = (measure_prv(ectopic, signal=signal, intervals=x) for x in ("normal", "all"))
    assert normal.rmssd_ms == pytest.approx(true, rel=0.15) and every.rmssd_ms > 1.5 * true
    assert normal.n_premature == every.n_premature > 2 and every.share_corrected == 0
    with pytest.raises(InputError, match="intervals"):
        measure_prv(clean, intervals="some")


@pytest.mark.parametrize("signal", ["ppg", "ecg"])
def test_an_irregular_rhythm_is_named_and_not_corrected(data, signal):
    record = read(next(data.glob("perform-af/*/*[m]_af_001.hea")), end=300)
    prv, every = (measure_prv(record, signal=signal, intervals=x) for x in ("normal", "all"))
    assert prv.share_irregular > 0.8 and "rhythm is irregular" in prv.verdict
    assert prv.rmssd_ms == pytest.approx(every.rmssd_ms, rel=0.03)


def test_bigeminy_has_a_rate_and_no_normal_intervals():
    prv = measure_prv(intervals_ms=[500, 1100] * 100)
    assert (
        prv.mean_rate_bpm == pytest.approx(75, abs=0.3) and "premature" in prv.reasons["rmssd_ms"]
    )


@pytest.mark.parametrize("intervals", ["normal", "all"])
def test_an_electrodes_spikes_are_no_beats(data, intervals):
    record = read(data / "exercise/125_speak.csv.gz", fs=50, ecg="column4")
    assert measure_prv(record, signal="ecg", intervals=intervals).rmssd_ms == pytest.approx(
        14, abs=2
    )


def test_the_verdict_says_how_far_to_trust_each_figure(data):
    prv = measure_prv(record := read(data / "bidmc/bidmc12.hea"), reference=record)
    assert "LF/HF with care" in prv.verdict and "not the heart's" in prv.verdict
    assert prv.rmssd_low_ms <= prv.hrv.rmssd_ms <= prv.rmssd_high_ms
    assert "with care" not in prv.hrv.verdict and "with care" not in TRUE.verdict
    patchy = np.where(np.arange(1400) % 350 < 120, np.tile(BREATHING_MS, 4), np.nan)
    assert "SDNN and RMSSD with care: 3" in measure_prv(intervals_ms=patchy).verdict


def test_the_ecg_may_be_in_a_second_file(cli, tmp_path):
    both = simulate(150, fs=125, ectopic=0)
    both.ppg.crop(20).to_dataframe().to_csv(tmp_path / "ppg.csv", index=False)
    write_recording(both, tmp_path / "strap.edf")
    options = "--ecg-from", tmp_path / "strap.edf", "--linear-only", "--json"
    hrv = cli("prv", tmp_path / "ppg.csv", *options).json["hrv"]
    true = measure_prv(both.crop(20), signal="ecg")
    assert hrv["n_beats"] == pytest.approx(len(true.time_s), abs=2)
    assert hrv["rmssd_ms"] == pytest.approx(true.rmssd_ms, rel=0.03)


@pytest.mark.parametrize("k", range(100, 106))
def test_a_lost_beat_is_found_amid_marked_sinus_arrhythmia(k):
    x = 900 + 170 * np.sin(np.arange(350) * 1.1)
    prv = measure_prv(intervals_ms=np.r_[x[:k], x[k] + x[k + 1], x[k + 2 :]])
    assert np.nanmax(prv.intervals_ms) < 1100
    assert prv.rmssd_ms == pytest.approx(measure_prv(intervals_ms=x).rmssd_ms, rel=0.02)
