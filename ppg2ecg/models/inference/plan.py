"""From described pulses to the beats to draw: each R time, shape and expected error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import LEAST_QUALITY, Pulses
from ppg2ecg.models.inference.smoothing import Neighbours, smoothed, timing_noise_s
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.models.uncertainty import (
    CALIBRATED_DISTANCE,
    SESSION_HEIGHT,
    Change,
    beat_distance,
    changed_band,
    error_scale,
    extrapolation_scale,
    height_change,
    usual_distance,
)

REACH_S = 10.0
"""A sample depends on pulses up to this much further off than the delay."""

_FAMILIAR_DISTANCE = 1.7
"""Past this mean `beat_distance` of the pulses round a beat, the subject's own maps give way."""
_WHITE_SHARE = 0.3
"""The timing noise that the subject's own map leaves, as a share of its measured 90 % half-width.
The rest of that error is slow, and no smoothing removes it."""
_NOISE_LEFT = 1.0
"""The 90 % half-width of an R time after smoothing, in standard deviations of the noise before."""
_UNFAMILIAR = 0.35
"""The `usual_distance`, in DCT units, past which a pulse is of another subject, sensor or site."""
_IRREGULAR = 0.07
"""The scatter of intervals, as a share of the period, above that of most sinus rhythm."""
_CLEAN_QUALITY, _FAIR_QUALITY = 0.9, 0.75
"""Pulse qualities under which an unfamiliar run, and a single odd pulse, may be movement."""
_ODD_DISTANCE = 2.5
"""The `beat_distance`, in standard deviations, past which a single pulse is odd."""
_IN_STEP = 0.12
"""As a share of the period: a misshapen pulse with both intervals this near it is still a beat."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The beats to draw, one for each pulse.

    Attributes:
        shape: Each beat's coefficients, in beat sizes.
        band: Gives the chosen beats' half bands on the grid, in beat sizes.
        r_error_s, offset_s: 90 % half-widths: of a beat's own error, and of that of them all.
        distance: Each pulse's `beat_distance`.
    """

    r_s: Floats
    shape: Floats
    premature: Bools
    error_scale: Floats
    r_error_s: Floats
    unfamiliar: Bools
    noisy: Bools
    band: Callable[[Ints], Floats]
    offset_s: Floats
    distance: Floats


def plan_beats(model: Parameters, pulses: Pulses) -> Plan:
    """Infer each pulse's R time and beat."""
    predictor, uncertainty, session = model.predictor, model.uncertainty, model.session
    beat_far = beat_distance(predictor, pulses.features)
    unfamiliar = usual_distance(predictor, pulses.features) > _UNFAMILIAR
    noisy = _noisy(pulses, beat_far, unfamiliar)
    premature = pulses.premature & ~np.roll(noisy, 1)
    near = Neighbours(pulses.upstroke_s, ~noisy & ~premature)
    all_far = np.exp(near.mean(np.log(beat_far + 1e-9)))
    familiar = np.minimum(_FAMILIAR_DISTANCE / all_far, 1) ** 2
    own_share = 0 * familiar if model.kind == "generic" else familiar

    delay_s, shape = predictor.predict(pulses.features, premature, own_share)
    delay_s = np.clip(delay_s + session.level_s, *model.delay_range_s)
    r_s = pulses.upstroke_s - delay_s - monitor_delay_s(model, pulses)
    noise_s = timing_noise_s(pulses, near)
    if predictor.fallback is not None:
        left_s = np.minimum(noise_s, _WHITE_SHARE * uncertainty.r_error_s)
        r_s = smoothed(r_s, pulses, noise_s + own_share * (left_s - noise_s), near)

    # What sets all the pulses apart is counted once, as a change, and not again in each of them.
    odd = beat_far / np.maximum(all_far / CALIBRATED_DISTANCE, 1)
    factor = error_scale(odd, pulses.beats.quality) * extrapolation_scale(odd)
    change = Change.after(session.since_s(pulses.upstroke_s), 1 - familiar)
    added_s = np.hypot(change.jitter_s, _NOISE_LEFT * noise_s * change.pulse)
    unseen_s = pulses.monitor.unread_s(uncertainty.slip_s)
    return Plan(
        r_s=r_s,
        shape=shape,
        premature=premature,
        error_scale=factor,
        r_error_s=np.sqrt((factor * uncertainty.r_error_s) ** 2 + added_s**2 + unseen_s**2),
        unfamiliar=unfamiliar,
        noisy=noisy,
        distance=beat_far,
        band=_band(model, factor, change, added_s),
        offset_s=np.hypot(change.offset_s, uncertainty.offset_s * (session.span_s is None)),
    )


def _band(
    model: Parameters, factor: Floats, change: Change, added_s: Floats
) -> Callable[[Ints], Floats]:
    """The calibration's band, with what a changed beat and less sure R times add to it."""
    predictor = model.predictor
    beat = beat_grid.BASIS @ predictor.mean_shape
    slope = np.gradient(beat, beat_grid.even_times(np.array([predictor.mean_period_s]))[0])
    changed, height = change.shape, np.zeros(len(factor))
    if model.kind == "generic":  # Its band was measured on strangers, the greatest change of all.
        changed = 0 * changed
    elif model.session.span_s is None:
        changed = np.hypot(changed, height_change(np.array([s.beat_size for s in model.fitted_on])))
        height += SESSION_HEIGHT * (model.kind == "personal")
    profiles = np.array([model.uncertainty.band, slope, changed_band(beat), beat]) ** 2
    weights = np.column_stack([factor, added_s**2, changed**2, height**2])
    return lambda which: np.sqrt(weights[which] @ profiles)


def monitor_delay_s(model: Parameters, pulses: Pulses) -> Floats:
    """What the monitor's own clocks add to each pulse's delay, as far as the PPG shows it."""
    return pulses.monitor.late_s(float(np.mean([span.stutter_s for span in model.fitted_on])))


def _noisy(pulses: Pulses, beat_far: Floats, unfamiliar: Bools) -> Bools:
    """Which pulses are not drawn: those that the pulse train doubts, and those out of shape.

    Movement bends a heartbeat's pulse. It differs from an irregular heart by being unlike the
    calibration, and from another sensor or subject by keeping no rhythm.
    """
    quality = pulses.beats.quality
    irregular = pulses.scatter > _IRREGULAR
    moved = (quality < _CLEAN_QUALITY) & unfamiliar & irregular
    moved |= (quality < _FAIR_QUALITY) & (beat_far > _ODD_DISTANCE) & (irregular | ~unfamiliar)
    in_step = np.abs(pulses.beats.intervals_s / pulses.period_s - 1) < _IN_STEP
    return np.asarray((quality < LEAST_QUALITY) | (moved & ~(in_step & np.roll(in_step, -1))))
