import numpy as np
import pytest
from hypothesis import given, strategies as st

import ppg2ecg
from ppg2ecg import InputError, Signal, detect_pulses
from ppg2ecg.common.arrays import within
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.signal.detectors.table import DETECTORS, detect_beats
from ppg2ecg.signal.filters import bandpass, bridge_gaps
from ppg2ecg.signal.runner import Block


@pytest.mark.parametrize(("fs", "rate_bpm"), [(25, 72), (125, 35), (125, 200), (1000, 72)])
def test_every_pulse_is_found_up_to_the_last(fs, rate_bpm):
    subject = ppg2ecg.simulate(60, fs=fs, rate_bpm=rate_bpm, ectopic=0)
    true, found = subject.labels["ppg"], detect_pulses(subject.ppg.values, fs)
    inner = [t[(t > 0.4) & (t < 59.8)] for t in (true, found.time_s)]
    assert f1_score(*inner, 0.05) == 1
    assert np.all((found.onset_s <= found.upstroke_s) & (found.upstroke_s <= found.time_s))
    assert np.median(found.quality) > 0.9


def test_times_are_finer_than_a_sample():
    fine, coarse = (ppg2ecg.simulate(60, fs=fs, noise=0, ectopic=0) for fs in (1000, 25))
    a, b = (detect_pulses(s.ppg.values, s.ppg.fs).upstroke_s[2:60] for s in (fine, coarse))
    assert np.std(a - b) < 0.002


@given(st.floats(-6, 6), st.floats(-1e3, 1e3), st.sampled_from([-1, 1]))
def test_gain_offset_and_polarity_do_not_matter(later, exponent, offset, sign):
    x = later.ppg.values
    moved = detect_pulses(sign * 10**exponent * (x + offset), 125)
    np.testing.assert_allclose(moved.time_s, detect_pulses(x, 125).time_s, atol=1e-6)


@pytest.mark.parametrize("fill", [np.nan, 0.0, 2.5])
def test_a_gap_or_flat_stretch_holds_no_pulse_and_no_interval(later, fill):
    x = later.ppg.values.copy()
    x[125 * 30 : 125 * 32] = fill
    found = detect_pulses(x, 125)
    assert not within(found.time_s, np.array([[30.05, 32.0]])).any()
    assert np.nanmax(found.intervals_s) < 1.4
    assert found.follows_gap.sum() == 2


def test_one_missing_sample_changes_nothing(later):
    x = later.ppg.values.copy()
    x[5000] = np.nan
    clean, found = detect_pulses(later.ppg.values, 125), detect_pulses(x, 125)
    np.testing.assert_allclose(found.time_s, clean.time_s, atol=0.002)
    assert found.follows_gap.sum() == 1


def test_clipped_pulses_are_all_found(later):
    x = later.ppg.values
    clipped = detect_pulses(np.minimum(x, np.percentile(x, 75)), 125)
    assert f1_score(detect_pulses(x, 125).upstroke_s, clipped.upstroke_s, 0.05) > 0.99


def test_noise_has_no_clean_pulse_and_nothing_has_none():
    assert (detect_pulses(np.random.default_rng(0).normal(size=12500), 125).quality < 0.5).all()
    for nothing in ([], [1.0], np.zeros(5000), np.full(5000, np.nan)):
        assert len(detect_pulses(nothing, 125)) == 0


def test_a_series_of_heart_rates_is_refused():
    with pytest.raises(InputError, match="series of heart rates"):
        detect_pulses(np.full(480, 72.0), 1)


def test_filters_leave_all_but_very_short_gaps():
    x = np.arange(1000.0)
    x[100:103], x[500:520] = np.nan, np.nan
    assert bridge_gaps(x, 100)[101] == 101
    assert np.flatnonzero(np.isnan(bandpass(x, 100, 0.5, 40))).tolist() == list(range(500, 520))


