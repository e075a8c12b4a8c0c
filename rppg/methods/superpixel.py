"""Ruben's super-pixel model (4.2 and 4.3): one predictable pulse, and a slow drift a patch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppg2ecg.common.arrays import Floats
from rppg.methods.base import Estimate, overlap_add
from rppg.parts import Part

_HIS_FPS = 30.0
_WINDOW_S = 10.0
_PRECISION = 1 / 0.0266**2
_PREDICTABILITY = 100.0
_SMOOTHNESS = 10_000.0
_TAPS = 20
_AHEAD = 25
_ITERATIONS = 100


def separate(observed: Floats, fs: float) -> Floats:
    """Descend eq. 4.11 for the pulse `h` in super pixels `Y` of shape (n_patches, n_samples)."""
    smoothness = _SMOOTHNESS * (fs / _HIS_FPS) ** 2
    taps, ahead = (round(count * fs / _HIS_FPS) for count in (_TAPS, _AHEAD))
    step = 1.8 / (2 * _PRECISION + 8 * smoothness)
    pulse, drift = np.zeros(observed.shape[1]), observed.copy()
    predictor = np.full(taps, 1 / taps)
    for _ in range(round(_ITERATIONS * (fs / _HIS_FPS) ** 2)):
        misfit = _PRECISION * (pulse + drift - observed)
        row = np.r_[predictor, np.zeros(ahead - taps), -1.0]
        unpredicted = np.convolve(np.correlate(pulse, row), row)
        bend = np.diff(np.diff(drift), prepend=0.0, append=0.0)
        pulse = pulse - step * (misfit.mean(axis=0) + _PREDICTABILITY * unpredicted)
        drift -= step * (misfit - 2 * smoothness * bend)
        past = sliding_window_view(pulse, taps)[: len(pulse) - ahead]
        gram = past.T @ past
        gram += (1e-3 * np.trace(gram) / taps + 1e-300) * np.eye(taps)
        predictor = np.linalg.solve(gram, past.T @ pulse[ahead:])
    return pulse


def superpixel(part: Part) -> Estimate:
    """The model with his constants (4.4.1), on the green of the patches that are mostly skin.

    Departures: his 10 s experiment is repeated every 5 s and joined. The smoothness term is on the
    drift, as in eq. 4.10 and 4.15, where 4.11 misprints it. Eq. 4.14 loses its 1/N and eq. 4.16
    its factor, so that they are the gradient and the least-squares fit that he describes. His
    step is just past the stable limit, so ours is 0.9 of that limit. Constants scale with `fs`.
    """
    used = part.area >= 0.5 * part.area.max()
    patches = part.green[:, used] / part.green[:, used].mean(dtype=np.float64)
    length = round(_WINDOW_S * part.fs)

    def work(pieces: Floats) -> Floats:
        return np.array([separate(piece, part.fs) for piece in pieces])

    return Estimate(-overlap_add(patches, length, length // 2, work), used.astype(np.float64))
