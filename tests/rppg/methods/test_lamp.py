"""A lamp's flicker is removed or declined by name, and a paced heart is not taken for one."""

from dataclasses import replace

import numpy as np
import pytest

import rppg
from ppg2ecg import Signal, SignalWarning
from rppg.methods.base import BLOOD

TIMES = np.arange(900) / 30
SKIN, RED = np.array([180.0, 130.0, 110.0]), np.array([180.0, 12.0, 8.0])
TUBE = np.array([0.6, 1.0, 1.2])


def traces_of(change, colour, **fields):
    """`change` is a share of the colour, and has the shape (frames, 1 or 8 patches, 3)."""
    grain = 2e-4 * np.random.default_rng(0).normal(size=(len(TIMES), 8, 3))
    return rppg.ColorTraces(TIMES, colour * (1 + change + grain), np.ones(8), **fields)


def flicker(bpm, bands=0.0, rows=8):
    return np.sin(2 * np.pi * (bpm / 60 * TIMES[:, None] + bands * np.arange(rows) / rows))


def paced(bpm):
    phase = 2 * np.pi * bpm / 60 * TIMES
    return np.sin(phase) + 0.3 * np.sin(2 * phase)


def under_lamp(video, bpm):
    with pytest.warns(SignalWarning, match=f"lamp flickers.* {bpm} bpm"):
        return rppg.analyse(video).pulse


@pytest.mark.parametrize(("strength", "bands"), [(0.003, 0), (0.003, 2.4), (0, 2.4)])
def test_a_face_keeps_its_rate_under_a_lamp_and_a_photograph_gets_none(studio, strength, bands):
    def lit(time_s, image):
        wave = np.sin(2 * np.pi * (98 / 60 * time_s + bands * np.arange(160) / 160))
        return (image * (1 + 0.01 * np.outer(wave, TUBE[::-1])[:, None])).round().astype(np.uint8)

    video = studio.film(studio.subject(15), size=(320, 160), strength=strength)
    pulse = under_lamp(studio.edited(video, lit), 98)
    assert pulse.rate_bpm == (pytest.approx(75, abs=3) if strength else None)
    assert pulse.reliable or "lamp" in pulse.verdict


@pytest.mark.parametrize(
    ("colour", "tint", "bands"),
    [(RED, 1, 0), (RED, TUBE, 0), (RED * [1, 0, 0] + 0.5, 1, 0), (SKIN, TUBE, 0), (SKIN, BLOOD, 1)],
)
def test_a_lamp_is_declined_with_no_background(colour, tint, bands):
    pulse = under_lamp(traces_of(0.01 * flicker(72, bands)[..., None] * tint, colour), 72)
    assert not pulse.reliable and "lamp" in pulse.verdict
    assert not pulse.to_dataframe()["usable"].any()
    assert pulse.artifacts["ppg"] == pytest.approx(np.array([[0, 30]]))


def test_the_background_gives_away_a_lamp_with_the_colour_of_blood():
    traces = traces_of(0.01 * flicker(72)[..., None] * BLOOD, SKIN)
    cells = 0.01 * flicker(72, 2.4, 6).repeat(6, axis=1)
    cells += 1e-3 * np.random.default_rng(1).normal(size=cells.shape)
    assert not under_lamp(replace(traces, background=cells), 72).reliable
    assert "lamp" in rppg.extract(replace(traces, background=cells), method="green").verdict
    shaken = cells[:, :1] * np.random.default_rng(2).normal(size=36)
    assert rppg.extract(replace(traces, background=shaken)).rate_bpm == pytest.approx(72, abs=1)


def test_a_fingertip_keeps_its_rate_under_a_lamp(studio):
    pulse = studio.traces(studio.subject(30)).rgb / SKIN - 1
    traces = traces_of(pulse + 0.02 * flicker(100)[..., None], RED)
    assert under_lamp(traces, 100).rate_bpm == pytest.approx(75, abs=3)


def test_what_a_codec_makes_of_a_lamp_is_no_pulse():
    """Key frames 8 s apart put a rhythm 7 bpm to the side of the lamp's."""
    change = (0.01 * flicker(100) + 0.001 * flicker(107))[..., None] * TUBE
    key = 1.0 * (np.arange(900) % 250 == 0)
    assert not under_lamp(traces_of(change, RED, key=key), 100).reliable


@pytest.mark.parametrize(("colour", "tint"), [(SKIN, BLOOD), (RED, [1, 0.6, 0.6])])
def test_a_paced_heart_is_no_lamp(colour, tint):
    pulse = rppg.extract(traces_of(-0.004 * paced(70)[:, None, None] * tint, colour))
    assert pulse.rate_bpm == pytest.approx(70, abs=0.5)


def test_a_paced_heart_is_no_lamp_on_film(studio):
    video = rppg.simulate_frames(
        Signal(paced(70)[:450], 30), replace(studio.scene, size=(320, 160))
    )
    assert rppg.extract(video).rate_bpm == pytest.approx(70, abs=0.5)


def test_a_real_steady_pulse_in_a_short_compressed_clip_is_no_lamp(data):
    pulse = rppg.extract(data / "ubfc/subject15/vid.mp4", end_s=20)
    assert pulse.rate_bpm == pytest.approx(118, abs=3) and pulse.lamp_bpm is None
