"""What the methods share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import butter, sosfiltfilt

from ppg2ecg.common.arrays import Floats
from rppg.traces import Array

BLOOD = np.array([0.33, 0.77, 0.53])
"""How much red, green and blue darken with blood volume (de Haan and van Leest)."""

RATES_HZ = (40 / 60, 4.0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A pulse that rises with blood volume, and what each patch gave to it.

    `choice` names what the method chose, and `doubt` any reason to think that it is no pulse.
    """

    values: Floats
    weights: Floats
    choice: str = ""
    doubt: str = ""


@lru_cache(maxsize=16)
def _sections(fs: float, low_hz: float, high_hz: float) -> Floats:
    return np.asarray(butter(2, (low_hz, min(high_hz, 0.45 * fs)), "band", fs=fs, output="sos"))


def band(x: Array, fs: float, edges_hz: tuple[float, float] = RATES_HZ) -> Floats:
    """A zero-phase band-pass of every column at once."""
    pad = min(len(x) - 1, round(fs / edges_hz[0]))
    return np.asarray(sosfiltfilt(_sections(fs, *edges_hz), x, axis=0, padlen=pad, padtype="even"))


def steps_of(x: Floats) -> Floats:
    """Differences from frame to frame. They whiten drift, and turn a jolt into one outlier."""
    return np.diff(x, axis=0, prepend=x[:1])


def power_spectra(x: Array, fs: float, padding: int = 4) -> tuple[Floats, Floats]:
    """The frequencies in Hz, and the power of each column under a Hann window."""
    points = fft.next_fast_len(padding * len(x), real=True)
    tapered = (x - x.mean(axis=0)).T * np.hanning(len(x)).astype(x.dtype)
    return fft.rfftfreq(points, 1 / fs), np.abs(fft.rfft(tapered, points)).T ** 2


def peak_snr(x: Array, fs: float, width_hz: float = 0.15) -> Floats:
    """For each column, the power round its highest peak in 40-240 bpm over the rest there."""
    hz, power = power_spectra(x, fs, 2)
    inside = (hz >= RATES_HZ[0]) & (hz <= RATES_HZ[1])
    hz, power = hz[inside], power[inside]
    near = np.abs(hz[:, None] - hz[power.argmax(axis=0)]) <= width_hz
    return np.asarray((power * near).sum(axis=0) / ((power * ~near).sum(axis=0) + 1e-30))


def overlap_add(x: Floats, length: int, hop: int, work: Callable[[Floats], Floats]) -> Floats:
    """Join under Hann windows what `work` makes of overlapping pieces of `x`.

    It takes shape (n_pieces, n_channels, length), and gives (n_pieces, length).
    """
    length = min(length, len(x))
    starts = np.unique(np.r_[np.arange(0, len(x) - length, max(hop, 1)), len(x) - length])
    index = starts[:, None] + np.arange(length)
    pieces = work(x[index].transpose(0, 2, 1))
    taper = np.broadcast_to(np.hanning(length + 2)[1:-1], index.shape)
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * taper
    return np.bincount(index.ravel(), pieces.ravel()) / np.bincount(index.ravel(), taper.ravel())


def ratio(above: Array, below: Array) -> Array:
    """`above / below`, or 0 where there is nothing below."""
    return np.asarray(
        np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 0)
    )
