"""Which rises of a waveform are pulses, and which are reflected waves or noise.

Two small neural networks judge each rise by its measures. The first sees it among the strong
rises, and the second among the pulses that the first chose. `tools/pulse_detector` learns their
weights from simulated pulses and from the Challenge 2015 records (Clifford et al., PhysioNet).
"""

from functools import cache
from pathlib import Path

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.rises import Rises, own_measures, pad, rhythm_measures, strong
from ppg2ecg.signal.ppg.waveform import RATE

WEIGHTS = Path(__file__).with_suffix(".npz")
PASSES = 2
_LAYERS = 3


@cache
def _networks() -> list[list[Floats]]:
    """Each pass's layers, shape (n_outputs, n_inputs + 1), with the bias last."""
    with np.load(WEIGHTS) as stored:
        return [
            [stored[f"pass{k}_layer{j}"].astype(np.float64) for j in range(_LAYERS)]
            for k in range(PASSES)
        ]


def log_odds(slope: Floats, rises: Rises) -> Floats:
    """The log odds that each rise is a pulse."""
    padded = pad(slope)
    own, is_pulse = own_measures(padded, rises), strong(rises)
    for layers in _networks():
        x = np.vstack([own, rhythm_measures(padded, rises, is_pulse)])
        for layer in layers:
            odds = layer[:, :-1] @ x + layer[:, -1:]
            x = np.maximum(odds, 0)
        is_pulse = odds[0] > 0
    return np.asarray(odds[0])


@kernel
def median_of(buffer: Floats, n: int) -> float:
    """The median of the first `n` values, which it sorts. Faster than NumPy's for a handful."""
    for i in range(1, n):
        value, j = buffer[i], i
        while j > 0 and buffer[j - 1] > value:
            buffer[j] = buffer[j - 1]
            j -= 1
        buffer[j] = value
    return 0.5 * (buffer[(n - 1) // 2] + buffer[n // 2]) if n else np.nan


@kernel
def neighbours(index: Ints, i: int, behind_s: float, ahead_s: float) -> tuple[int, int]:
    """The range of entries that lie within the given times of entry `i`."""
    low, high = i, i + 1
    while low > 0 and index[i] - index[low - 1] <= behind_s * RATE:
        low -= 1
    while high < len(index) and index[high] - index[i] <= ahead_s * RATE:
        high += 1
    return low, high
