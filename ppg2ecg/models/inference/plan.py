"""From described pulses to a drawn ECG: first each R time, then each beat's shape."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints, runs
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import LEAST_QUALITY, Pulses
from ppg2ecg.models.observation import Observation
from ppg2ecg.models.uncertainty import doubt, novelty, strangeness, wariness
from ppg2ecg.reconstruction import Declined, Reconstruction
from ppg2ecg.signal.ppg.waveform import RATE

if TYPE_CHECKING:
    from ppg2ecg.models.model import Model

REACH_S = 10.0
"""A sample depends on pulses up to this much further off than the delay."""

GAP = "the PPG is missing or flat"
NOISE = "the PPG is too noisy"
NO_PULSE = "no pulse was found"
UNKNOWN_KIND = "a premature beat, of which calibration held too few"

_UNFAMILIAR = 0.35
_PAUSE = 1.7
_ISLAND_S = 4.0
_SQUARE_WAVE_S = 0.27
"""Bedside monitors send a square wave of 4 Hz while the sensor is off."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The beats to draw, one for each pulse. Shapes are coefficients, in units of beat size."""

    r_s: Floats
    shape: Floats
    premature: Bools
    doubt: Floats
    r_error_s: Floats
    unfamiliar: Bools
    noisy: Bools


def plan_beats(model: "Model", pulses: Pulses) -> Plan:
    """Infer each pulse's R time and beat."""
    predictor, uncertainty = model.predictor, model.uncertainty
    novel, strange = novelty(predictor, pulses.features), strangeness(predictor, pulses.features)
    unfamiliar = strange > _UNFAMILIAR
    factor = doubt(novel, pulses.beats.quality) * wariness(novel, strange)
    noisy = _noisy(pulses, novel, unfamiliar)
    premature = pulses.premature & ~np.roll(noisy, 1)

    delay_s, shape = predictor.predict(pulses.features, premature)
    delay_s = np.clip(delay_s, *model.delay_range_s) + np.nan_to_num(pulses.slip_s)
    fitted_s = np.mean([span.stutter_s for span in model.fitted_on])
    delay_s += np.nan_to_num(pulses.stutter_s - fitted_s)
    unseen_s = np.where(np.isnan(pulses.slip_s), 1.6 * uncertainty.slip_s, 0.0)
    return Plan(
        r_s=pulses.upstroke_s - delay_s,
        shape=shape,
        premature=premature,
        doubt=factor,
        r_error_s=np.hypot(factor * uncertainty.r_error_s, unseen_s),
        unfamiliar=unfamiliar,
        noisy=noisy,
    )


def _noisy(pulses: Pulses, novel: Floats, unfamiliar: Bools) -> Bools:
    """Which pulses are taken for noise.

    Movement can fill the pulse's own band with smooth waves that resemble each other. It differs
    from an irregular heart by being unlike the calibration, and from another sensor or subject
    by keeping no rhythm. One or two good pulses amid noise are more likely chance.
    """
    quality = pulses.beats.quality
    noisy = quality < LEAST_QUALITY
    noisy |= (quality < 0.9) & unfamiliar & (pulses.scatter > 0.07)
    noisy |= (quality < 0.75) & (novel > 2.5) & ((pulses.scatter > 0.07) | ~unfamiliar)
    noisy |= unfamiliar & (pulses.period_s < _SQUARE_WAVE_S)
    for start, stop in runs(~noisy):
        hemmed_in = start > 0 and stop < len(noisy) and stop - start <= 2
        if hemmed_in and pulses.upstroke_s[stop] - pulses.upstroke_s[start - 1] < _ISLAND_S:
            noisy[start:stop] = True
    return noisy


