"""Videos of a fingertip on a phone's lens, lit by the lamp beside it."""

from collections.abc import Iterator

import cv2
import numpy as np

from ppg2ecg.io.inputs import SignalLike
from rppg.frames.source import Frame, FrameSource
from rppg.simulation.pulse import at_frames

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
