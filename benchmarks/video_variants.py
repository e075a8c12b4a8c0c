"""UBFC's clips encoded again in several ways, kept as colour traces for `video_robustness.py`."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np

import rppg
from rppg.face.detector import find_faces
from rppg.face.geometry import FOREHEAD, place
from rppg.frames.file import Codec, open_file, write_video

CROP = 200
FIELDS = ("time_s", "rgb", "area", "layout", "motion", "light", "key", "background")

Gain = Callable[[float], float]


def h264(key_every: int, **options: str) -> Codec:
    fixed = {"preset": "veryfast", "threads": "1", "g": str(key_every), "sc_threshold": "0"}
    return Codec("libx264", options=fixed | options)


def exposure(every_s: tuple[float, float], size: float, settle_s: float, seed: int) -> Gain:
    """A gain that moves to a new level, up to `size` from 1, after each random wait."""
    rng = np.random.default_rng(seed)
    at_s = np.cumsum(rng.uniform(*every_s, 200))
    levels = 1 + size * rng.uniform(0.3, 1, 201) * (-1) ** np.arange(201)
    knots = np.c_[at_s, at_s + settle_s].ravel()
    return lambda time_s: float(np.interp(time_s, knots, np.c_[levels[:-1], levels[1:]].ravel()))


@dataclass(frozen=True)
class Variant:
    """`steps` holds the arguments of `exposure`. A `crop` shows the forehead at half the rate."""

    codec: Codec | None = None
    width: int = 640
    steps: tuple[tuple[float, float], float, float] | None = None
    crop: bool = False


VARIANTS = {
    "as given": Variant(),
    "exposure jumps, not encoded": Variant(steps=((1.5, 5.0), 0.08, 0.001)),
    "640 px, 200 kbit, key 30": Variant(h264(30, b="200k")),
    "320 px, 150 kbit, key 250": Variant(h264(250, b="150k"), 320),
    "320 px, 40 kbit, key 60": Variant(h264(60, b="40k"), 320),
    "320 px, 300 kbit, key 20": Variant(h264(20, b="300k"), 320),
    "320 px, MPEG-4, key 12": Variant(Codec("mpeg4", options={"qmin": "3", "qmax": "3"}), 320),
    "exposure jumps": Variant(h264(250, crf="18"), 320, ((1.5, 5.0), 0.08, 0.001)),
    "exposure ramps": Variant(h264(250, crf="18"), 320, ((3.0, 3.0), 0.05, 0.2)),
    "forehead crop": Variant(Codec("mpeg4", options={"b": "130k"}), crop=True),
}


def changed(video: Path, variant: Variant, seed: int) -> Iterator[rppg.Frame]:
    gain = exposure(*variant.steps, seed) if variant.steps else None
    box = None
    for i, frame in enumerate(open_file(video).frames):
        image = frame.image
        if variant.crop:
            box = box or cv2.boundingRect(
                place(find_faces(image)[0], np.array(FOREHEAD, float)).astype(np.int32)
            )
            if i % 2:
                continue
            left, top, width, height = box
            image = cv2.resize(image[top : top + height, left : left + width], (CROP, CROP))
        elif variant.width != image.shape[1]:
            size = variant.width, variant.width * image.shape[0] // image.shape[1]
            image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        yield rppg.Frame(
            frame.time_s, cv2.convertScaleAbs(image, alpha=gain(frame.time_s)) if gain else image
        )


def _traced(video: Path, variant: Variant) -> rppg.ColorTraces:
    frames = changed(video, variant, seed=int(video.parent.name.removeprefix("subject")))
    if variant.codec is None:
        return rppg.trace(rppg.FrameSource(frames))
    with av.open(str(video)) as container:
        fps = float(container.streams.video[0].average_rate) / (2 if variant.crop else 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "variant.mp4")
        write_video(rppg.FrameSource(frames), path, fps, variant.codec)
        return rppg.trace(path, roi=(0, 0, CROP, CROP) if variant.crop else None)


def traces_of(video: Path, name: str, cache: Path) -> rppg.ColorTraces:
    """The traces of a variant, which is encoded only if the cache lacks it."""
    path = cache / f"{video.parent.name} {name}.npz"
    if not path.exists():
        traces = _traced(video, VARIANTS[name])
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(path, **{field: getattr(traces, field) for field in FIELDS})
    with np.load(path) as stored:
        return rppg.ColorTraces(**stored, region="patches", source=path.stem)
