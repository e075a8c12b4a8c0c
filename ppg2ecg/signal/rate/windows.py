"""A pulse cut into windows, with the spectra that the rate estimators share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import get_window

from ppg2ecg.common.arrays import Bools, Floats, Ints, Singles, totals
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.ppg.waveform import RATE, Waveform

FS = RATE // 2
"""The sampling rate that the estimators work at."""

RATES_BPM = (40.0, 240.0)
"""The band of the published estimators."""

SEARCH_BPM = (27.0, 250.0)
"""The band of the tracker: wider, so that a slow pulse is not mistaken for its harmonic."""

TOP_BPM = 600.0
_TAPER = ("tukey", 0.6)
_PASS_HZ = (0.4, 10.0)
_LEAST_COVERED = 0.75
_AT_ONCE = 64
"""So many spectra fit the processor's cache."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of `length_s` that start at `start_s`, in seconds from the waveform's start."""

    waveform: Waveform
    start_s: Floats
    length_s: float
    step_s: float

    @cached_property
    def raw(self) -> Floats:
        """The pulse at `FS`, with NaN in gaps."""
        return np.ascontiguousarray(self.waveform.values[:: RATE // FS])

    @cached_property
    def filtered(self) -> Floats:
        return bandpass(self.raw, FS, *_PASS_HZ)

    @cached_property
    def covered(self) -> Bools:
        """Whether enough of each window is there to judge it."""
        first, size = self._places
        first, stop = np.clip([first, first + size], 0, len(self.raw))
        return totals(np.isfinite(self.raw), first, stop) / size >= _LEAST_COVERED

    @cached_property
    def _places(self) -> tuple[Ints, int]:
        """Each window's first sample at `FS`, and how many it has."""
        return np.round(self.start_s * FS).astype(np.int64), round(self.length_s * FS)

    @property
    def bin_bpm(self) -> float:
        return 1 / math.ceil(self.length_s / 15)

    @cached_property
    def bpm(self) -> Floats:
        """The frequency of each bin of `power`, from 0 up to the harmonics."""
        return np.arange(round(TOP_BPM / self.bin_bpm) + 1.0) * self.bin_bpm

    @cached_property
    def power(self) -> Singles:
        """Each window's power spectrum on a scale of its own, shape (n_windows, n_bins).

        It is 0 where the window is not covered.
        """
        pieces = self.cut(self.filtered)
        pieces[~self.covered] = 0
        return power_spectra(pieces, round(60 * FS / self.bin_bpm), slice(0, len(self.bpm)))

    def cut(self, x: Floats) -> Floats:
        """The windows of a signal at `FS`, shape (n_windows, n_samples)."""
        first, size = self._places
        padded = np.append(x, np.full(size, np.nan))
        return sliding_window_view(padded, size)[np.minimum(first, len(x))]

    def magnitudes(self, pieces: np.ndarray) -> np.ndarray:
        """The zero-padded spectra of pieces at `FS`, on the bins of `bpm`."""
        return np.abs(fft.rfft(pieces, round(60 * FS / self.bin_bpm))[:, : len(self.bpm)])

    def bins(self, band_bpm: tuple[float, float]) -> Ints:
        return np.flatnonzero((self.bpm >= band_bpm[0]) & (self.bpm <= band_bpm[1]))

    def count(self, seconds: float) -> int:
        """The odd number of windows whose centres span about this long."""
        return 2 * round(seconds / self.step_s / 2) + 1


def power_spectra(pieces: Floats, points: int, bins: slice) -> Singles:
    """Some bins of each tapered, zero-padded row's power, on a scale of its own. NaN is 0."""
    pieces = np.nan_to_num(pieces) * get_window(_TAPER, pieces.shape[1])
    pieces *= 1 / (np.abs(pieces).max(axis=1, keepdims=True) + 1e-300)
    power = np.empty((len(pieces), bins.stop - bins.start), np.float32)
    for first in range(0, len(pieces), _AT_ONCE):
        spectra = fft.rfft(pieces[first : first + _AT_ONCE].astype(np.float32), points)
        np.square(np.abs(spectra[:, bins]), out=power[first : first + _AT_ONCE])
    return power


def vertices(rows: np.ndarray, index: Ints) -> Floats:
    """Where the parabola through an entry of each row and its neighbours peaks, within a bin."""
    inner = np.clip(index, 1, rows.shape[1] - 2)
    left, middle, right = (rows[np.arange(len(rows)), inner + side] for side in (-1, 0, 1))
    bend = 2 * middle - left - right
    shift = np.divide(right - left, 2 * bend, out=np.zeros(len(rows)), where=bend > 0)
    return np.asarray(index + np.clip(shift, -1, 1))
