"""FusionPPG (Amelard, Clausi and Wong): a mean of absorbances, weighted by their priors."""

import numpy as np
from scipy.ndimage import minimum_filter

from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal.detrend import detrend
from rppg.methods.base import RATES_HZ, Estimate, power_spectra, ratio
from rppg.parts import Part
from rppg.traces import Array

_TREND_HZ = 0.4
_HALF_WIDTH_HZ = 0.2
_HARMONIC_ALPHA = 0.1
_NOISE_ALPHA = 0.2
_GRADIENT_ALPHA = 0.1
_AT_ONCE = 256


def spectral_log_priors(absorbance: Array, fs: float) -> Floats:
    """The logarithm of the harmonic prior times the noise prior (eq. 9-13), for each column."""
    hz, power = power_spectra(absorbance, fs, 1)
    shares, peak = ratio(power, power.sum(axis=0)), hz[power.argmax(axis=0)]
    first, second = (
        np.sum(shares * (np.abs(hz[:, None] - order * peak) <= _HALF_WIDTH_HZ), axis=0)
        for order in (1, 2)
    )
    harmonic = (first + second) * ((peak >= RATES_HZ[0]) & (peak <= RATES_HZ[1]))
    return np.asarray(-((1 - harmonic) ** 2) / _HARMONIC_ALPHA - (1 - first) ** 2 / _NOISE_ALPHA)


def _as_picture(part: Part) -> tuple[int, int]:
    """The rows and columns of the patches, or a single row if they are no grid."""
    if part.layout is not None and part.layout.min() == 0:
        columns = len(np.unique(part.layout[0]))
        return len(part.area) // columns, columns
    return 1, len(part.area)


def _absorbance(green: Array, fs: float) -> Floats:
    """Detrend all columns in one call, with a gap between each and the next."""
    rows = np.pad(-np.log(green.T.astype(np.float64)), ((0, 0), (0, 1)), constant_values=np.nan)
    return detrend(rows.ravel(), fs, _TREND_HZ).reshape(rows.shape)[:, :-1].T


def fusionppg(part: Part) -> Estimate:
    """Eq. 7 and 8, with the harmonic, noise and spatial priors and their infimum (eq. 15).

    Nothing but a trend is filtered out, so an irregular beat stays as it is.

    Departures: he does not give the three tuned constants (ours: 0.1, 0.2 and 0.1), the
    neighbourhood (3 x 3) or the trend's cut-off (0.4 Hz). The gradient is that of the mean
    absorbance, so it does not depend on exposure. Colour video gives its green channel, and one
    set of weights serves up to 80 s.
    """
    shape, green = _as_picture(part), part.green
    groups = [slice(first, first + _AT_ONCE) for first in range(0, green.shape[1], _AT_ONCE)]
    priors = np.concatenate(
        [spectral_log_priors(_absorbance(green[:, some], part.fs), part.fs) for some in groups]
    ).reshape(shape)
    scene = np.log(green.mean(axis=0)).reshape(shape)
    for axis in np.flatnonzero(np.array(shape) > 1):
        priors -= np.gradient(scene, axis=int(axis)) ** 2 / _GRADIENT_ALPHA
    priors = minimum_filter(priors, 3, mode="nearest").ravel()
    weights = np.exp(priors - priors.max())
    weights /= weights.sum()
    fused = np.sum(
        [np.log(green[:, some].astype(np.float64)) @ weights[some] for some in groups], axis=0
    )
    return Estimate(detrend(-fused, part.fs, _TREND_HZ), weights)
