"""Blind separation of the three colours into sources, of which the most periodic is the pulse."""

import warnings

import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.methods.base import BLOOD, band, peak_snr

_TREND_HZ = 0.4


def _most_periodic(colours: Floats, unmixing: Floats, fs: float) -> Floats:
    """The source with the highest SNR (Li 3.1.2), turned to rise as the skin darkens."""
    weights = unmixing[peak_snr(band(colours, fs) @ unmixing.T, fs).argmax()]
    return np.asarray(
        -np.copysign(1, weights @ BLOOD) * colours @ weights / np.linalg.norm(weights)
    )


def _principal_axes(colours: Floats) -> tuple[Floats, Floats]:
    """The axes as rows, without any that hold nothing, and the deviation along each."""
    _, strengths, axes = np.linalg.svd(colours - colours.mean(axis=0), full_matrices=False)
    kept = strengths >= 1e-5 * strengths[0]
    return axes[kept], strengths[kept] / np.sqrt(len(colours)) + 1e-300


def pca(rgb: Floats, fs: float) -> Floats:
    """Principal components (Lewandowska et al.) of the band-passed relative colours.

    Departure: one separation serves up to 80 s.
    """
    colours = np.log(rgb)
    return _most_periodic(colours, _principal_axes(band(colours, fs))[0], fs)


def ica(rgb: Floats, fs: float) -> Floats:
    """Independent components (Poh, McDuff and Picard).

    Departures: FastICA stands in for JADE, a high-pass for his detrending, and one separation
    serves up to 80 s.
    """
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    colours = np.log(rgb)
    filtered = band(colours, fs, (_TREND_HZ, fs))
    axes, deviations = _principal_axes(filtered)
    whitening = axes / deviations[:, None]
    with warnings.catch_warnings():
        # Two sources of Gaussian noise have no best rotation, which does not harm the third.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rotation = FastICA(whiten=False, random_state=0).fit(filtered @ whitening.T).components_
    return _most_periodic(colours, rotation @ whitening, fs)
