"""The pulses that `auto` chooses among, and what can be held against one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.statistics import pearson
from ppg2ecg.signal.filterbank import adaptive_filter
from ppg2ecg.signal.rate.tracker import RateTrack
from rppg.methods.base import band, steps_of
from rppg.methods.nuisance import changing_light
from rppg.methods.tracking import track_pulse
from rppg.parts import Part

WIDE_HZ = (0.35, 10.0)  # Wider than the final band, which therefore alone shapes the pulse.

_BURST_S = 0.5  # The width over which a level is taken: about half a beat.
_LOUDEST = 1.5  # Times the median level. Beats vary less than this, and a jolt more.
_NARROW_BPM = 8.0  # About the width of a peak in a window of 10 s.
_AGREE_BPM = 5.0  # The usual limit for calling two rates the same.
_CLEAR = 0.25  # A score. Noise stays well under it.
_COLOURLESS = 0.05  # Of green, on POS's axes. Blood has 0.3 and 0.8, and light has none.
_BLOOD_COLOURED = 0.2  # Of green. This allows for compression flattening the colour.
_MOST_HUE = 3.0  # Times green. A pulse is never so much stronger in colour.
_SWAY_HZ = (0.55, 4.0)  # The pulse's band, with a margin below it.
NODDING_WIDTHS = 0.0025  # Face widths. The heartbeat's own nod is smaller.
_SAME_RHYTHM = 0.55  # Of a disturbance's deviation. White noise has 0.3 at any rate.

_LIGHT = (
    "what repeats has the same strength in red, green and blue, as a change of light has and a "
    "pulse has not (for a tinted monochrome camera, use --method green)"
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A pulse, with its patches' weights and its rate."""

    name: str
    pulse: Floats
    weights: Floats
    track: RateTrack
    fs: float

    def narrow(self, x: Floats) -> Floats:
        """What a signal holds close to this pulse's rate, or to the best guess at it."""
        guess = replace(self.track, rate_bpm=self.track.candidate_bpm)
        return adaptive_filter(x, self.fs, guess, width_bpm=_NARROW_BPM)

    @cached_property
    def wave(self) -> Floats:
        return self.narrow(steps_of(self.pulse))

    @property
    def found(self) -> float:
        """The share of windows with a rate."""
        return float(np.isfinite(self.track.rate_bpm).mean())

    @property
    def score(self) -> float:
        return float(np.mean(self.track.quality * np.isfinite(self.track.rate_bpm)))

    def agrees(self, other: "Candidate", order: int = 1, share: float = 0.5) -> bool:
        apart = np.abs(self.track.candidate_bpm - order * other.track.candidate_bpm)
        return bool(np.mean(apart < _AGREE_BPM) > share)

    def overrules(self, other: "Candidate") -> bool:
        """Whether it shows a clear pulse at another rate, which is no harmonic of the other's."""
        return self.score > _CLEAR and not any(self.agrees(other, order) for order in (1, 2, 3))


def candidate(name: str, steps: Floats, weights: Floats, fs: float) -> Candidate:
    """Sum the steps, turn down any burst, and track the rate."""
    pulse = band(np.cumsum(steps), fs, WIDE_HZ)
    level = np.sqrt(np.abs(gaussian_filter1d(pulse**2, _BURST_S * fs))) + 1e-300
    pulse *= np.minimum(_LOUDEST * np.median(level) / level, 1)
    track = track_pulse(pulse, fs, min(10.0, len(steps) / fs), step_s=2.0)
    return Candidate(name, pulse, weights, track, fs)


def _disturbances(part: Part) -> Iterator[tuple[str, Floats]]:
    """Any motion beyond the heartbeat's own nod, and any flicker with its overtone."""
    if part.motion is not None:
        for sway in band(part.motion[:, :2], part.fs, _SWAY_HZ).T:
            if sway.std() > NODDING_WIDTHS:
                yield "the head's motion", steps_of(sway)
    for steps in changing_light(part):
        flicker = band(steps.mean(axis=1), part.fs)
        yield from (("the light on the background", x) for x in (flicker, flicker**2))


def has_colour_of_blood(suspect: Candidate, steps: Floats) -> bool:
    """Blood gives 0.3 and 0.8 of its green on POS's axes. Noise in green gives both alike."""
    green, *hues = suspect.wave @ (suspect.weights @ steps)
    return bool(hues and _MOST_HUE * green > hues[1] > 1.5 * hues[0] > _BLOOD_COLOURED * green > 0)


def doubt_about(suspect: Candidate, steps: Floats, part: Part) -> str:
    """Why a rhythm is no pulse, or "". `steps` holds green and POS's axes, for each patch."""
    if has_colour_of_blood(suspect, steps):
        return ""
    colours = suspect.weights @ steps
    green, *hues = suspect.wave @ colours
    if hues and part.motion is not None and part.motion.any():
        in_green, *in_hues = (suspect.narrow(x).std() for x in colours.T)
        if max(in_hues) > _MOST_HUE * in_green:
            return "what repeats hardly shows in green, where a pulse is strongest"
    if hues and np.abs(hues).max() < _COLOURLESS * green:
        return _LIGHT
    for name, rhythm in _disturbances(part):
        if suspect.narrow(rhythm).std() > _SAME_RHYTHM * rhythm.std():
            return f"what repeats keeps time with {name}, and has not the colour of blood"
    return ""


_LEAST_SHARED = 0.15  # Pearson's r. The sides of a face with a pulse have several times this.


def _sides(weights: Floats, steps: Floats, part: Part) -> list[Floats]:
    """The steps of green on the left and on the right, or none if the patches have no sides."""
    if part.layout is None:
        return []
    left = np.isin(np.arange(len(part.area)), part.layout[:, : part.layout.shape[1] // 2])
    sides = [steps[:, side, 0] @ weights[side] for side in (left, ~left)]
    return sides if all(side.any() for side in sides) else []


def is_noise(suspect: Candidate, steps: Floats, part: Part) -> bool:
    """Whether the sides have next to nothing in common in the pulse's band.

    The two sides of a face share the pulse, and not the sensor's noise.
    """
    sides = [band(side, part.fs) for side in _sides(suspect.weights, steps, part)]
    return bool(sides and pearson(sides[0], sides[1]) < _LEAST_SHARED)
