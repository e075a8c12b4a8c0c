"""Evidence from the two sides of the face, which share the pulse and not the sensor's noise."""

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.statistics import pearson
from rppg.methods.auto.candidates import Candidate
from rppg.methods.base import band
from rppg.parts import Part

_LEAST_SHARED = 0.15  # Pearson's r. The sides of a face with a pulse have several times this.


def _sides(weights: Floats, steps: Floats, part: Part) -> list[Floats]:
    """The steps of green on the left and on the right, or none if the patches have no sides."""
    if part.layout is None:
        return []
    left = np.isin(np.arange(len(part.area)), part.layout[:, : part.layout.shape[1] // 2])
    sides = [steps[:, side, 0] @ weights[side] for side in (left, ~left)]
    return sides if all(side.any() for side in sides) else []


def is_noise(suspect: Candidate, steps: Floats, part: Part) -> bool:
    """Whether the sides have next to nothing in common in the pulse's band."""
    sides = [band(side, part.fs) for side in _sides(suspect.weights, steps, part)]
    return bool(sides and pearson(sides[0], sides[1]) < _LEAST_SHARED)
