"""The pulse's shape and the breathing, on pulses whose landmarks are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from ppg2ecg import InputError, SignalWarning, delineate_pulses, read, simulate, track_breathing
from ppg2ecg.signal import sensor

PERIOD_S = 0.93
NOTCHED = ((1.0, 0.2, 0.06), (0.62, 0.34, 0.055), (0.42, 0.56, 0.075))
SMOOTH = ((1.0, 0.22, 0.07), (0.45, 0.34, 0.11))


def pulses(t, bumps=NOTCHED):
    ages = t % PERIOD_S + PERIOD_S * np.array([[-1], [0], [1]])
    return sum(h * np.exp(-0.5 * ((ages - at) / sd) ** 2).sum(axis=0) for h, at, sd in bumps)


@pytest.mark.parametrize("sign", [1, -1])
def test_known_landmarks_are_found(sign):
    fine_s = np.arange(0, PERIOD_S, 1e-3)
    wave = pulses(fine_s) - pulses(fine_s).min()
    bend = np.gradient(np.gradient(wave))
    (peak, diastolic), (notch,) = find_peaks(wave)[0][[0, -1]], find_peaks(-wave[:800])[0][-1:]
    (a, c, e), (b, d) = find_peaks(bend)[0][:3], find_peaks(-bend)[0][:2]
    t = np.arange(0, 60, 1 / 125)
    found = delineate_pulses(sign * (3 * pulses(t) + 0.05 * t), 125)
    table = found.to_dataframe()[2:-2]
    known = {"notch": notch, "diastolic": diastolic, "a": a, "b": b, "c": c, "d": d, "e": e}
    for name, ms in known.items():
        np.testing.assert_allclose(
            table[f"{name}_s"] % PERIOD_S, ms / 1000, atol=0.012, err_msg=name
        )
    assert table["amplitude"].median() == pytest.approx(3 * wave[peak], rel=0.03)
    assert table["reflection_index"].median() == pytest.approx(
        wave[diastolic] / wave[peak], abs=0.03
    )
    assert table["width_s"].median() == pytest.approx(
        np.sum(wave > wave[peak] / 2) / 1e3, abs=0.015
    )
    assert table["b_over_a"].median() == pytest.approx(bend[b] / bend[a], rel=0.12)
    ageing = (bend[b] - bend[c] - bend[d] - bend[e]) / bend[a]
    assert table["ageing_index"].median() == pytest.approx(ageing, abs=0.25)
    assert {x.get_text() for x in found.plot(Figure().subplots()).axes[0].texts} == set(known)


def test_what_the_pulse_or_the_sampling_cannot_show_is_empty():
    t = np.arange(0, 60, 1 / 125)
    noise = 0.01 * np.random.default_rng(0).normal(size=len(t))
    smooth = delineate_pulses(pulses(t, SMOOTH) + noise, 125).to_dataframe()
    assert not smooth[["notch_s", "diastolic_s", "reflection_index"]].count().any()
    coarse = delineate_pulses(pulses(t[::5]), 25).to_dataframe()
    assert not coarse[["a_s", "e_s", "b_over_a"]].count().any()
    assert min(coarse["notch_s"].count(), smooth["b_s"].count()) > 55
    assert not delineate_pulses(noise, 125).to_dataframe()["amplitude"].count()


def test_both_obey_corrections_and_do_not_depend_on_blocks(tmp_path, monkeypatch):
    ppg = simulate(240, fs=125, ectopic=0).ppg
    (path := tmp_path / "c.csv").write_text("action,start_s,end_s\nartifact,100,140")
    views = (delineate_pulses, track_breathing)
    waves, breathing = whole = [view(ppg, corrections=path).to_dataframe() for view in views]
    assert not waves["amplitude"][waves["time_s"].between(100, 140)].count()
    assert breathing["rate_per_min"].isna()[breathing["time_s"].between(100, 140)].all()
    assert breathing["rate_per_min"].count() >= 8
    monkeypatch.setattr(sensor, "_BLOCK_S", 47)
    for view, table in zip(views, whole, strict=True):
        pd.testing.assert_frame_equal(view(ppg, corrections=path).to_dataframe(), table, atol=1e-4)


def test_arrival_times_and_when_their_level_means_nothing(cli, tmp_path):
    both = simulate(120, fs=125, ectopic=0)
    waves = delineate_pulses(both)
    r_s = both.labels["ecg"][np.searchsorted(both.labels["ecg"], waves.beats.upstroke_s) - 1]
    np.testing.assert_allclose(
        waves.columns["arrival_s"][2:-2], (waves.beats.upstroke_s - r_s)[2:-2], atol=0.005
    )
    late = replace(both, ppg=replace(both.ppg, values=np.roll(both.ppg.values, 100)))
    with pytest.warns(SignalWarning, match="device delays"):
        assert np.nanmedian(delineate_pulses(late).columns["arrival_s"]) > 0.9
    both.ppg.to_dataframe().to_csv(tmp_path / "p.csv", index=False)
    both.ecg.crop(20).to_dataframe().to_csv(tmp_path / "e.csv", index=False)
    options = "--waves", "--ecg-from", tmp_path / "e.csv", "--out", tmp_path / "b.csv"
    assert "two clocks" in cli("beats", tmp_path / "p.csv", *options).err
    assert pd.read_csv(tmp_path / "b.csv")["arrival_s"].count() > 100


def breathing_pulses(per_min, height, baseline, timing):
    t = np.arange(0, 240, 1 / 50)
    breath = np.sin(2 * np.pi * np.cumsum(np.interp(t, (0, 240), per_min)) / 3000)
    noise = 0.01 * np.random.default_rng(0).normal(size=len(t))
    return (1 + height * breath) * pulses(t + timing * breath) + baseline * breath + noise


def test_a_changing_breathing_rate_is_followed():
    found = track_breathing(breathing_pulses((8, 24), 0.1, 0.1, 0.02), 50)
    np.testing.assert_allclose(found.rate_per_min, 8 + found.time_s / 15, atol=0.7)


def test_no_breathing_is_guessed():
    assert (
        np.isnan(track_breathing(breathing_pulses((8, 8), 0, 0, 0), 50).rate_per_min).mean() > 0.8
    )
    assert np.isnan(
        track_breathing(np.random.default_rng(0).normal(size=9000), 50).rate_per_min
    ).all()
    with pytest.raises(InputError, match="too short"):
        track_breathing(simulate(30).ppg)


def test_real_breathing_is_the_ventilators(data, cli, tmp_path):
    assert (
        cli("breathing", data / "capnobase/0009_8min.mat", "--out", tmp_path / "b.csv").status == 0
    )
    rates = pd.read_csv(tmp_path / "b.csv")["rate_per_min"]
    co2 = read(data / "capnobase/0009_8min.mat", channels=["co2"]).others["co2"].values
    breaths = len(find_peaks(co2, prominence=np.ptp(co2) / 2, distance=450)[0])
    assert rates.count() > 30 and rates.mean() == pytest.approx(breaths / 8, abs=1)
