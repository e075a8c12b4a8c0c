"""From described pulses to the beats to draw: each R time, shape and expected error."""

from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, runs
from ppg2ecg.models.features import LEAST_QUALITY, Pulses
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.models.uncertainty import (
    beat_distance,
    error_scale,
    extrapolation_scale,
    usual_distance,
)

REACH_S = 10.0
"""A sample depends on pulses up to this much further off than the delay."""

_UNFAMILIAR = 0.35
"""The `usual_distance`, in DCT units, past which a pulse is of another subject, sensor or site."""
_UNSEEN_SLIP = 1.6
"""The 90 % half-width of a clock slip that cannot be read, in its standard deviations."""
_IRREGULAR = 0.07
"""The scatter of intervals, as a share of the period, above that of most sinus rhythm."""
_CLEAN_QUALITY, _FAIR_QUALITY = 0.9, 0.75
"""Pulse qualities under which an unfamiliar run, and a single odd pulse, may be movement."""
_ODD_DISTANCE = 2.5
"""The `beat_distance`, in standard deviations, past which a single pulse is odd."""
_ISLAND_BEATS, _ISLAND_S = 2, 4.0
"""So few good pulses, between noise this close together, are more likely chance."""
_SQUARE_WAVE_S = 0.27
"""Bedside monitors send a square wave of 4 Hz while the sensor is off."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The beats to draw, one for each pulse. Shapes are coefficients, in units of beat size."""

    r_s: Floats
    shape: Floats
    premature: Bools
    error_scale: Floats
    r_error_s: Floats
    unfamiliar: Bools
    noisy: Bools
    band: Floats
    offset_s: Floats


def plan_beats(model: Parameters, pulses: Pulses) -> Plan:
    """Infer each pulse's R time and beat."""
    predictor, uncertainty = model.predictor, model.uncertainty
    beat_far, usual_far = (
        beat_distance(predictor, pulses.features),
        usual_distance(predictor, pulses.features),
    )
    unfamiliar = usual_far > _UNFAMILIAR
    factor = error_scale(beat_far, pulses.beats.quality) * extrapolation_scale(beat_far, usual_far)
    noisy = _noisy(pulses, beat_far, unfamiliar)
    premature = pulses.premature & ~np.roll(noisy, 1)

    delay_s, shape = predictor.predict(pulses.features, premature)
    delay_s = np.clip(delay_s, *model.delay_range_s) + monitor_delay_s(model, pulses)
    unseen_s = np.where(np.isnan(pulses.slip_s), _UNSEEN_SLIP * uncertainty.slip_s, 0.0)
    return Plan(
        r_s=pulses.upstroke_s - delay_s,
        shape=shape,
        premature=premature,
        error_scale=factor,
        r_error_s=np.hypot(factor * uncertainty.r_error_s, unseen_s),
        unfamiliar=unfamiliar,
        noisy=noisy,
        band=np.sqrt(factor)[:, None] * uncertainty.band,
        offset_s=np.zeros(len(pulses)),
    )


def monitor_delay_s(model: Parameters, pulses: Pulses) -> Floats:
    """What the monitor's own clocks add to each pulse's delay, as far as the PPG shows it."""
    fitted_s = np.mean([span.stutter_s for span in model.fitted_on])
    return np.asarray(np.nan_to_num(pulses.slip_s) + np.nan_to_num(pulses.stutter_s - fitted_s))


def _noisy(pulses: Pulses, beat_far: Floats, unfamiliar: Bools) -> Bools:
    """Which pulses are taken for noise.

    Movement can fill the pulse's own band with smooth waves that resemble each other. It differs
    from an irregular heart by being unlike the calibration, and from another sensor or subject
    by keeping no rhythm. One or two good pulses amid noise are more likely chance.
    """
    quality = pulses.beats.quality
    noisy = quality < LEAST_QUALITY
    noisy |= (quality < _CLEAN_QUALITY) & unfamiliar & (pulses.scatter > _IRREGULAR)
    noisy |= (
        (quality < _FAIR_QUALITY)
        & (beat_far > _ODD_DISTANCE)
        & ((pulses.scatter > _IRREGULAR) | ~unfamiliar)
    )
    noisy |= unfamiliar & (pulses.period_s < _SQUARE_WAVE_S)
    for start, stop in runs(~noisy):
        hemmed_in = start > 0 and stop < len(noisy) and stop - start <= _ISLAND_BEATS
        if hemmed_in and pulses.upstroke_s[stop] - pulses.upstroke_s[start - 1] < _ISLAND_S:
            noisy[start:stop] = True
    return noisy
