"""Videos with a known pulse.

A face is painted on matplotlib's public-domain portrait. A fingertip lies on a phone's lens, lit by
the lamp beside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.errors import InputError
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.recording import Recording
from ppg2ecg.simulation import simulate
from rppg.frames.file import write_video
from rppg.frames.source import Frame, FrameSource, Image, check_fps
from rppg.methods.base import BLOOD


def at_frames(ppg: SignalLike, fps: float) -> tuple[Floats, Floats]:
    """The frames' times from 0 s, and the pulse at them with zero mean and unit deviation."""
    signal = as_signal(ppg, "ppg", None)
    times = np.arange(round(signal.duration_s * check_fps(fps))) / fps
    known = np.isfinite(signal.values)
    if len(times) < 2 or not known.any():
        raise InputError("The pulse to paint is empty. Give one that lasts some seconds.")
    pulse = np.interp(times, signal.times[known] - signal.start_s, signal.values[known])
    return times, (pulse - pulse.mean()) / (pulse.std() or 1.0)


_FACE_CENTRE = (265.0, 222.0)
_FACE_RADII = (88.0, 112.0)
_SHOWN_ROWS = 480
_MELANIN = np.array([1.0, 1.25, 1.45])
_GLOSS = 14.0


@dataclass(frozen=True, kw_only=True)
class Scene:
    """How a simulated face is lit, moved and filmed.

    Attributes:
        size: Width and height in pixels.
        strength: The standard deviation of the pulse in green, as a share of the skin's colour.
            0 gives a still photograph.
        uneven: Only the forehead and one cheek carry the pulse, and the rest of the skin twitches.
        motion: The head's swing in face widths. Shading and gloss change with it.
        flicker: The swing of the light, as a share of its mean.
        motion_bpm, flicker_bpm: Their rates, by default within the pulse's band.
        darkness: The skin's absorbance in red: 0 leaves the portrait as it is, 1 is dark skin.
        light: The exposure, where 1 is a well-lit picture.
        noise: The sensor's standard deviation, in levels of 255.

    Examples:
        >>> rppg.Scene(motion=0.1, darkness=0.6).fps
        30.0
    """

    size: tuple[int, int] = (320, 240)
    fps: float = 30.0
    strength: float = 0.003
    uneven: bool = False
    motion: float = 0.0
    motion_bpm: float = 54.0
    flicker: float = 0.0
    flicker_bpm: float = 105.0
    darkness: float = 0.0
    light: float = 1.0
    noise: float = 2.0
    grey: bool = False


SCENES = {
    "clean": Scene(),
    "motion": Scene(motion=0.15),
    "flicker": Scene(flicker=0.03),
    "dark skin": Scene(darkness=1.0, strength=0.0015),
    "low light": Scene(light=0.15, noise=3.0),
    "all four": Scene(motion=0.1, flicker=0.02, darkness=0.6, strength=0.002, light=0.5),
}
"""The conditions that the accuracy benchmark measures."""