def in_blocks(signal, size, kind, detector=None):
    blocks = (Block.plain(signal.values[i : i + size]) for i in range(0, len(signal), size))
    found = detect_beats(blocks, 125, kind, detector).shifted(7)
    return np.array([found.time_s, found.quality, found.follows_gap])


@given(st.sampled_from(["ppg", "ecg"]), st.integers(3000, 30000))
def test_blocks_give_the_same_beats_as_the_whole(subject, kind, size):
    whole, cut = (in_blocks(subject.require(kind), n, kind) for n in (10**6, size))
    np.testing.assert_allclose(cut, whole, atol=1e-5)


@pytest.mark.parametrize("name", DETECTORS["ppg"])
def test_each_detector_runs_in_blocks(subject, name):
    time_s = in_blocks(subject.ppg, 15000, "ppg", name)[0]
    assert f1_score(subject.labels["ppg"] + 7, time_s, 0.15) > 0.95


def test_f1_against_capnobase_labels(data):
    scores = []
    for path in sorted(data.glob("capnobase/*.mat")):
        recording = ppg2ecg.read(path)
        found = detect_pulses(recording.ppg.values, recording.ppg.fs).time_s
        spans = recording.artifacts.get("ppg", np.empty((0, 2)))
        scores.append(
            f1_score(*(t[~within(t, spans)] for t in (recording.labels["ppg"], found)), 0.15)
        )
    assert len(scores) == 42
    assert np.mean(scores) >= 0.995


def test_blocks_give_the_same_screening_as_the_whole():
    x = ppg2ecg.simulate(420, fs=125).ppg.values.copy()
    x[25000:32000] = 2 + bandpass(np.random.default_rng(0).normal(size=7000), 125, 0.7, 2.5, 4)
    x[40000:] = np.minimum(x[40000:], 2.8)
    signal = Signal(x, 125)
    whole, cut = (
        detect_beats([Block.plain(x.values) for x in blocks], 125, "ppg")
        for blocks in ([signal], [signal.crop(t, t + 35) for t in range(0, 420, 35)])
    )
    assert (whole.quality[within(whole.time_s, np.array([[213, 243]]))] < 0.5).all()
    assert whole.clipped[whole.time_s > 335].mean() > 0.8
    np.testing.assert_allclose(cut.quality, whole.quality, atol=1e-5)  # The network is float32.
    np.testing.assert_array_equal(cut.clipped, whole.clipped)


def test_a_signal_keeps_its_start_and_an_array_starts_at_zero(subject):
    part = subject.ppg.crop(100, 130)
    plain = detect_pulses(part.values, part.fs)
    assert plain.time_s[0] < 2
    np.testing.assert_allclose(detect_pulses(part).time_s, plain.time_s + 100)
    assert ppg2ecg.track_rate(part).time_s[0] == 105
    with pytest.raises(InputError, match="Pass fs"):
        detect_pulses(part.values)


def test_beats_are_indexed_like_a_sequence(later):
    beats = detect_pulses(later)
    assert (beats[0].time_s, beats[-1].upstroke_s) == (beats.time_s[0], beats.upstroke_s[-1])
    assert [beat.quality for beat in beats] == beats.quality.tolist()
    assert beats[::2].follows_gap.all()
    assert len(beats.to_dataframe()) == len(beats.plot().axes[0].lines[0].get_xdata()) == len(beats)
    with pytest.raises(InputError, match="by position"):
        beats["time_s"]


@pytest.mark.parametrize(("order", "high_hz"), [(2, 40), (3, 8), (2, 70), (1, 70)])
def test_the_band_pass_is_scipys(order, high_hz):
    from scipy.signal import butter, sosfiltfilt

    x = 100 + np.random.default_rng(0).normal(size=2000).cumsum()
    band = ((0.5, high_hz), "bandpass") if high_hz < 62.5 else (0.5, "highpass")
    theirs = sosfiltfilt(butter(order, *band, fs=125, output="sos"), x, padlen=250)
    np.testing.assert_allclose(bandpass(x, 125, 0.5, high_hz, order), theirs, atol=1e-8)
