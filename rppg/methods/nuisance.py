"""Taking out of the traces what is known not to be pulse: light, motion and key frames."""

from dataclasses import replace

import numpy as np

from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal.nlms import remove_motion
from rppg.methods.base import band, steps_of
from rppg.methods.key_frames import without_key_steps
from rppg.parts import Part

FIT_HZ = (0.6, 4.0)

_STILL_STEP = 0.0013  # Face widths a frame. The heartbeat's own nod is smaller.
_STILL_WIDTHS = 0.015  # The head's swing, under which NLMS is not used.
BLOOD_LIKE = 1.25  # Green over red or blue. Light has about 1, and a pulse 1.45.
_BEAT_S = 1.5  # Holds an upstroke at any rate over 40 bpm.
_LEAP = 3.0  # Times the usual size of a step. A beat after a pause may have twice the size.
_LEAST_LEAP = 0.002  # Of the brightness. A smaller one is no larger than the pulse.
_MOST_HELD = 0.35  # Of the frames.


def usual_peak(steps: Floats, fs: float) -> Floats:
    """The size that each column reaches in most beats, which is therefore no outlier."""
    size = round(_BEAT_S * fs)
    beats = np.abs(steps[: len(steps) // size * size]).reshape(-1, size, *steps.shape[1:])
    return np.asarray(np.quantile(beats.max(axis=1), 0.25, axis=0))


def without_exposure_steps(part: Part) -> Part:
    """Hold the colours still in the few frames in which the whole picture's brightness leaps.

    Such a leap is a hundred times the pulse, and differs from patch to patch, so a fit on the
    background leaves too much of it. Light that changes all the time is left to that fit.
    """
    shared = np.median(steps_of(np.log(part.green)), axis=1)
    leaps = np.abs(shared) > max(_LEAP * float(usual_peak(shared, part.fs)), _LEAST_LEAP)
    if part.light is not None:
        red, green, blue = np.abs(steps_of(part.light)).T
        rare = green > max(_LEAP * np.quantile(green, 1 - _MOST_HELD), _LEAST_LEAP)
        leaps |= rare & (green < BLOOD_LIKE * np.maximum(red, blue)) & (np.abs(shared) > green / 2)
    if not 0 < leaps.mean() < _MOST_HELD:
        return part

    def held(x: Floats) -> Floats:
        return np.asarray(x - np.cumsum((steps_of(x).T * leaps).T, axis=0))

    light = None if part.light is None else held(part.light)
    return replace(part, rgb=np.exp(held(np.log(part.rgb, dtype=np.float64))), light=light)


def changing_light(part: Part) -> list[Floats]:
    """The background's colour, if the face follows it, and it does not pulse in green like skin."""
    if part.light is None or not part.light.any():
        return []
    steps = steps_of(part.light)
    filtered = band(steps, part.fs, FIT_HZ)
    red, green, blue = filtered.T @ filtered.mean(axis=1)
    face = band(steps_of(np.log(part.mean).mean(axis=1)), part.fs, FIT_HZ)
    shared = np.square(face @ filtered.mean(axis=1)) / (face @ face + 1e-300)
    by_chance = np.square(filtered.mean(axis=1)).sum() / (len(part) / part.fs * np.ptp(FIT_HZ))
    return [steps] if shared > 4 * by_chance and green < BLOOD_LIKE * max(red, blue) else []


def without_nuisance(steps: Floats, part: Part) -> Floats:
    """Subtract from each column of `steps` its least-squares fit on the known disturbances.

    The head nods a little with each heartbeat, so motion has a ridge penalty below which it does
    not count.
    """
    steps = without_key_steps(steps, part)
    known = changing_light(part)
    floors = [1e-6] * 3 * len(known)
    if part.motion is not None and part.motion.any():
        sway = band(part.motion, part.fs, (0.3, 6.0))[:, :2]
        known.append(steps_of(np.column_stack([part.motion, sway**2, sway.prod(axis=1)])))
        floors += [_STILL_STEP * 30 / part.fs] * 7
    if not known:
        return steps
    causes = np.hstack(known)
    filtered = band(causes, part.fs, FIT_HZ)
    penalty = len(steps) * np.diag(np.square(floors))
    gram = filtered.T @ filtered + penalty
    # The filter is symmetric, so filtering the few causes twice spares filtering the many traces.
    fit = np.linalg.solve(gram, band(filtered, part.fs, FIT_HZ).T @ steps)
    fit += np.linalg.solve(gram, penalty @ fit)  # Fit again what the penalty left of large causes.
    return np.asarray(steps - causes @ fit)


def without_motion(pulse: Floats, part: Part, scheme: str) -> Floats:
    """Zhu's NLMS on the head's position, wherever it swings by over 1.5 % of the face's width."""
    if part.motion is None or scheme == "none":
        return pulse
    return remove_motion(pulse, part.motion[:, :2], part.fs, scheme=scheme, still=_STILL_WIDTHS)