def _layout(pulses: Pulses, r_s: Floats, noisy: Bools) -> tuple[Floats, Bools]:
    """Each beat's knots, and whether it touches the one before.

    A long pause in a steady rhythm, or beside noise, may hide a beat that gave no pulse, so it is
    left open.
    """
    before = np.maximum(np.diff(r_s, prepend=-np.inf), 0.1)
    doubtful = (pulses.scatter < 0.05) | noisy | np.roll(noisy, 1)
    touches = ~pulses.beats.follows_gap & ~(doubtful & (before > _PAUSE * pulses.period_s))
    after, next_touches = np.append(before[1:], np.inf)[: len(r_s)], np.roll(touches, -1)
    before = np.where(touches, before, np.minimum(before, pulses.period_s))
    after = np.where(next_touches, after, np.minimum(after, pulses.period_s))
    return beat_grid.knots(r_s, before, after, pulses.period_s), touches


def render(
    model: "Model", seen: Observation, plan: Plan, fs: float, samples: range, start_s: float
) -> Reconstruction:
    """Draw the given samples of a grid at `fs` that starts with the input, at `start_s`."""
    pulses = seen.pulses
    knots, touches = _layout(pulses, plan.r_s, plan.noisy)
    gaps_s = (seen.waveform.first + runs(np.isnan(seen.waveform.values))) / RATE
    noisy = plan.noisy
    unknown = plan.premature & ~noisy & (model.predictor.premature is None)
    drawn = ~noisy & ~unknown

    rows = plan.shape @ (beat_grid.BASIS.T * model.beat_size)
    beat_grid.close_seams(rows, (touches & drawn)[1:] & drawn[:-1])
    # Timing is the error that matters: 10 ms either way costs a narrow QRS a fifth of its match.
    quality = np.sqrt(pulses.beats.quality) / (1 + (plan.r_error_s / 0.035) ** 2)
    quality = np.maximum(quality, 0.01)
    out = np.empty((3, len(samples)))
    out[:2], out[2] = np.nan, 0.0
    band, widen = model.uncertainty.band * model.beat_size, np.sqrt(plan.doubt)
    beat_grid.draw(
        rows[drawn], band, widen[drawn], quality[drawn], knots[drawn], fs, samples.start, out
    )

    def indices(spans_s: Floats) -> Ints:
        place = np.ceil(spans_s * fs - 1e-6) - samples.start
        return np.clip(place, 0, len(samples)).astype(np.int64)

    gaps = indices(gaps_s)
    for low, high in gaps:
        out[:2, low:high], out[2, low:high] = np.nan, 0.0
    causes = {
        NOISE: indices(knots[noisy][:, [0, -1]]),
        UNKNOWN_KIND: indices(knots[unknown][:, [0, -1]]),
        GAP: gaps,
    }
    first_s = start_s + samples.start / fs
    place = np.floor(plan.r_s * fs).astype(np.int64) - samples.start
    listed = drawn & (place >= 0) & (place < len(samples))
    listed[listed] = out[2, place[listed]] > 0
    return Reconstruction(
        ecg=out[0],
        fs=fs,
        start_s=first_s,
        quality=out[2],
        half_band=out[1],
        r_peaks=plan.r_s[listed] + start_s,
        r_error_s=plan.r_error_s[listed],
        r_quality=quality[listed],
        premature=plan.premature[listed],
        unfamiliar=plan.unfamiliar[listed],
        declined=_declined(out[2] == 0, causes, fs, first_s),
        lead=model.lead,
        units=model.units,
    )


def _declined(
    empty: Bools, causes: dict[str, Ints], fs: float, start_s: float
) -> tuple[Declined, ...]:
    """Name the reason for each empty sample. Later causes outrank earlier ones."""
    reasons = [NO_PULSE, *causes]
    codes = np.zeros(len(empty), np.int8)
    for code, spans in enumerate(causes.values(), start=1):
        for low, high in spans:
            codes[low:high] = code
    declined = []
    for low, high in runs(empty).tolist():
        cuts = [low, *(low + 1 + np.flatnonzero(np.diff(codes[low:high]))).tolist(), high]
        for begin, end in pairwise(cuts):
            declined.append(
                Declined(start_s + begin / fs, start_s + end / fs, reasons[codes[begin]])
            )
    return tuple(declined)
