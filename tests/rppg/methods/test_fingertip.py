"""A fingertip on the lens: recognising it, choosing its colours, and keeping its timing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
import rppg
from ppg2ecg import InputError
from ppg2ecg.common.matching import match_events
from rppg.frames.file import Codec, write_video


def upstroke_scatter_ms(pulse, subject):
    true = ppg2ecg.detect_pulses(subject.ppg).upstroke_s[4:-1]
    i, j = match_events(true, pulse.beats.upstroke_s, 0.1)
    assert len(i) >= len(true) - 1
    return 1000 * np.std(pulse.beats.upstroke_s[j] - true[i])


@pytest.mark.parametrize(
    ("colour", "unused"),
    [
        ((200, 0, 15), "green"),
        ((200, 120, 0), "blue"),
        ((400, 60, 0), "red"),
        ((400, 190, 0), "red"),
    ],
)
def test_the_colours_that_show_the_pulse_are_used(studio, colour, unused):
    subject = studio.subject(20)
    pulse = rppg.extract(rppg.simulate_fingertip(subject, colour=colour))
    assert pulse.settings["site"] == "fingertip" and unused not in pulse.settings["choice"]
    assert rppg.score(pulse, subject).metrics["rate_error_bpm"] < 0.5
    assert upstroke_scatter_ms(pulse, subject) < 4


def test_a_box_and_a_table_give_the_same_as_the_video(studio):
    subject = studio.subject()
    traces = rppg.trace(rppg.simulate_fingertip(subject))
    boxed = rppg.extract(rppg.simulate_fingertip(subject), roi=(0, 0, 64, 48))
    for other in (boxed, rppg.extract(traces.to_dataframe())):
        assert other.settings["site"] == "fingertip"
        assert np.corrcoef(other.ppg.values, rppg.extract(traces).ppg.values)[0, 1] > 0.98


@pytest.mark.parametrize(("rate", "key_every"), [(122, 30), (60, 30), (85, 29)])
def test_the_pulse_survives_a_codec_whatever_its_key_frames(studio, tmp_path, rate, key_every):
    subject, options = studio.subject(24, rate), {"g": str(key_every), "sc_threshold": "0"}
    video = rppg.simulate_fingertip(subject, colour=(200, 0, 18))
    write_video(video, tmp_path / "a.mp4", 30, Codec("libx264", options=options | {"crf": "18"}))
    assert studio.measure(tmp_path / "a.mp4", subject)["rate_error_bpm"] < 1


def test_a_colour_that_the_camera_turns_over_is_turned_back(studio):
    subject = studio.subject()
    traces = rppg.trace(rppg.simulate_fingertip(subject), start_s=2)
    traces.rgb[..., 1] = 60 - traces.rgb[..., 1]
    pulse = rppg.extract(traces)
    true = np.interp(pulse.ppg.times, subject.ppg.times, subject.ppg.values)
    assert "green" in pulse.settings["choice"] and np.corrcoef(pulse.ppg.values, true)[0, 1] > 0.85


def test_the_time_before_the_finger_is_placed_is_a_gap(studio):
    video = rppg.simulate_fingertip(studio.subject(14))
    pulse = rppg.extract(studio.edited(video, lambda t, x: x * 0 + 120 if t < 2 else x))
    assert pulse.reliable and pulse.ppg.gaps == pytest.approx(np.array([[0.0, 2.0]]))


def test_a_face_wins_over_a_moment_of_finger(studio):
    red = np.full((160, 160, 3), (5, 20, 200), np.uint8)
    video = studio.edited(studio.film(studio.subject(3)), lambda t, x: red if t < 1 else x)
    assert rppg.trace(video).region == "patches"


@pytest.mark.parametrize("colour", [(180, 138, 109), (107, 60, 40), (19, 3, 1)])
def test_lit_skin_is_no_fingertip_unless_it_is_named_one(studio, colour):
    def film():
        return rppg.simulate_fingertip(studio.subject(4), colour=colour)

    with pytest.raises(InputError, match="no fingertip"):
        rppg.trace(film(), start_s=2)
    assert not rppg.trace(film(), roi=(0, 0, 64, 48)).is_fingertip
    assert rppg.trace(film(), region="fingertip").is_fingertip


def test_a_finger_without_a_pulse_is_unreliable(studio):
    assert not rppg.extract(rppg.simulate_fingertip(studio.subject(30), strength=0)).reliable


@pytest.mark.parametrize("exposed_evenly", [True, False])
def test_a_table_is_timed_by_when_its_frames_were_exposed(studio, exposed_evenly):
    subject, rng = studio.subject(30), np.random.default_rng(0)
    even = np.delete(np.arange(890) / 30, [200, 500, 501])
    written = even + np.r_[0, rng.uniform(-0.014, 0.014, len(even) - 1)]
    level = 200 - np.interp(
        even if exposed_evenly else written, subject.ppg.times, subject.ppg.values
    )
    pulse = rppg.extract(pd.DataFrame({"time_s": written, "R": level, "G": 0.0, "B": 0.0}))
    assert upstroke_scatter_ms(pulse, subject) < 5


def test_variability_is_that_of_the_pulse_as_any_other_ppg(studio):
    subject = studio.subject(40)
    pulse = rppg.extract(rppg.simulate_fingertip(subject), start_s=2)
    plain = ppg2ecg.measure_prv(ppg2ecg.detect_pulses(pulse.ppg))
    true = ppg2ecg.measure_prv(ppg2ecg.detect_pulses(subject.ppg.crop(2)))
    assert "clean enough" in pulse.verdict
    assert pulse.prv.rmssd_ms == pytest.approx(plain.rmssd_ms)
    assert pulse.prv.rmssd_ms == pytest.approx(true.rmssd_ms, abs=5)


def test_a_pulse_keeps_an_ecg_from_another_clock_when_it_is_cropped(studio):
    subject = studio.subject()
    pair = rppg.extract(rppg.simulate_fingertip(subject)).with_ecg(replace(subject.ecg, start_s=3))
    assert len(pair.crop(2, 8).ecg) == len(subject.ecg)


@pytest.mark.filterwarnings("ignore:Column 'time' states no unit")
def test_real_fingertips(data):
    errors = []
    for table in sorted(data.glob("fingertip/*/PPG.csv")):
        rate = rppg.extract(table).rate_bpm or np.nan
        errors.append(abs(rate - 60_000 / np.loadtxt(table.with_name("RR.txt")).mean()))
    assert np.mean(np.array(errors) < 5) >= 0.9 and np.nanmax(errors) < 5
