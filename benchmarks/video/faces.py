"""The default method on UBFC's faces: as given, shorter, slower and compressed again."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

import ppg2ecg
import rppg
from benchmarks import data
from benchmarks.tables import Row, Tables, count, number, percent
from rppg.frames.file import Codec, open_file, write_video
from rppg.simulation import SCENES

SECONDS = 30
WRONG_BPM = 10.0
CROP = (0, 0, 200, 200)


def jpeg(frame: rppg.Frame, quality: int) -> rppg.Frame:
    stored = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return rppg.Frame(frame.time_s, cv2.imdecode(stored, cv2.IMREAD_COLOR))


def with_jumps(frames: list[rppg.Frame]) -> Iterator[rppg.Frame]:
    """The exposure leaps to a level up to 8 % from the true one every 1.5 to 5 s."""
    rng = np.random.default_rng(0)
    at_s = np.cumsum(rng.uniform(1.5, 5.0, SECONDS))
    gains = 1 + 0.08 * rng.uniform(0.3, 1, SECONDS) * (-1) ** np.arange(SECONDS)
    for frame in frames:
        gain = gains[np.searchsorted(at_s, frame.time_s)]
        yield rppg.Frame(frame.time_s, cv2.convertScaleAbs(frame.image, alpha=gain))


def through_h264(frames: list[rppg.Frame], crf: int) -> rppg.ColorTraces:
    fps = (len(frames) - 1) / (frames[-1].time_s - frames[0].time_s)
    options = {"preset": "veryfast", "threads": "1", "g": "250", "sc_threshold": "0"}
    with tempfile.TemporaryDirectory() as folder:
        path, codec = Path(folder, "a.mp4"), Codec("libx264", options=options | {"crf": str(crf)})
        write_video(rppg.FrameSource(frames), path, fps, codec)
        return rppg.trace(path)


def versions(video: Path) -> Iterator[tuple[str, rppg.ColorTraces]]:
    traces = rppg.trace(video)
    yield "Whole clips", traces
    for seconds in (SECONDS, 12):
        for start in range(0, round(traces.time_s[-1]) - seconds + 1, seconds):
            yield f"Pieces of {seconds} s", traces.crop(start, start + seconds)
    first = traces.crop(0, SECONDS)
    yield "First 30 s", first
    for every in (2, 3, 4):
        yield f"First 30 s, one frame in {every}", first[np.arange(0, len(first), every)]
    frames = list(takewhile(lambda frame: frame.time_s < SECONDS, open_file(video).frames))
    yield "First 30 s, exposure jumping", rppg.trace(rppg.FrameSource(with_jumps(frames)))
    for quality in (90, 50, 30, 10):
        stored = rppg.FrameSource(jpeg(frame, quality) for frame in frames)
        yield f"First 30 s, JPEG of quality {quality}", rppg.trace(stored)
    for crf in (12, 18, 24, 30):
        yield f"First 30 s, H.264 at CRF {crf}", through_h264(frames, crf)


def scored(name: str, pulse: rppg.Pulse, reference: ppg2ecg.Recording) -> dict[str, object]:
    score = rppg.score(pulse, reference)
    true = score.truth.rate_bpm
    error = np.abs(pulse.rate.rate_bpm - true)[np.isfinite(true)]
    return {
        "group": name,
        "reliable": pulse.reliable,
        "wrong": pulse.reliable and abs(pulse.rate_bpm - np.nanmean(true)) > WRONG_BPM,
        "windows": len(error),
        "answered": np.isfinite(error).sum(),
        "total_error": np.nansum(error),
        "correlation": score.metrics["waveform_correlation"],
    }


def without_windows(name: str, pulse: rppg.Pulse, true_bpm: float = np.inf) -> dict[str, object]:
    """A clip with only a mean rate for its truth, or with no pulse at all."""
    wrong = pulse.reliable and abs(pulse.rate_bpm - true_bpm) > WRONG_BPM
    answered = {"windows": len(pulse.rate.time_s), "answered": np.sum(pulse.rate.rate_bpm > 0)}
    return {"group": name, "reliable": pulse.reliable, "wrong": wrong, **answered}


def clips() -> Iterator[dict[str, object]]:
    for record in data.records("UBFC"):
        reference = rppg.read_reference(record.path.with_name("ground_truth.txt"))
        for name, traces in versions(record.path):
            yield scored(name, rppg.extract(traces), reference)
    folder = data.folder()
    reference = rppg.read_reference(folder / "ubfc/subject10/ground_truth.txt")
    pulse = rppg.extract(folder / "ubfc-trace/subject10_rgb.csv")
    yield scored("An uncompressed clip's mean colour", pulse, reference)
    for name, true_bpm in pd.read_csv(folder / "skin-crops/rates.csv").to_numpy():
        pulse = rppg.extract(folder / "skin-crops" / name, roi=CROP)
        yield without_windows("Small compressed foreheads (not UBFC)", pulse, true_bpm)
    ppg = ppg2ecg.simulate(60).require("ppg")
    for seed, scene in enumerate(SCENES.values(), 100):
        traces = rppg.trace(rppg.simulate_frames(ppg, replace(scene, strength=0), seed=seed))
        for start in range(0, 60, 12):
            pulse = rppg.extract(traces.crop(start, start + 12))
            yield without_windows("Simulated with no pulse, 12 s", pulse)


def row(name: str, x: pd.DataFrame) -> Row:
    return {
        "Clips": name,
        "Reliable": count(x.reliable),
        "Reliable, yet wrong": x.wrong.sum(),
        "Windows answered": percent(x.answered.sum() / x.windows.sum()),
        "Their error, bpm": number(x.total_error.sum(min_count=1) / x.answered.sum()),
        "Correlation": number(x.correlation.mean(), 2),
    }


def run() -> Tables:
    yield "faces", [row(k, x) for k, x in pd.DataFrame(clips()).groupby("group", sort=False)]
