from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import ppg2ecg
from ppg2ecg import InputError, Recording, Signal, SignalWarning
from ppg2ecg.errors import collecting
from ppg2ecg.recording import OwnClock
from ppg2ecg.signal.clocks.alignment import align, align_for_scoring, find_clocks, split_aligned


def recorded(signal, start_s=0.0, end_s=np.inf, ppm=0.0, fs=None):
    """What a device whose clock is `ppm` fast makes of a span of a signal."""
    fs = fs or signal.fs
    times = np.arange(start_s, min(end_s, signal.times[-1]), 1 / fs / (1 + ppm * 1e-6))
    return replace(signal, values=CubicSpline(signal.times, signal.values)(times), fs=fs)


def pair(ppg, ecg, stamped_s=None):
    return Recording(ppg, ecg, ecg_clock=OwnClock(stamped_s))


def r_errors_s(aligned, true_s):
    found = ppg2ecg.detect_r_peaks(aligned.ecg.values, aligned.ecg.fs).time_s + aligned.ecg.start_s
    return found - true_s[np.abs(found[:, None] - true_s).argmin(axis=1)]


@pytest.mark.parametrize(("offset_s", "ppm"), [(0, 0), (12.4, 2000), (170, -2000), (-100, 300)])
def test_offset_and_drift_are_found_without_stamps(subject, offset_s, ppm):
    ppg = recorded(subject.ppg, max(-offset_s, 0), fs=64)
    clocks = find_clocks(pair(ppg, recorded(subject.ecg, max(offset_s, 0), ppm=ppm, fs=130)))
    assert clocks.offset_s == pytest.approx(offset_s, abs=0.1)
    assert abs(clocks.drift_ppm - ppm) < 2 * clocks.drift_sd_ppm < 200
    assert (clocks.basis, clocks.paired_share > 0.95) == ("beats", True)


def test_stamps_fix_the_offset_so_that_the_delay_is_the_true_one(subject):
    aligned = align(pair(subject.ppg, recorded(subject.ecg, 20, ppm=-700), stamped_s=20.0))
    assert (aligned.clocks.offset_s, aligned.clocks.basis) == (20, "stamps and beats")
    assert np.abs(r_errors_s(aligned, subject.labels["ecg"])).max() < 0.015
    assert align(aligned) is aligned


@pytest.mark.parametrize("error_s", [3.0, -3600.0])
def test_wrong_stamps_are_overruled(subject, error_s):
    with pytest.warns(SignalWarning, match="stamps are"):
        aligned = align(pair(subject.ppg, recorded(subject.ecg, 20), 20 + error_s))
    assert aligned.clocks.offset_s == pytest.approx(20, abs=0.1)


def test_30_s_of_ecg_are_found_in_a_long_ppg_and_split_within_them():
    long = ppg2ecg.simulate(1500, fs=64, seed=3)
    calibration, test = split_aligned(pair(long.ppg, recorded(long.ecg, 1100, 1130)))
    assert calibration.clocks.offset_s == pytest.approx(1100, abs=0.3)
    assert (calibration.duration_s, test.duration_s) == pytest.approx((24, 6), abs=1)


def test_a_phone_pulse_of_70_s(subject):
    ecg = recorded(subject.ecg, 95, 175, ppm=1400)
    clocks = find_clocks(pair(recorded(subject.ppg, 100, 170, fs=30), ecg))
    assert clocks.offset_s == pytest.approx(-5, abs=0.1)
    assert abs(clocks.drift_ppm - 1400) < 2 * clocks.drift_sd_ppm < 500


@pytest.mark.parametrize("stamped_s", [None, 0.0])
@pytest.mark.parametrize("seed", range(1, 5))
def test_two_people_are_refused(subject, seed, stamped_s):
    with pytest.raises(InputError, match="different people"):
        find_clocks(pair(subject.ppg, ppg2ecg.simulate(200, fs=125, seed=seed).ecg, stamped_s))