class _Painter:
    """The layers of the picture: what stays, what pulses, what twitches and what shines."""

    def __init__(self, scene: Scene) -> None:
        import matplotlib

        path = Path(matplotlib.get_data_path(), "sample_data", "grace_hopper.jpg")
        portrait = np.asarray(cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR))
        width, height = scene.size
        zoom = height / _SHOWN_ROWS
        small = cv2.resize(portrait, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        shift = np.array([[1, 0, round(width / 2 - zoom * _FACE_CENTRE[0])], [0, 1, 0.0]])
        picture = cv2.warpAffine(small, shift, scene.size, borderMode=cv2.BORDER_REPLICATE)
        self.centre, self.width = (width / 2, zoom * _FACE_CENTRE[1]), 2 * zoom * _FACE_RADII[0]
        y, x = np.mgrid[:height, :width][..., None]
        x = (x - self.centre[0]) / (zoom * _FACE_RADII[0])
        y = (y - self.centre[1]) / (zoom * _FACE_RADII[1])

        def spot(across: float, down: float, radius: float) -> Floats:
            return np.asarray(np.clip(4 - 4 * np.hypot(x - across, y - down) / radius, 0, 1))

        skin = spot(0, 0, 1.15) * np.clip((picture[..., 2:] - 70.0) / 50, 0, 1)
        lit = 0.8 * picture * np.exp(-scene.darkness * _MELANIN[::-1] * spot(0, 0, 1.3))
        perfused = np.maximum(spot(-0.45, 0.2, 0.42), spot(0, -0.6, 0.4)) if scene.uneven else 1.0
        blood = scene.strength * BLOOD[::-1] / BLOOD[1]
        gloss = _GLOSS * skin * (spot(0.4, 0.1, 0.5) + spot(0, -0.6, 0.5)) * np.ones(3)
        layers = [
            lit + gloss,
            -lit * skin * perfused * blood,
            0.005 * lit * skin * (1 - perfused),
            skin * (0.25 * lit * (x + 0.4) + 2 * gloss),
        ]
        self.layers = [layer.astype(np.float32) for layer in layers]

    def paint(self, pulse: float, twitch: float, sway: Floats) -> Image:
        image = self.layers[0]
        for layer, amount in zip(self.layers[1:], (pulse, twitch, sway[0]), strict=True):
            if amount:
                image = cv2.scaleAdd(layer, float(amount), image)
        if not sway.any():
            return image
        move: Floats = np.asarray(
            cv2.getRotationMatrix2D(self.centre, 25 * sway[0], 1 + 0.2 * sway[1])
        )
        move[:, 2] += self.width * sway
        return cv2.warpAffine(image, move, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)


def _wander(times: Floats, every_s: float, rng: np.random.Generator) -> Floats:
    knots = np.arange(0, times[-1] + 2 * every_s, every_s)
    return np.asarray(np.interp(times, knots, rng.normal(size=len(knots))))


def _frames(pulse: Floats, times: Floats, scene: Scene, seed: int) -> Iterator[Frame]:
    rng, painter = np.random.default_rng(seed), _Painter(scene)
    phase = 2 * np.pi * scene.motion_bpm / 60 * times + 0.4 * _wander(times, 3.0, rng)
    sway = scene.motion * np.column_stack([np.sin(phase), 0.4 * np.sin(2 * phase + 1)])
    sway += 0.3 * scene.motion * np.column_stack([_wander(times, 2.0, rng) for _ in "xy"])
    flicker = np.sin(2 * np.pi * scene.flicker_bpm / 60 * times) + 0.5 * _wander(times, 0.3, rng)
    light = scene.light * (1 + scene.flicker * flicker)
    twitch = scene.uneven * _wander(times, 0.15, rng)
    shape = painter.layers[0].shape[: 2 if scene.grey else 3]
    size = int(np.prod(shape))
    grain = rng.standard_normal(size + 2**20, np.float32)
    for i, time_s in enumerate(times):
        image = painter.paint(pulse[i], twitch[i], sway[i])
        image = cv2.extractChannel(image, 1) if scene.grey else image
        noise = grain[(first := rng.integers(2**20)) : first + size].reshape(shape)
        image = cv2.addWeighted(image, light[i], noise, scene.noise, 0.0, dtype=cv2.CV_8U)
        yield Frame(float(time_s), cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if scene.grey else image)


def simulate_frames(ppg: SignalLike, scene: Scene | None = None, *, seed: int = 0) -> FrameSource:
    """Paint a pulse, simulated or recorded, on a face.

    Args:
        ppg: A Signal, or a recording or path that holds a PPG.
        scene: How the face is lit, moved and filmed.
        seed: For the noise and the motion.

    Returns:
        The frames, which are made as they are read.

    Examples:
        >>> rppg.simulate_frames(ppg2ecg.simulate(10), rppg.Scene(fps=25)).count
        250
    """
    scene = scene or Scene()
    times, pulse = at_frames(ppg, scene.fps)
    return FrameSource(_frames(pulse, times, scene, seed), "simulated video", len(times))


def simulate_video(
    path: PathLike,
    duration_s: float = 30.0,
    *,
    rate_bpm: float = 72.0,
    scene: Scene | None = None,
    seed: int = 0,
) -> Recording:
    """Write a video of a simulated subject's face.

    Args:
        path: Ends in .avi or .mkv for no loss, or in .mov or .mp4 for a compressed video.
        duration_s: Its length in seconds.
        rate_bpm: The subject's mean heart rate.
        scene: How the face is lit, moved and filmed.
        seed: For the subject, the noise and the motion.

    Returns:
        The subject's true PPG and ECG.

    Examples:
        >>> rppg.simulate_video("face.mp4", 3).duration_s
        3.0
    """
    subject, scene = simulate(duration_s, rate_bpm=rate_bpm, ectopic=0, seed=seed), scene or Scene()
    write_video(simulate_frames(subject.require("ppg"), scene, seed=seed), path, scene.fps)
    return subject


_PULSE_SHARES = np.array([1.0, 2.0, 1.0])  # Blood absorbs green most.
_FALL_OFF = (1.2, 0.75)  # The light at the lamp's side of the picture and at the far side.
_NOISE = 2.0  # The sensor's standard deviation, in levels of 255.
_SETTLING_S = 0.3  # The time constant of the exposure, which starts too bright.
_GRAINS = 2**16


def simulate_fingertip(
    ppg: SignalLike,
    *,
    colour: tuple[float, float, float] = (200.0, 30.0, 10.0),
    strength: float = 0.008,
    size: tuple[int, int] = (64, 48),
    fps: float = 30.0,
    seed: int = 0,
) -> FrameSource:
    """Film a pulse, simulated or recorded, through a fingertip.

    Args:
        ppg: A Signal, or a recording or path that holds a PPG.
        colour: The mean red, green and blue, in levels of 255. Over 255, a colour clips.
        strength: The standard deviation of the pulse in red, as a share of its level.
        size: Width and height in pixels.
        fps: Frames a second.
        seed: For the sensor's noise.

    Returns:
        The frames, which are made as they are read.

    Examples:
        >>> video = rppg.simulate_fingertip(ppg2ecg.simulate(12), colour=(400, 60, 0))
        >>> rppg.extract(video).reliable
        True
    """
    times, pulse = at_frames(ppg, fps)
    width, height = size
    light = np.outer(np.ones(height), np.linspace(*_FALL_OFF, width))[..., None]
    gain = np.exp(0.3 * np.exp(-times / _SETTLING_S))[:, None]
    levels = gain * colour * (1 - strength * np.outer(pulse, _PULSE_SHARES))

    def frames() -> Iterator[Frame]:
        rng, shade = np.random.default_rng(seed), light.astype(np.float32)
        grain = rng.standard_normal(3 * light.size + _GRAINS, np.float32)
        for time_s, bgr in zip(times, levels[:, ::-1].astype(np.float32), strict=True):
            noise = grain[rng.integers(_GRAINS) :][: 3 * light.size].reshape(height, width, 3)
            image = cv2.addWeighted(shade * bgr, 1.0, noise, _NOISE, 0.0, dtype=cv2.CV_8U)
            yield Frame(float(time_s), image)

    return FrameSource(frames(), "simulated fingertip", len(times))
