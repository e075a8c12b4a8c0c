import numpy as np
import pytest
from hypothesis import given, strategies as st

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import within
from ppg2ecg.common.matching import nearest
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.metrics import f1_score
from ppg2ecg.io import read
from ppg2ecg.signal.ecg.rpeaks import CONTEXT_S, detect_r_peaks
from ppg2ecg.simulation import simulate

FS = 250.0
TIMES = np.arange(60 * FS) / FS
R = np.arange(0.5, 59.6, 0.8317)


def waves(centres, width, height=1.0):
    return (height * np.exp(-0.5 * ((TIMES[:, None] - centres) / width) ** 2)).sum(axis=1)


def noise(level, size=TIMES.size):
    return level * np.random.default_rng(0).normal(size=size)


def assert_finds(beats, truth, tolerance_s=0.003):
    np.testing.assert_allclose(beats.time_s, truth, atol=tolerance_s, rtol=0)
    assert beats.quality.min() >= GOOD_QUALITY


@pytest.fixture(scope="module")
def troubled():
    """Noise, a gap, a flat stretch, a change of height and of sign, in ADC counts."""
    ecg = simulate(200, ectopic=0.1, irregular=0.15, noise=0.03).ecg.values.copy()
    ecg[15_000:17_000] += noise(0.5, 2000)
    ecg[20_000:21_000], ecg[23_000], ecg[26_000:27_000] = np.nan, np.nan, 0
    ecg[30_000:] *= -0.3
    return np.round(200 * ecg)


@pytest.mark.parametrize("fs", [100, 125, 249.89, 1000])
@pytest.mark.parametrize("rate_bpm", [35, 72, 200])
def test_finds_every_beat_finer_than_a_sample(fs, rate_bpm):
    subject = simulate(60, fs=fs, rate_bpm=rate_bpm, ectopic=0, seed=1)
    beats = detect_r_peaks(subject.ecg.values, fs)
    inner = lambda t: (t > 0.1) & (t < 59.9)  # noqa: E731
    truth, beats = subject.labels["ecg"], beats[inner(beats.time_s)]
    assert_finds(beats, truth[inner(truth)])
    assert np.std(beats.time_s - truth[inner(truth)]) < 0.0005


@pytest.mark.parametrize(("fs", "width"), [(25, 0.02), (50, 0.012)])
def test_low_sampling_rates(fs, width):
    ecg = waves(R, width) + waves(R + 0.27, 0.05, 0.25) + noise(0.005)
    assert_finds(detect_r_peaks(ecg[:: int(FS / fs)], fs), R, 0.3 / fs)


def test_twelve_seconds_with_beats_at_both_ends():
    r = np.linspace(0.08, 11.92, 14)
    assert_finds(detect_r_peaks((waves(r, 0.011) + noise(0.01))[:3000], FS), r)


@pytest.mark.parametrize("width", [0.035, 0.05])
def test_t_waves_twice_as_tall_as_r(width):
    assert_finds(detect_r_peaks(waves(R, 0.011) + waves(R + 0.27, width, 2) + noise(0.01), FS), R)


@pytest.mark.parametrize("before_s", [0.04, 0.22])
def test_pacing_spikes_are_not_beats(before_s):
    ecg = waves(R, 0.018) + noise(0.01)
    ecg[np.round((R - before_s) * FS).astype(int)] += 8
    assert_finds(detect_r_peaks(ecg, FS), R)


def test_mains_hum_as_tall_as_a_third_of_r():
    assert_finds(detect_r_peaks(waves(R, 0.011) + 0.3 * np.sin(2 * np.pi * 50 * TIMES), FS), R)


def test_a_biphasic_complex_is_always_timed_on_the_same_deflection():
    depth = 1 + 0.3 * np.sin(2 * np.pi * 0.25 * R)
    ecg = waves(R, 0.01) - waves(R + 0.035, 0.01, depth) + noise(0.01)
    assert_finds(detect_r_peaks(ecg, FS), R)


