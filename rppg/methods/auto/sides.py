"""Evidence from the two sides of the face, which share the pulse and not the sensor's noise."""

import itertools

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg._util.statistics import pearson
from rppg.methods.auto.candidates import Candidate, candidate, has_colour_of_blood
from rppg.methods.base import band
from rppg.parts import Part

_NEARLY_ALWAYS = 0.75
_SHORTEST_CONFIRMED_S = 9.0
_PAST_CHANCE_S = 25.0
_SLOW_WAVES_BPM = 55.0
_LEAST_SHARED = 0.15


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


def is_everywhere(candidates: list[Candidate], steps: Floats, part: Part) -> bool:
    """Whether each side, and the face's colour too, follows the rate of its brightness by itself.

    That shows a pulse that is too short, or whose rate wanders too much, for a sharp peak. A
    change of light has no colour. In a short clip they can all agree by chance, so there the
    rhythm must also have the colour of blood, and be faster than the slow waves of blood volume.
    """
    seconds = len(part) / part.fs
    if part.is_grey or seconds < _SHORTEST_CONFIRMED_S:
        return False
    brightness, colour = candidates
    slow = np.median(brightness.track.candidate_bpm) < _SLOW_WAVES_BPM
    if seconds < _PAST_CHANCE_S and (slow or not has_colour_of_blood(brightness, steps)):
        return False
    sides = _sides(brightness.weights, steps, part)
    others = itertools.chain(
        [colour], (candidate("side", side, brightness.weights, part.fs) for side in sides)
    )
    return bool(sides) and all(brightness.agrees(other, share=_NEARLY_ALWAYS) for other in others)
