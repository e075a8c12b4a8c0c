from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppg2ecg
from benchmarks.ecg.reassurance import counts
from ppg2ecg import Reconstruction
from ppg2ecg.errors import collecting
from ppg2ecg.models.inference import abnormal, drawing

EPISODES = {
    "run": (30, 36),
    "pause": (70, 77),
    "slow": (110, 140),
    "irregular": (180, 270),
    "bigeminy": (310, 330),
    "fast": (370, 450),
}


@pytest.fixture(scope="module")
def eventful():
    episodes = [(*span, kind) for kind, span in EPISODES.items()]
    return ppg2ecg.simulate(490, fs=125, ectopic=0, episodes=episodes)


def inferred(model, recording):
    with collecting():
        return model.reconstruct(recording)


@pytest.fixture(scope="module")
def result(personal_model, eventful):
    return inferred(personal_model, eventful.ppg)


def within(result, kind, margin_s):
    start_s, end_s = EPISODES[kind]
    return result.crop(start_s + margin_s, end_s - margin_s)


def p_height(result):
    """The mean height at the simulated P wave's peak, over the line either side of it."""
    before, peak, after = (
        np.interp(result.r_peaks[1:] - lag_s, result.times, result.ecg)
        for lag_s in (0.23, 0.16, 0.09)
    )
    return np.nanmean(peak - (before + after) / 2)


@pytest.mark.parametrize(("kind", "reason"), [("run", abnormal.RUN), ("pause", abnormal.PAUSE)])
def test_a_run_and_a_pause_are_declined_by_name(result, kind, reason):
    part = within(result, kind, 1)
    assert part.coverage == 0
    assert {span.reason for span in part.declined} == {reason}


@pytest.mark.parametrize("kind", ["slow", "irregular", "fast"])
def test_a_rhythm_that_calibration_did_not_show_is_marked(result, kind):
    part = within(result, kind, 6)
    assert part.premature.all()
    assert np.mean(part.event == kind) > 0.8
    assert drawing.NOISE not in {span.reason for span in part.declined}


def test_no_early_beat_is_drawn_as_ordinary(result, eventful):
    ordinary_s = result.r_peaks[~result.premature]
    assert np.abs(eventful.labels["premature"][:, None] - ordinary_s).min() > 0.15


def test_sinus_rhythm_between_events_stays_ordinary(result):
    for start_s in (5, 45, 85, 150, 285, 340, 465):
        part = result.crop(start_s, start_s + 15)
        assert (part.coverage, part.premature.any(), set(part.event)) == (1, False, {""})


def test_no_p_wave_is_drawn_in_an_irregular_rhythm(result):
    assert p_height(result.crop(5, 25)) > 0.1
    assert abs(p_height(within(result, "irregular", 6))) < 0.02


def test_a_rhythm_that_calibration_showed_is_ordinary_unless_the_file_does_not_say():
    subject = ppg2ecg.simulate(200, fs=125, ectopic=0, episodes=[(0, 200, "irregular")])
    model = ppg2ecg.fit(subject.crop(0, 120))
    assert inferred(model, subject.crop(120)).premature.mean() < 0.25
    older = tuple(replace(span, rhythms=None, rate_range_bpm=None) for span in model.fitted_on)
    assert inferred(replace(model, fitted_on=older), subject.crop(120)).premature.mean() > 0.9


def test_a_stream_judges_events_as_the_whole_does(personal_model, eventful, result):
    stream = personal_model.stream(125)
    pieces = [*map(stream.push, np.array_split(eventful.ppg.values, 45)), stream.finish()]
    found = Reconstruction.joined(pieces)
    np.testing.assert_allclose(found.ecg, result.ecg, atol=1e-8)
    np.testing.assert_allclose(found.quality, result.quality, atol=1e-8)
    assert found.event.tolist() == result.event.tolist()
    assert found.premature.tolist() == result.premature.tolist()
    assert [span.reason for span in found.declined] == [span.reason for span in result.declined]


def test_an_odd_pulse_on_time_is_not_drawn_as_an_ordinary_beat(personal_model):
    """No event holds it, so only its unlikeness to the calibration can show it."""
    ppg = ppg2ecg.simulate(60, fs=125, ectopic=0).ppg
    at_s = ppg2ecg.detect_pulses(ppg).upstroke_s[35]
    wide = ppg.values + 0.5 * np.ptp(ppg.values) * np.exp(
        -(((ppg.times - at_s - 0.26) / 0.09) ** 2)
    )
    for values, odd in ((ppg.values, False), (wide, True)):
        part = inferred(personal_model, replace(ppg, values=values)).crop(at_s - 0.5, at_s)
        assert (part.premature.tolist(), part.event.tolist()) == ([odd], [""])


@pytest.mark.filterwarnings("ignore::ppg2ecg.errors.SignalWarning")
def test_few_wide_beats_of_real_tachycardia_are_drawn_as_ordinary(data):
    true = [x for x in sorted(data.glob("alarms/v*.hea")) if "True alarm" in x.read_text()]
    x = pd.DataFrame(map(counts, true)).sum()
    assert x.odd_ordinary / x.odd <= 0.08 and x.odd_good / x.odd <= 0.05
    assert x.normal_good / x.normal >= 0.7
