"""From planned beats to the samples of an ECG, and the reason for each span left empty."""

from itertools import pairwise

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints, runs
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import Pulses
from ppg2ecg.models.inference.abnormal import judge
from ppg2ecg.models.inference.plan import Plan
from ppg2ecg.models.observation import Observation
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.reconstruction import Declined, Reconstruction

GAP = "the PPG is missing or flat"
NOISE = "the PPG is too noisy"
MARKED = "the PPG is marked as an artifact"
NO_PULSE = "no pulse was found"
UNKNOWN_KIND = "a premature beat, of which calibration held too few"

_PAUSE = 1.7
"""In periods: an interval this long has room for a beat that gave no pulse."""
_STEADY = 0.05
"""The scatter of intervals, as a share of the period, under which a rhythm is steady."""
_SHORTEST_RR_S = 0.1
"""Keeps the knots of two beats in order when their inferred R times cross."""
_HALF_QUALITY_S = 0.035
"""The R time's 90 % half-width at which quality halves: a third of a narrow QRS."""
_LEAST_DRAWN_QUALITY = 0.01
"""Quality 0 is kept for what is declined."""
_BEATS_AT_ONCE = 256
"""So many fit the processor's cache."""


def _layout(pulses: Pulses, r_s: Floats, noisy: Bools) -> tuple[Floats, Bools]:
    """Each beat's knots, and whether it touches the one before.

    A long pause in a steady rhythm, or beside noise, may hide a beat that gave no pulse, so it is
    left open.
    """
    before = np.maximum(np.diff(r_s, prepend=-np.inf), _SHORTEST_RR_S)
    doubtful = (pulses.scatter < _STEADY) | noisy | np.roll(noisy, 1)
    touches = ~pulses.beats.follows_gap & ~(doubtful & (before > _PAUSE * pulses.period_s))
    after, next_touches = np.append(before[1:], np.inf)[: len(r_s)], np.roll(touches, -1)
    before = np.where(touches, before, np.minimum(before, pulses.period_s))
    after = np.where(next_touches, after, np.minimum(after, pulses.period_s))
    return beat_grid.knots(r_s, before, after, pulses.period_s), touches


def render(
    model: Parameters, seen: Observation, plan: Plan, fs: float, samples: range, start_s: float
) -> Reconstruction:
    """Draw the given samples of a grid at `fs` that starts with the input, at `start_s`."""
    pulses = seen.pulses
    knots, touches = _layout(pulses, plan.r_s, plan.noisy)
    verdict = judge(model, seen, plan, knots)
    unknown = plan.premature & ~plan.noisy & (model.predictor.premature is None)
    drawn = ~plan.noisy & ~unknown & ~verdict.withheld

    # Timing is the error that matters: 10 ms either way costs a narrow QRS a fifth of its match.
    quality = np.sqrt(pulses.beats.quality) / (1 + (plan.r_error_s / _HALF_QUALITY_S) ** 2)
    quality = np.maximum(quality * verdict.quality, _LEAST_DRAWN_QUALITY)
    out = np.empty((3, len(samples)))
    out[:2], out[2] = np.nan, 0.0
    chosen, joined = np.flatnonzero(drawn), touches & np.roll(drawn, 1)
    for first in range(0, len(chosen), _BEATS_AT_ONCE):
        # With a neighbour either side, whose ends these must meet.
        k = chosen[max(first - 1, 0) : first + _BEATS_AT_ONCE + 1]
        rows, band = plan.shape[k] @ (beat_grid.BASIS.T * model.beat_size), plan.band(k)
        band *= model.beat_size
        beat_grid.flatten_p_waves(rows, band, verdict.no_p_wave[k])
        beat_grid.close_seams(rows, joined[k][1:])
        own = slice(min(first, 1), min(first, 1) + _BEATS_AT_ONCE)
        k = k[own]
        beat_grid.draw(rows[own], band[own], quality[k], knots[k], fs, samples.start, out)

    def indices(spans_s: Floats) -> Ints:
        place = np.ceil(spans_s * fs - 1e-6) - samples.start
        return np.clip(place, 0, len(samples)).astype(np.int64)

    gaps = indices(seen.train.flat_s)
    for low, high in np.r_[gaps, indices(seen.train.spoilt_s)]:
        out[:2, low:high], out[2, low:high] = np.nan, 0.0
    causes = {
        NOISE: indices(np.r_[knots[plan.noisy][:, [0, -1]], seen.train.noise_s]),
        UNKNOWN_KIND: indices(knots[unknown][:, [0, -1]]),
        **{reason: indices(spans_s) for reason, spans_s in verdict.reasons.items()},
        MARKED: indices(seen.train.spoilt_s),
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
        r_error_s=np.hypot(plan.r_error_s, plan.offset_s)[listed],
        r_jitter_s=plan.r_error_s[listed],
        r_quality=quality[listed],
        premature=(plan.premature | verdict.odd)[listed],
        event=verdict.event[listed],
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
