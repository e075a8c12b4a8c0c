"""The two learned networks, run in NumPy: which way up a waveform is, and what the heart did.

`tools/pulse_train` learns their weights, with the ECG as teacher, and credits the records. Arrays
have a row for each time, so halving the rate is only a new shape.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.threads import one_thread
from ppg2ecg.signal.ppg import measures
from ppg2ecg.signal.ppg.measures import FS as FS, Singles
from ppg2ecg.signal.ppg.waveform import RATE
from ppg2ecg.signal.runner import Reach

WEIGHTS = Path(__file__).with_suffix(".npz")
DILATIONS = (1, 2, 3, 5, 8, 13, 21, 1)
RHYTHM_FS = 8
VOTE_S = 2
_REACH_S = 17
REACH = Reach(measures.BEHIND_S + _REACH_S, measures.AHEAD_S + _REACH_S)
"""How far from a sample the waveform can change what the pulse network says of it."""
_AT_ONCE_S = 400
"""So much fits the processor's cache."""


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
def _layers(path: Path) -> dict[str, Singles]:
    """Each layer's weights, shape (n_taps * n_inputs + 1, n_outputs), with the bias last."""
    with np.load(path) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _linear(name: str, x: Singles, dilation: int = 1) -> Singles:
    weights, (n, width) = _layers(WEIGHTS)[name], x.shape
    taps = (len(weights) - 1) // width
    if taps > 1:
        half = dilation * (taps // 2)
        padded = np.zeros((n + 2 * half, width), np.float32)
        padded[half:-half] = x
        row, item = padded.strides
        x = np.ascontiguousarray(as_strided(padded, (n, taps, width), (row, dilation * row, item)))
    out: Singles = x.reshape(n, -1) @ weights[:-1]
    out += weights[-1]
    return out


def _layer(name: str, x: Singles, dilation: int = 1) -> Singles:
    out = _linear(name, x, dilation)
    return np.maximum(out, 0, out=out)


def _halved(x: Singles) -> Singles:
    return x.reshape(len(x) // 2, -1)


def _joined(name: str, coarse: Singles, fine: Singles) -> Singles:
    return np.maximum(_linear(name, coarse).reshape(fine.shape) + fine, 0)


def pulse_outputs(x: Singles) -> tuple[Singles, Singles]:
    """A U-Net from `measures` to the log odds of a beat, and to those of the rhythm."""
    at_32 = _layer("down32", x)
    at_16 = _layer("again16", _layer("down16", _halved(at_32)))
    at_8 = _layer("again8", _layer("down8", _halved(at_16)))
    x = _layer("down4", _halved(at_8))
    for k, dilation in enumerate(DILATIONS):
        x += _layer(f"middle{k}", x, dilation)
    rhythm = _linear("context", x).reshape(len(at_8), -1)
    x = _layer("up8", _joined("join8", x, at_8))
    rhythm += _linear("rhythm", x)
    x = _layer("up16", _joined("join16", x, at_16))
    return _linear("beat", _joined("join32", x, at_32)), rhythm


def chances(y: Floats, motion: Floats | None = None) -> Chances:
    """Run the pulse network on what `measures` takes."""
    if not len(y):
        return Chances._make([y] * len(Chances._fields))
    beat, rhythm = [], []
    with one_thread():
        x, size, reach = measures.measures(y, motion), _AT_ONCE_S * FS, _REACH_S * FS
        for start in range(0, len(x), size):
            lead = min(start, reach)
            fine, coarse = pulse_outputs(x[start - lead : start + size + reach])
            beat.append(fine[lead : lead + size, 0])
            rhythm.append(coarse[lead * RHYTHM_FS // FS : (lead + size) * RHYTHM_FS // FS])
    *kinds, snr = np.concatenate(rhythm).T.astype(np.float64)
    odds = [np.concatenate(beat).astype(np.float64), *kinds]
    return Chances._make([*(0.5 + 0.5 * np.tanh(x / 2) for x in odds), 10 * snr])


def polarity_outputs(x: Singles) -> Singles:
    """From `shape_measures` to evidence of being upright, four times a second."""
    for name in ("side16", "side8", "side4"):
        x = _layer(name, _halved(x))
    return _linear("vote", _layer("side", x))


def votes(y: Floats) -> Floats:
    """The log odds that each `VOTE_S` of a waveform adds to its being upright.

    They change sign exactly with the waveform.
    """
    with one_thread():
        x = measures.shape_measures(y)
        difference = polarity_outputs(x).astype(np.float64) - polarity_outputs(-x)
    return np.asarray(difference.reshape(-1, 4 * VOTE_S).mean(axis=1))