@pytest.fixture(scope="module")
def paced(subject):
    """One beat over and over, with fresh noise."""
    first = round(125 * subject.labels["ecg"][10]) - 30
    rng = np.random.default_rng(0)

    def repeated(signal):
        beat = signal.values[first : first + 104]
        beat = beat - np.linspace(0, beat[-1] - beat[0], 104)
        return replace(signal, values=np.tile(beat, 200) + 0.01 * rng.normal(size=20_800))

    return repeated(subject.ppg), repeated(subject.ecg)


def test_a_steady_rhythm_gets_the_best_offset_unless_stamps_fix_it(paced):
    with pytest.warns(SignalWarning, match="too steady to fix.*whole beats"):
        clocks = align(pair(paced[0], recorded(paced[1], 20))).clocks
    beats = (clocks.offset_s - 20) / (104 / 125)
    assert beats == pytest.approx(round(beats), abs=0.15) and clocks.basis == "steady rhythm"
    assert abs(clocks.offset_s - 20) <= clocks.offset_sd_s
    with pytest.warns(SignalWarning, match="stamps were trusted"):
        assert align(pair(paced[0], recorded(paced[1], 20), 20.0)).clocks.offset_s == 20


def test_two_steady_hearts_that_drift_apart_are_refused(paced):
    times = paced[1].times
    other = replace(
        paced[1], values=np.interp(times + 0.04 * np.sin(times / 5), times, paced[1].values)
    )
    with pytest.raises(InputError, match="different people"):
        find_clocks(pair(paced[0], recorded(other, 20)))


@pytest.mark.parametrize("case", ["0018", "0104", "0313"])
def test_a_model_is_fitted_on_70_s_of_a_steady_heart_at_30_hz(data, case):
    record = ppg2ecg.read(next(data.glob(f"capnobase/{case}*.mat")))
    ppg = recorded(record.ppg, 0, 150, fs=30)
    with collecting():
        model = ppg2ecg.fit(pair(ppg, recorded(record.ecg, 4.3, 74.3)).crop(0, 70))
        scores = ppg2ecg.evaluate(Recording(ppg, record.ecg).crop(70, 149), model).scores
    assert scores["ridge"]["rho_shifted"] > 0.8


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize("lost_s", [0.12, 0.56, 4.0])
def test_samples_lost_with_no_stamp_are_followed(subject, kind, lost_s):
    signal = getattr(subject, kind)
    cut = replace(signal, values=np.delete(signal.values, 15_000 + np.arange(round(125 * lost_s))))
    aligned = align(replace(subject, **{kind: cut}, ecg_clock=OwnClock(0.0)))
    true_s = subject.labels["ecg"]
    true_s = true_s - lost_s * (true_s > 120) * (kind == "ppg")
    sign = -1 if kind == "ppg" else 1
    assert aligned.clocks.jumps[:, 2] == pytest.approx([sign * lost_s], abs=0.03)
    assert np.quantile(np.abs(r_errors_s(aligned, true_s)), 0.97) < 0.025


def test_a_clock_that_wanders_is_followed(subject):
    times = subject.ecg.times
    values = np.interp(times + 0.1 * np.sin(times / 50), times, subject.ecg.values)
    aligned = align(pair(subject.ppg, replace(subject.ecg, values=values)))
    assert np.std(r_errors_s(aligned, subject.labels["ecg"])) < 0.012


@pytest.mark.parametrize("seconds", [20, 40, 100, 300])
def test_one_clock_is_left_as_it_is(subject, seconds):
    part = subject.crop(300 - seconds)
    aligned = align(part)
    assert aligned.ecg is part.ecg
    assert (aligned.clocks.offset_s, aligned.clocks.drift_ppm) == (0, 0)


