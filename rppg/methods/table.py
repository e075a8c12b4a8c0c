"""The methods by name, and running one over the traces of a whole video."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.errors import InputError, choose
from ppg2ecg.samples import Signal
from rppg.methods import colour
from rppg.methods.auto.choice import auto
from rppg.methods.base import Estimate, band, ratio
from rppg.methods.distanceppg import distanceppg
from rppg.methods.fingertip import FINGERTIP_HZ, Mix
from rppg.methods.fusionppg import fusionppg
from rppg.methods.key_frames import Uncleaned
from rppg.methods.lamp import Lamp, lamp_in_background, lamp_on_skin, without_lamp
from rppg.methods.nuisance import without_motion
from rppg.methods.superpixel import superpixel
from rppg.parts import OVERLAP_S, SHORTEST_S, Part, clock_of, parts_of
from rppg.traces import ColorTraces

PULSE_HZ = (0.45, 6.0)
"""The band of every method's pulse: wide, so that each beat keeps its time and its shape."""

MOTION_SCHEMES = ("joint", "parallel", "none")

_FROZEN = "the picture stands still most of the time, as it does when it is compressed too hard"


@dataclass(frozen=True)
class Method:
    """A method, with the region and the NLMS scheme that it has by default."""

    estimate: Callable[[Part], Estimate]
    region: str = "patches"
    motion: str = "none"
    band_hz: tuple[float, float] = PULSE_HZ


def _of_mean(project: Callable[[Floats, float], Floats], needs_colour: bool = True) -> Method:
    def estimate(part: Part) -> Estimate:
        if needs_colour and part.is_grey and np.ptp(part.mean, axis=0).any():
            raise InputError(
                "It is monochrome, and this method needs colour. "
                "Use auto, green, distanceppg, fusionppg or superpixel."
            )
        return Estimate(project(part.mean, part.fs), part.area)

    return Method(estimate, motion="joint")


_METHODS = {
    "auto": Method(auto),
    "green": _of_mean(colour.green, needs_colour=False),
    "pos": _of_mean(colour.pos),
    "chrom": _of_mean(colour.chrom),
    "ica": _of_mean(colour.ica),
    "pca": _of_mean(colour.pca),
    "sb": _of_mean(colour.sub_band),
    "lgi": _of_mean(colour.lgi),
    "pbv": _of_mean(colour.pbv),
    "omit": _of_mean(colour.omit),
    "distanceppg": Method(distanceppg, "blocks"),
    "fusionppg": Method(fusionppg, "scene"),
    "superpixel": Method(superpixel),
}

METHODS = tuple(_METHODS)
"""The names of the methods that turn colour traces into a pulse."""


def method_named(name: str) -> Method:
    return choose(_METHODS, name, "method")


@dataclass(frozen=True, eq=False)
class Extraction:
    """A whole video's pulse. `fps` is the video's own rate.

    A doubted span has a start, an end and a reason, and a lamp a start, an end and a rate in bpm.
    """

    ppg: Signal
    weights: Floats
    choice: str
    doubted: tuple[tuple[float, float, str], ...]
    uncleaned: Uncleaned
    fps: float
    lamps: tuple[tuple[float, float, float], ...]


def waveform_of(traces: ColorTraces, method: str, motion: str | None = None) -> Extraction:
    """Run a method on each part, scale its pulse to unit deviation, and fade the parts together."""
    chosen, clock = method_named(method), clock_of(traces)

    def parts() -> Iterator[tuple[Part, Lamp | None]]:
        """A published method gets the colours as they are. Only `auto` sheds a lamp."""
        for part in parts_of(traces, clock):
            lamp = lamp_in_background(part)
            if method == "auto" and (lamp := lamp or lamp_on_skin(part)):
                part = without_lamp(part, lamp)
            yield part, lamp

    if method == "auto" and traces.is_fingertip:
        mix = Mix.of((part for part, _ in parts()), len(traces.area))
        chosen = Method(mix.estimate, band_hz=FINGERTIP_HZ)
    uncleaned = Uncleaned.blank(clock.length, traces.rgb.shape[2])
    total, cover = np.zeros(clock.length), np.zeros(clock.length)
    weights, doubted, lamps = np.zeros(len(traces.area)), [], []
    choices: Counter[str] = Counter()
    for part, lamp in parts():
        changes = np.ptp(part.rgb, axis=0).any()
        estimate = chosen.estimate(part) if changes else Estimate(np.zeros(len(part)), part.area)
        pulse = without_motion(
            band(estimate.values, part.fs, chosen.band_hz), part, motion or chosen.motion
        )
        index = np.arange(len(part))
        fade = np.minimum(np.minimum(index, index[::-1]) + 1, OVERLAP_S * part.fs)
        total[part.first + index] += fade * ratio(pulse, pulse.std())
        cover[part.first + index] += fade
        weights += len(part) * ratio(estimate.weights, estimate.weights.sum())
        uncleaned.add(part, estimate.weights)
        choices[estimate.choice] += len(part)
        span = (part.start_s, part.start_s + len(part) / part.fs)
        if doubt := _FROZEN if part.is_frozen else estimate.doubt:
            doubted.append((*span, doubt))
        if lamp := lamp or (lamp_on_skin(part, pulse) if method == "auto" else None):
            lamps.append((*span, lamp.bpm))
    if not choices:
        raise InputError(
            f"The skin is never in view for {SHORTEST_S:g} s on end, which a pulse needs. "
            "Give a steadier or a longer recording."
        )
    values = np.divide(total, cover, out=np.full(clock.length, np.nan), where=cover > 0)
    return Extraction(
        Signal(values, clock.fs, "PPG", "a.u.", clock.start_s),
        ratio(weights, weights.sum()),
        choices.most_common(1)[0][0],
        tuple(doubted),
        uncleaned,
        clock.fs * clock.frames,
        tuple(lamps),
    )