def test_one_polarity_holds_while_a_rival_deflection_grows():
    ecg = waves(R, 0.01) - waves(R + 0.035, 0.01, np.where(R < 36, 1.0, 1.7))
    assert np.ptp(detect_r_peaks(ecg, FS).time_s - R) > 0.03
    assert_finds(detect_r_peaks(ecg, FS, one_polarity=True), R)


@pytest.mark.parametrize("every", [2, 20])
def test_wide_beats_of_the_other_sign_are_good_and_timed_on_their_own_peak(every):
    odd = np.arange(len(R)) % every == 1
    ecg = waves(R[~odd], 0.011) - waves(R[odd], 0.028, 2) + waves(R[odd] + 0.25, 0.06, 0.6)
    assert_finds(detect_r_peaks(ecg + noise(0.01), FS), R)


def test_a_faint_beat_is_found_in_the_interval_that_hides_it():
    height = np.where(np.arange(len(R)) == 30, 0.17, 1)
    assert_finds(detect_r_peaks(waves(R, 0.011, height) + noise(0.005), FS), R)


def test_a_pause_with_p_waves_stays_a_pause():
    conducted = np.delete(R, [20, 40, 41])
    ecg = waves(conducted, 0.011) + waves(R - 0.16, 0.022, 0.15) + noise(0.005)
    assert_finds(detect_r_peaks(ecg, FS), conducted)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_gaps_and_flat_stretches_hold_no_beats_and_break_the_intervals(filler):
    ecg = 5 + waves(R, 0.011) + noise(0.01)
    ecg[(TIMES > 20) & (TIMES < 25)] = filler
    beats = detect_r_peaks(ecg, FS)
    assert_finds(beats, R[(R < 20) | (R > 25)])
    assert list(np.flatnonzero(beats.follows_gap)) == [0, np.sum(R < 20)]


def test_a_single_nan_on_a_peak_changes_nothing():
    ecg = waves(R, 0.011) + noise(0.01)
    ecg[round(R[9] * FS)] = np.nan
    beats = detect_r_peaks(ecg, FS)
    assert_finds(beats, R)
    assert beats.follows_gap.sum() == 1


@pytest.mark.parametrize("ecg", [[], [1.0], np.zeros(5000), np.full(5000, np.nan)])
def test_nothing_gives_no_beats(ecg):
    assert len(detect_r_peaks(ecg, FS)) == 0


@pytest.mark.parametrize(
    "ecg",
    [noise(1), noise(1).cumsum(), np.round(noise(0.2)), np.sin(7 * TIMES), np.sin(313.5 * TIMES)],
    ids=["white", "brown", "last bit", "sine", "mains"],
)
def test_noise_gives_next_to_no_good_beats(ecg):
    assert np.sum(detect_r_peaks(ecg, FS).quality >= GOOD_QUALITY) <= 1


def test_a_series_of_heart_rates_is_refused():
    with pytest.raises(InputError, match="not a series of heart rates"):
        detect_r_peaks(np.full(480, 72.0), 1.0)


@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-1e4, 1e4))
def test_gain_sign_and_offset_do_not_matter(troubled, decades, sign, offset):
    plain = detect_r_peaks(troubled, FS)
    changed = detect_r_peaks(sign * 10**decades * (troubled + offset), FS)
    np.testing.assert_allclose(changed.time_s, plain.time_s, atol=1e-7, rtol=0)
    np.testing.assert_allclose(changed.quality, plain.quality, atol=1e-6)


@given(st.integers(0, 25_000), st.integers(21_000, 25_000))
def test_a_chunk_gives_the_same_beats_as_the_whole(troubled, first, length):
    whole = detect_r_peaks(troubled, FS)
    chunk = detect_r_peaks(troubled[first : first + length], FS).shifted(first / FS)
    core = np.array([first / FS + CONTEXT_S, (first + length) / FS - CONTEXT_S])
    a, b = within(whole.time_s, core), within(chunk.time_s, core)
    np.testing.assert_allclose(chunk.time_s[b], whole.time_s[a], atol=1e-9, rtol=0)
    np.testing.assert_allclose(chunk.quality[b], whole.quality[a], atol=1e-9)
    np.testing.assert_array_equal(chunk.follows_gap[b], whole.follows_gap[a])