@pytest.mark.parametrize(
    ("offset_s", "ppm", "words"),
    [(2, 0, "not a transit time"), (45, 0, "not a transit"), (0, 200, "two"), (0, -2000, "two")],
)
def test_two_clocks_in_one_table(subject, offset_s, ppm, words):
    table = Recording(subject.ppg, recorded(subject.ecg, offset_s, ppm=ppm)).crop(0, 250)
    with pytest.warns(SignalWarning, match=words):
        calibration, test = split_aligned(table)
    assert calibration.clocks.offset_s == pytest.approx(offset_s, abs=0.1)
    assert test.ecg.duration_s == pytest.approx(50, abs=0.1)
    assert np.std(r_errors_s(test, subject.labels["ecg"])[1:-1]) < 0.005


def test_the_scored_ecg_does_not_help_its_own_score(subject):
    ecg = recorded(subject.ecg, 10, ppm=500)
    moved = ecg.values.copy()
    moved[125 * 215 :] = np.roll(moved[125 * 215 :], 5)
    for scored in (
        lambda both: split_aligned(both, at_s=200)[1],
        lambda both: align_for_scoring(both.crop(100).crop(200)),
    ):
        one, other = (
            scored(pair(subject.ppg, replace(ecg, values=x))) for x in (ecg.values, moved)
        )
        np.testing.assert_allclose(
            one.clocks.to_ppg_time([0, 290]), other.clocks.to_ppg_time([0, 290])
        )
        assert one.clocks.n_beats > 200
        assert one.clocks.span_s[1] < 200 == one.start_s


def test_what_aligns_a_scored_span_is_not_scored(subject):
    with pytest.warns(SignalWarning, match="not scored"):
        scored = align_for_scoring(pair(subject.ppg, recorded(subject.ecg, 5)))
    assert scored.clocks.span_s[1] < scored.start_s < 100


def test_gaps_and_marks_move_with_the_ecg(subject):
    ecg = recorded(subject.ecg, 20, ppm=1000)
    ecg.values[5000:5500] = np.nan
    other = Recording(ecg=ecg, artifacts={"ecg": np.array([[100.0, 110.0]])})
    aligned = align(Recording(subject.ppg).with_ecg(other).crop(50, 200))
    np.testing.assert_allclose(aligned.ecg.gaps, [[60, 64]], atol=0.15)
    np.testing.assert_allclose(aligned.artifacts["ecg"], [[119.9, 129.9]], atol=0.1)


def test_two_files_are_read_fitted_and_reported(subject, tmp_path):
    for kind, start_s in (("ppg", 0), ("ecg", 12.4)):
        signal = recorded(getattr(subject, kind), start_s)
        table = pd.DataFrame({"timestamp": 1.7e9 + start_s + signal.times, kind: signal.values})
        table.to_csv(tmp_path / f"{kind}.csv", index=False, float_format="%.4f")
    both = ppg2ecg.read(tmp_path / "ppg.csv", ecg_from=tmp_path / "ecg.csv", start=100, end=250)
    assert (both.start_s, both.end_s, both.ecg_clock.earlier_ppg.duration_s) == (100, 250, 100)
    clocks = find_clocks(both)
    assert clocks.offset_s == pytest.approx(12.4)
    assert "12.40" in clocks.report(tmp_path / "clocks.html").read_text()
    assert ppg2ecg.evaluate(both).scores["ridge"]["rho"] > 0.8


@pytest.mark.parametrize("session", ["a10-seated", "b09-seated", "b14-walking"])
def test_a_strap_and_an_oximeter(data, session):
    folder = data / "two-devices" / session
    with collecting():
        both = ppg2ecg.read(folder / "ppg.csv.gz", ecg_from=folder / "ecg.csv.gz")
        calibration, test = split_aligned(both, at_s=200)
        result = ppg2ecg.evaluate(test, ppg2ecg.fit(calibration))
    assert calibration.clocks.basis == "stamps and beats"
    assert 0.25 < calibration.clocks.delay_s < 0.4
    assert result.scores["ridge"]["rho_shifted"] > 0.75


def test_too_few_beats_are_refused_by_name(subject):
    with pytest.raises(InputError, match="The ECG has 0 clean R peaks"):
        find_clocks(pair(subject.ppg, Signal(np.zeros(5000), 125)))
