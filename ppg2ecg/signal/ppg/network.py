"""The two learned networks, which say which way up a waveform is, and what the heart did.

`tools/pulse_train` learns their weights, with the ECG as teacher, and credits the records.
"""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppg2ecg.common.arrays import Floats, Singles
from ppg2ecg.common.remembering import once
from ppg2ecg.common.threads import side_by_side
from ppg2ecg.signal.ppg import measures
from ppg2ecg.signal.ppg.convolution import Layer, Weights, convolve
from ppg2ecg.signal.ppg.measures import FS as FS
from ppg2ecg.signal.ppg.waveform import RATE
from ppg2ecg.signal.runner import Reach

WEIGHTS = Path(__file__).with_suffix(".npz")
DILATIONS = (1, 2, 3, 5, 8, 13, 21, 1)
RHYTHM_FS = 8
VOTE_S, VOTE_REACH_S = 2, 8
_REACH_S = 17
REACH = Reach(measures.BEHIND_S + _REACH_S, measures.AHEAD_S + _REACH_S)
"""How far from a sample the waveform can change what the pulse network says of it."""
_AT_ONCE_S = 1000
"""A thread's share of the work. More would leave the processor's cache, and less overlap more."""


class Chances(NamedTuple):
    """What the pulse network says. All but `beat` are given `RHYTHM_FS` times a second.

    The rhythm's probabilities are of the interval between true heartbeats in which a time lies.

    Attributes:
        beat: That a heartbeat's upstroke lies within two samples, at `FS`.
        premature: That it ends in an ectopic beat, whether or not that gives a pulse.
        pause: That it lasts over `PAUSE_S`.
        slow: That it lasts over `SLOW_S`.
        fast: That it and its neighbours last under `FAST_S`.
        irregular: That it is one of atrial fibrillation.
        run: That it is one of three or more short ones that began suddenly.
        odd: That it ends in a beat whose QRS complex is unlike the subject's usual one.
        snr_db: The power of the usual pulse's slope over that of the noise.
    """

    beat: Floats
    premature: Floats
    pause: Floats
    slow: Floats
    fast: Floats
    irregular: Floats
    run: Floats
    odd: Floats
    snr_db: Floats


PAUSE_S, SLOW_S, FAST_S = 2.5, 1.15, 0.62


def on_grid(values: Floats, first: int) -> Floats:
    """A standard waveform from its sample `first` at `FS`, with gaps out to whole `VOTE_S`."""
    ends = first % (VOTE_S * RATE), -(first + values.shape[-1]) % (VOTE_S * RATE)
    widths = [(0, 0)] * (values.ndim - 1) + [ends]
    return np.pad(values, widths, constant_values=np.nan)[..., :: RATE // FS]


@cache
def _weights(path: Path) -> dict[str, Weights]:
    with np.load(path) as stored:
        return {name: Weights.of(stored[name]) for name in stored.files}


def _linear(name: str, x: Layer) -> Layer:
    return convolve(x, _weights(WEIGHTS)[name])


def _layer(name: str, x: Layer, dilation: int = 1) -> Layer:
    return convolve(x, _weights(WEIGHTS)[name], dilation, least=0.0)


def _added(x: Layer, more: Layer) -> Layer:
    np.add(x.padded, more.padded, out=x.padded)
    return x


def _joined(name: str, coarse: Layer, fine: Layer) -> Layer:
    np.maximum(_added(fine, _linear(name, coarse)).padded, 0, out=fine.padded)
    return fine


def pulse_outputs(measured: Singles) -> tuple[Singles, Singles]:
    """A U-Net from `measures` to the log odds of a beat, and to those of the rhythm."""
    at_32 = _layer("down32", Layer.of(measured))
    at_16 = _layer("again16", _layer("down16", at_32.halved()))
    at_8 = _layer("again8", _layer("down8", at_16.halved()))
    x = _layer("down4", at_8.halved())
    for k, dilation in enumerate(DILATIONS):
        _added(x, _layer(f"middle{k}", x, dilation))
    context = _linear("context", x)
    x = _layer("up8", _joined("join8", x, at_8))
    rhythm = _added(_linear("rhythm", x), context)
    x = _layer("up16", _joined("join16", x, at_16))
    return _linear("beat", _joined("join32", x, at_32)).rows, rhythm.rows


def _in_parts(find: Callable[[slice], list[Floats]], n_samples: int, reach: Reach) -> list[Floats]:
    """Join what is found in overlapping parts of a waveform: series at any steady rates."""
    behind, ahead = (VOTE_S * FS * math.ceil(x / VOTE_S) for x in reach)
    size = VOTE_S * FS * math.ceil(n_samples / math.ceil(n_samples / _AT_ONCE_S / FS) / VOTE_S / FS)

    def own(start: int) -> list[Floats]:
        low, high = max(start - behind, 0), min(start + size + ahead, n_samples)
        ends = np.array([start, start + size]) - low
        return [x[slice(*(ends * len(x) // (high - low)))] for x in find(slice(low, high))]

    parts = side_by_side(own, range(0, n_samples, size))
    return [np.concatenate(series) for series in zip(*parts, strict=True)]


def chances(y: Floats, motion: Floats | None = None) -> Chances:
    """Run the pulse network on what `measures` takes."""

    def find(part: slice) -> list[Floats]:
        moved = None if motion is None else motion[:, part]
        beat, rhythm = pulse_outputs(measures.measures(y[part], moved))
        *kinds, snr = np.ascontiguousarray(rhythm.T)
        found = [*(0.5 + 0.5 * np.tanh(x / 2) for x in (beat[:, 0], *kinds)), 10 * snr]
        return [x.astype(np.float64) for x in found]

    if not len(y):
        return Chances._make([y] * len(Chances._fields))
    key = WEIGHTS, y.tobytes(), motion is None or motion.tobytes()
    return Chances._make(once(key, lambda: _in_parts(find, len(y), REACH)))


def polarity_outputs(measured: Singles) -> Singles:
    """From `shape_measures` to evidence of being upright, four times a second."""
    x = Layer.of(measured)
    for name in ("side16", "side8", "side4"):
        x = _layer(name, x.halved())
    return _linear("vote", _layer("side", x)).rows


def votes(y: Floats) -> Floats:
    """The log odds that each `VOTE_S` of a waveform adds to its being upright.

    They change sign exactly with the waveform.
    """

    def find(part: slice) -> list[Floats]:
        x = measures.shape_measures(y[part])
        difference = polarity_outputs(x).astype(np.float64) - polarity_outputs(-x)
        return [difference.reshape(-1, 4 * VOTE_S).mean(axis=1)]

    reach = Reach(VOTE_REACH_S, VOTE_REACH_S)
    return once((WEIGHTS, y.tobytes()), lambda: _in_parts(find, len(y), reach))[0]