def test_capnobase_f1(data):
    scores, errors = [], []
    for path in sorted((data / "capnobase").glob("*.mat")):
        case = read(path)
        found, true = detect_r_peaks(case.ecg.values, case.ecg.fs).time_s, case.labels["ecg"]
        found, true = (t[~within(t, case.artifacts.get("ecg", []))] for t in (found, true))
        scores.append(f1_score(true, found, 0.05))
        errors.append(np.median(np.abs(found[nearest(found, true)] - true)))
    assert len(scores) == 42
    assert np.mean(scores) >= 0.998
    assert np.median(errors) < 0.002


@pytest.mark.parametrize(
    ("lead_s", "p_height"), [(0.13, 1.2), (0.17, 1.2), (0.26, 1.2), (0.17, 2.0), (0.26, 2.0)]
)
def test_a_p_wave_taller_than_the_complex_is_not_a_beat(lead_s, p_height):
    breathing = 1 + 0.2 * np.sin(2 * np.pi * 0.25 * R)
    ecg = waves(R, 0.008, breathing) + waves(R - lead_s, 0.02, p_height) + noise(0.01)
    assert_finds(detect_r_peaks(ecg, FS), R)


def test_quality_falls_where_two_waves_have_the_same_claim():
    ecg = waves(R, 0.011) + waves(R - 0.16, 0.011, 1 + 0.05 * np.sin(R)) + noise(0.01)
    assert detect_r_peaks(ecg, FS).quality.max() < GOOD_QUALITY


@pytest.mark.parametrize("one_polarity", [False, True])
@pytest.mark.parametrize("every", [2, 3, 20])
def test_biphasic_ectopic_beats_are_timed_on_their_own_first_deflection(every, one_polarity):
    odd = np.arange(len(R)) % every == 1
    ecg = waves(R[~odd], 0.011) - waves(R[~odd] + 0.035, 0.011, 0.8)
    ecg += waves(R[odd] + 0.065, 0.018, 1.1) - waves(R[odd], 0.018, 1.25)
    assert_finds(detect_r_peaks(ecg + noise(0.01), FS, one_polarity=one_polarity), R, 0.005)


@pytest.mark.parametrize("fs", [125, 250])
@pytest.mark.parametrize("rate_bpm", [163, 203, 263])
def test_an_infants_narrow_complexes_are_not_taken_for_pacing_spikes(fs, rate_bpm):
    r = np.arange(0.2, 59.8, 60 / rate_bpm)
    ecg = waves(r, 0.004) - waves(r + 0.014, 0.006, 0.3) + waves(r + 0.11, 0.025, 0.2)
    assert_finds(detect_r_peaks((ecg + noise(0.005))[:: int(FS / fs)], fs), r, 0.005)


def test_a_signal_keeps_its_start_and_plain_samples_need_a_rate():
    subject = simulate(30).crop(10, 20)
    plain = detect_r_peaks(subject.ecg.values, subject.ecg.fs)
    np.testing.assert_allclose(detect_r_peaks(subject).time_s, plain.time_s + 10)
    with pytest.raises(InputError, match="Pass fs"):
        detect_r_peaks(subject.ecg.values)


def test_an_interpolated_beat_stays_but_not_a_jolt_too_near_the_next_beat():
    r = np.arange(0.5, 59.6, 1.1)
    ecg = waves(r, 0.011) - waves(np.array([r[10] + 0.5, r[30] + 0.8]), 0.025, 1.5) + noise(0.01)
    assert_finds(detect_r_peaks(ecg, FS), np.sort([*r, r[10] + 0.5]))


def test_a_tall_p_wave_at_the_very_end_is_not_a_beat():
    ecg = waves(R, 0.008) + waves(R - 0.17, 0.02, 1.5) + noise(0.01)
    assert_finds(detect_r_peaks(ecg[: round((R[30] - 0.08) * FS)], FS), R[:30])
