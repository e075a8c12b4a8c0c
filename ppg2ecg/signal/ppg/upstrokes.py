"""Which rises of a waveform are pulses, and which are reflected waves or noise.

Two small neural networks judge each rise by its measures. The first sees it among the strong
rises, and the second among the pulses that the first chose. `tools/pulse_detector` learns their
weights from simulated pulses and from the Challenge 2015 records (Clifford et al., PhysioNet).
"""

from functools import cache
from pathlib import Path

import numpy as np

from ppg2ecg._util.arrays import Floats
from ppg2ecg.signal.ppg.rises import Rises, own_measures, pad, rhythm_measures, strong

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
