from dataclasses import replace

import numpy as np
import pytest

import ppg2ecg
import rppg
from rppg.methods.base import BLOOD

SMALL = rppg.Scene(size=(160, 160), strength=0.006)


class Studio:
    """Small simulated videos, and colour traces made without pictures."""

    scene = SMALL

    def subject(self, seconds=12.0, rate=75.0, **options):
        return ppg2ecg.simulate(seconds, rate_bpm=rate, **{"ectopic": 0, **options})

    def film(self, subject, **scene):
        return rppg.simulate_frames(subject.ppg, replace(SMALL, **scene))

    def edited(self, source, change):
        """`change(time_s, image)` gives each new picture."""
        frames = (rppg.Frame(f.time_s, change(f.time_s, f.image)) for f in source.frames)
        return rppg.FrameSource(frames)

    def traces(self, subject, times=None, patches=1, noise=2e-4, extra=0.0, seed=0):
        ppg = subject.ppg
        times = np.arange(round(30 * ppg.duration_s)) / 30 if times is None else times
        pulse = np.interp(times, ppg.times, (ppg.values - ppg.values.mean()) / ppg.values.std())
        grain = noise * np.random.default_rng(seed).normal(size=(len(times), patches, 3))
        rgb = [180.0, 130.0, 110.0] * (1 - 0.004 * pulse[:, None, None] * BLOOD + grain + extra)
        return rppg.ColorTraces(times, rgb, np.ones(patches))

    def measure(self, video, subject, **options):
        return rppg.score(rppg.extract(video, **options), subject).metrics


@pytest.fixture(scope="session")
def studio():
    return Studio()


@pytest.fixture(scope="session")
def clip(studio, tmp_path_factory):
    """A 12 s video file at 75 bpm, with its subject and its pulse."""
    path = tmp_path_factory.mktemp("clip") / "visage d'été 顔 %03d.mov"
    subject = rppg.simulate_video(path, 12, rate_bpm=75, scene=replace(SMALL, strength=0.012))
    return path, subject, rppg.extract(path)
