"""What the rhythm's events mean for the beats that are drawn.

A model knows the beats of its calibration, and would draw them over any rhythm. So a run is left
undrawn, since its beats may be wide. In another event that calibration did not show, the R times
are still known, and the beats are drawn but marked as not ordinary.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg2ecg.common.arrays import Bools, Floats, within
from ppg2ecg.models.features import COLUMNS
from ppg2ecg.models.inference.plan import Plan
from ppg2ecg.models.observation import Observation
from ppg2ecg.models.parameters import Parameters
from ppg2ecg.rhythm.findings import KIND_OF, SURE, Finding, Spans
from ppg2ecg.rhythm.reading import REACH as REACH, findings
from ppg2ecg.rhythm.thresholds import Thresholds
from ppg2ecg.signal.moving import Window, lagged, ramp
from ppg2ecg.signal.ppg.train import USUAL_S, PulseTrain

PAUSE = "the pulse paused"
RUN = "a run of early or weak pulses"
IRREGULAR = "the pulses are irregular and unclear"
FAST = "the pulses are fast and unclear"
BIGEMINY = "an early pulse of bigeminy or trigeminy"

_RANKED = ("slow", "fast", "irregular", "premature", "bigeminy", "run")
"""A beat that lies in several events is named after the last of these."""
_NAMES = np.array(["", *_RANKED])
_SHOWN_BEATS = 20
"""Calibration has shown an event that holds this many of its pulses."""
_RATE_MARGIN = 1.1
"""A rate within this factor of the calibration's range is still the calibration's rhythm."""
_SINUS_BPM = 70.0
"""Under this rate, an irregular rhythm that calibration showed may be sinus arrhythmia, whose P
waves are real. If it was fibrillation, the model learnt none."""
_ECTOPIC_QUALITY = 0.3
"""The share of its quality that a beat keeps if it looks ectopic."""
_SUSPECT, _ECTOPIC = 0.6, 0.9
"""The `_oddness` from which a beat's quality falls, and from which it is marked."""
_TIMING_WEIGHT, _WIDE_WEIGHT = 0.9, 2.0
"""Beside the shape's weight of 1, as fitted to wide beats in intensive care."""
_MOST_LATE, _ON_TIME = 0.7, 0.1
_MARGIN_S = 1e-3


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each pulse, what its beat may claim.

    Attributes:
        event: The kind of event that it lies in, or "".
        odd: Whether it must not be taken for an ordinary beat of this subject.
        quality: A factor on its quality, under 1 if it may be ectopic.
        withheld: Whether it is left undrawn.
        no_p_wave: Whether the calibration's P wave must be left out of it.
        reasons: Spans in seconds, shape (n, 2), where an event is why nothing is drawn. Later
            reasons outrank earlier ones.
    """

    event: NDArray[np.str_]
    odd: Bools
    quality: Floats
    withheld: Bools
    no_p_wave: Bools
    reasons: dict[str, Floats]


def rhythms_shown(seen: Observation) -> tuple[tuple[str, ...], tuple[float, float] | None]:
    """The kinds of event that a calibration showed, and its range of rates in beats a minute."""
    train = seen.train
    if not train.clear.any():
        return (), None
    inside = _inside(train, findings(train, Thresholds()))
    shown = [kind for kind, pulses in inside.items() if pulses.sum() >= _SHOWN_BEATS]
    low, high = np.quantile(60 / seen.pulses.period_s[train.clear], [0.02, 0.98]).tolist()
    return tuple(shown), (low, high)


def judge(model: Parameters, seen: Observation, plan: Plan, knots: Floats) -> Verdict:
    """Find the events among the pulses. `knots` are those of the planned beats."""
    train = seen.train
    spans = findings(train, Thresholds())
    inside = _inside(train, spans)
    inside["premature"] |= plan.premature
    score = _oddness(train, plan.distance, inside["premature"])
    inside["bigeminy"] &= inside["premature"]
    rank = np.zeros(len(train), np.int8)
    for code, kind in enumerate(_RANKED, start=1):
        rank[inside[kind]] = code

    rate_bpm, (low, high) = 60 / seen.pulses.period_s, _known_rates(model)
    new_rate = inside["slow"] & (rate_bpm < low) | inside["fast"] & (rate_bpm > high)
    new_irregular = inside["irregular"] & (not _usually_irregular(model))
    sure = spans[spans.confidence >= SURE]
    runs = sure[sure.are(Finding.EARLY_RUN, Finding.WEAK_RUN, Finding.ADDED_RUN)]
    # The pulse that closes a run may be its last beat or the first ordinary one: it is only marked.
    withheld = within(train.time_s, runs.times + np.array([_MARGIN_S, -_MARGIN_S]))
    denied = within(train.time_s, sure[sure.are(Finding.ADDED_PAUSE)].times)
    odd = new_rate | new_irregular | inside["premature"] | inside["run"] | (score > _ECTOPIC)

    def pulses_s(which: Bools) -> Floats:
        return knots[which][:, [0, -1]]

    def beats_s(own: Spans) -> Floats:
        """From the R peak of the pulse that opens each span."""
        first = np.searchsorted(train.time_s, own.start_s - _MARGIN_S)
        return np.asarray(own.times - (train.time_s - plan.r_s)[first, None])

    return Verdict(
        event=_NAMES[rank],
        odd=odd,
        # Rounding drops the last bits of single precision, which depend on how a stream is cut.
        quality=1 - (1 - _ECTOPIC_QUALITY) * ramp(score, _SUSPECT, _ECTOPIC).round(2),
        withheld=withheld | denied,
        no_p_wave=new_irregular | (inside["irregular"] & (rate_bpm > _SINUS_BPM)),
        reasons={
            FAST: pulses_s(plan.noisy & new_rate & inside["fast"] & train.clear),
            IRREGULAR: pulses_s(plan.noisy & inside["irregular"] & train.clear),
            BIGEMINY: pulses_s(inside["bigeminy"]),
            RUN: np.r_[beats_s(runs), pulses_s(withheld)],
            PAUSE: beats_s(sure[sure.are(Finding.PAUSE, Finding.ADDED_PAUSE)]),
        },
    )


def _oddness(train: PulseTrain, distance: Floats, premature: Bools) -> Floats:
    """About 0 for an ordinary pulse. `distance` is each one's `beat_distance`.

    Amid fibrillation a wide beat is no event by its timing. But its pulse is unlike the
    calibration's, which only the model can see, and it comes early and ends in a pause.
    """
    shape = np.log(distance + 1e-9)
    shape -= np.fmax(Window(train.time_s, -USUAL_S, 0).median(shape), 0)
    early, after = train.early.clip(0), np.abs(lagged(train.early, -1, 0)).clip(max=_MOST_LATE)
    timing, wide = lagged(early, 1, 0) + early + after, train.of_intervals(train.chances.odd)
    # A premature beat explains the pulses beside it, and a gap cuts off the shape of those.
    explained = (lagged(premature, 1, False) | lagged(premature, -1, False)) & (early < _ON_TIME)
    explained |= premature | np.isnan(train.interval_s + lagged(train.interval_s, -1))
    return np.where(explained, 0.0, shape + _TIMING_WEIGHT * timing + _WIDE_WEIGHT * wide)


def _inside(train: PulseTrain, spans: Spans) -> dict[str, Bools]:
    """For each kind, the pulses that lie in it. A span opens with the pulse before them."""
    kinds = KIND_OF[spans.finding]
    low = np.searchsorted(train.time_s, spans.start_s + _MARGIN_S)
    high = np.searchsorted(train.time_s, spans.end_s + _MARGIN_S)
    inside = {}
    for kind in _RANKED:
        own = (kinds == kind) & ~spans.are(Finding.MISSING)
        opened, closed = (np.bincount(x[own], minlength=len(train) + 1) for x in (low, high))
        inside[kind] = np.cumsum(opened - closed)[:-1] > 0
    return inside


def _usually_irregular(model: Parameters) -> bool:
    """Whether it is this subject's ordinary rhythm. An older file does not say, so it is not."""
    return model.kind == "personal" and any(
        "irregular" in (span.rhythms or ()) for span in model.fitted_on
    )


def _known_rates(model: Parameters) -> tuple[float, float]:
    """The slowest and the fastest rate at which the model's beat counts as ordinary."""
    ranges = [span.rate_range_bpm for span in model.fitted_on]
    if model.kind != "personal":
        return np.inf, 0.0
    if None in ranges:  # An older file holds only the mean and spread of the log period.
        column = COLUMNS["rate"].start
        centre, spread = model.predictor.centre[column], model.predictor.spread[column]
        rates = 60 / np.exp(centre + spread * np.array([-2, 2]))
    else:
        rates = np.array(ranges)
    return float(rates.min() / _RATE_MARGIN), float(rates.max() * _RATE_MARGIN)
