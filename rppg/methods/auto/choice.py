"""The default method: choose between colour and brightness, then combine all that helps.

Compression flattens colour and leaves brightness, while changing light and shading spoil
brightness and leave colour. Neither can be trusted beforehand, so both are tried.
"""

import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.methods.auto.candidates import WIDE_HZ, Candidate, candidate, doubt_about, is_noise
from rppg.methods.base import Estimate, band, overlap_add, steps_of
from rppg.methods.colour import PLANE, SHORT_S, tuned
from rppg.methods.nuisance import (
    FIT_HZ,
    usual_peak,
    without_exposure_steps,
    without_motion,
    without_nuisance,
)
from rppg.parts import Part

_AXES = np.vstack([[0.0, 1.0, 0.0], PLANE])
_MARGIN = 0.03  # Of the score. Colour is the noisier, so it must win clearly.
_CLEAN = 0.75  # A score above which more weights could only fit noise.
_FOLDS = 6  # So that each set of weights is learned on most of the clip.
_MOST_PATCHES = 100  # With more, a clip is too short to learn their weights.
_RIDGE_A_TRACE = 0.01  # Of a trace's power, for each trace: more weights need more shrinkage.

_NOISE = "no pulse stands out from the noise"
_UNSHARED = "no pulse stands out, and the two sides of the skin have nothing in common"


def _limited(steps: Floats, fs: float) -> Floats:
    """Clip blinks and jolts. What a trace reaches in most beats is no outlier, and stays."""
    steps = steps - steps.mean(axis=0)
    shared = np.sort(steps, axis=1)[:, steps.shape[1] // 2]
    limit = np.maximum(usual_peak(steps, fs), 2 * usual_peak(shared, fs))
    return np.asarray(np.clip(steps, -limit, limit))


def _inverse_variance(steps: Floats, area: Floats) -> Floats:
    """Inverse variance, with a floor so that a saturated or frozen patch does not take all."""
    variance = steps.var(axis=0)
    live = variance > 1e-4 * variance.mean()
    if not live.any():
        return np.asarray(area / area.sum())
    weights = live * area / (variance + 0.2 * np.median(variance[live]))
    return np.asarray(weights / weights.sum())


def _by_brightness(steps: Floats, part: Part) -> Candidate:
    weights = _inverse_variance(steps[..., 0], part.area)
    return candidate("brightness", steps[..., 0] @ weights, weights, part.fs)


def _by_colour(steps: Floats, part: Part) -> Candidate:
    weights = _inverse_variance(steps[..., 1] + steps[..., 2], part.area)
    plane = band(np.cumsum(weights @ steps[..., 1:], axis=0), part.fs, WIDE_HZ)
    length = round(SHORT_S * part.fs)
    pulse = overlap_add(plane, length, length // 4, tuned)
    return candidate("colour", steps_of(pulse), weights, part.fs)


def _combined(guide: Candidate, steps: Floats, fs: float) -> Candidate:
    """Ridge regression of the guide's narrow-band wave on every patch and colour.

    Each sixth of the clip gets weights learned on the other five. Fitted in place, so many
    weights would make a pulse out of noise.
    """
    columns = steps.reshape(len(steps), -1)
    filtered = band(columns, fs, FIT_HZ)
    scale = filtered.std(axis=0) + 1e-12
    filtered /= scale
    edges = np.linspace(0, len(steps), _FOLDS + 1).astype(int)[1:-1]
    folds = list(zip(np.split(filtered, edges), np.split(guide.wave, edges), strict=True))
    grams, links = np.array([x.T @ x for x, _ in folds]), np.array([x.T @ y for x, y in folds])
    ridge = _RIDGE_A_TRACE * len(scale) * len(steps) * np.eye(len(scale))
    others = (grams.sum(axis=0) - grams + ridge, (links.sum(axis=0) - links)[..., None])
    weights = np.linalg.solve(*others)[..., 0]
    pieces = [x @ (w / scale) for x, w in zip(np.split(columns, edges), weights, strict=True)]
    shares = (weights.mean(axis=0) * links.sum(axis=0)).reshape(steps.shape[1:]).sum(axis=1)
    name = f"all patches and colours, guided by {guide.name}"
    return candidate(name, np.concatenate(pieces), np.maximum(shares, 0), fs)


def _choose(candidates: list[Candidate], steps: Floats, part: Part) -> tuple[Candidate, str]:
    """Brightness or colour, whichever is better and above doubt; or else the doubt."""
    first, last = candidates[0], candidates[-1]
    if last.score > first.score + _MARGIN or last.overrules(first):
        first, last = last, first
    doubt = doubt_about(first, steps, part)
    if (
        doubt
        and last.found >= 0.5
        and not last.agrees(first)
        and not doubt_about(last, steps, part)
    ):
        return last, ""
    return first, doubt


def _after_nlms(best: Candidate, part: Part) -> Candidate:
    """NLMS also notches a pulse near the motion's rate, so it must uncover another to be used."""
    residual = without_motion(best.pulse, part, "joint")
    if not np.std(residual) < 0.8 * np.std(best.pulse):
        return best
    filtered = candidate(f"{best.name} after NLMS", steps_of(residual), best.weights, part.fs)
    return filtered if filtered.overrules(best) else best


def auto(part: Part) -> Estimate:
    """Needs no reference, and filters nothing narrowly: the result is a weighted sum of traces."""
    part = without_exposure_steps(part)
    absorbance = -np.log(part.green[..., None] if part.is_grey else part.rgb, dtype=np.float64)
    axes = absorbance if part.is_grey else absorbance @ _AXES.T
    steps = without_nuisance(steps_of(axes).reshape(len(part), -1), part).reshape(axes.shape)
    steps = _limited(steps, part.fs)
    candidates = [_by_brightness(steps, part)] + ([] if part.is_grey else [_by_colour(steps, part)])
    chosen, doubt = _choose(candidates, steps, part)
    best = _after_nlms(chosen, part)
    doubt = doubt if best is chosen else doubt_about(best, steps, part)
    if best.found and best.score < _CLEAN and 1 < steps[0].size <= 3 * _MOST_PATCHES:
        combined = _combined(best, steps, part.fs)
        best = combined if combined.score > best.score and combined.agrees(best) else best
    if not any(c.found for c in (*candidates, best)):  # Then any other reason would mislead.
        doubt = _UNSHARED if is_noise(best, steps, part) else doubt and _NOISE
    return Estimate(best.pulse, best.weights, best.name, doubt)
