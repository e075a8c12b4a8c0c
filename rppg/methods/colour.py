"""The published projections and blind separations of a region's mean colour.

Each takes red, green and blue of shape (n_samples, 3) with their rate, and gives a pulse that is
signed to rise with blood volume. Windows are joined under a Hann taper.
"""

import warnings

import numpy as np
from scipy import fft

from ppg2ecg.common.arrays import Floats
from rppg.methods.base import BLOOD, RATES_HZ, band, overlap_add, peak_snr, ratio

PLANE = np.array([[0.0, 1.0, -1.0], [-2.0, 1.0, 1.0]])
"""POS's two axes, which a change of brightness leaves alone."""

_CHROMINANCE = np.array([[3.0, -2.0, 0.0], [1.5, 1.0, -1.5]])
SHORT_S = 1.6
_LONG_S = 6.4


def _relative(pieces: Floats) -> Floats:
    return np.asarray(pieces / pieces.mean(axis=-1, keepdims=True) - 1)


def tuned(axes: Floats, sign: float = 1.0) -> Floats:
    """Alpha tuning: the first axis, and the second at the same strength. Time is last."""
    first, second = axes[..., 0, :], axes[..., 1, :]
    alpha = ratio(first.std(axis=-1, keepdims=True), second.std(axis=-1, keepdims=True))
    return np.asarray(first + sign * alpha * second)


def green(rgb: Floats, fs: float) -> Floats:
    """The green channel (Verkruysse, Svaasand and Nelson), as a share of its mean."""
    return -_relative(rgb[:, rgb.shape[1] // 2])


def pos(rgb: Floats, fs: float) -> Floats:
    """The plane orthogonal to the skin (Wang et al.), in windows of 1.6 s a frame apart.

    Departure: the taper.
    """
    return -overlap_add(rgb, round(SHORT_S * fs), 1, lambda x: tuned(PLANE @ _relative(x)))


def chrom(rgb: Floats, fs: float) -> Floats:
    """De Haan and Jeanne's chrominance (Li, eq. 3.1 and 3.2), in half-overlapping 1.6 s windows.

    Departure: colours are normalised and band-passed before they are cut into windows.
    """
    length = round(SHORT_S * fs)
    axes = band(np.log(rgb), fs) @ _CHROMINANCE.T
    return overlap_add(axes, length, length // 2, lambda x: tuned(x, -1.0))


def sub_band(rgb: Floats, fs: float) -> Floats:
    """Sub-band POS (Wang et al.): each frequency of a 6.4 s window is tuned and weighed alone.

    The weight is its share of pulse in its change of brightness. Departures: the taper, windows
    a fifth of a second apart, and a weight of at most 3, since noise can cancel the brightness.
    """

    def work(pieces: Floats) -> Floats:
        spectra = fft.rfft(_relative(pieces))
        first, second = (PLANE @ spectra).transpose(1, 0, 2)
        pulse = first + ratio(np.abs(first), np.abs(second)) * second
        pulse *= np.minimum(ratio(np.abs(pulse), np.abs(spectra.sum(axis=1))), 3.0)
        hz = fft.rfftfreq(pieces.shape[2], 1 / fs)
        waves = fft.irfft(
            pulse * ((hz >= RATES_HZ[0] - hz[1]) & (hz <= RATES_HZ[1])), pieces.shape[2]
        )
        return ratio(waves, waves.std(axis=1, keepdims=True))

    return -overlap_add(rgb, round(_LONG_S * fs), round(fs / 5), work)


def _green_across(pieces: Floats, axis: Floats) -> Floats:
    """The green of what is left when each piece loses its part along a unit vector."""
    left = pieces[:, 1] - axis[:, 1:2] * np.einsum("nc,nct->nt", axis, pieces)
    return np.asarray(-left / pieces[:, 1].mean(axis=1, keepdims=True))


def lgi(rgb: Floats, fs: float) -> Floats:
    """Local group invariance (Pilz et al.): project out the first singular vector of the colours.

    As in the peer toolkits, the paper's stochastic resonator is left out. Windows last 6.4 s.
    """

    def work(pieces: Floats) -> Floats:
        return _green_across(pieces, np.linalg.svd(pieces, full_matrices=False)[0][:, :, 0])

    return overlap_add(rgb, round(_LONG_S * fs), round(fs), work)


def omit(rgb: Floats, fs: float) -> Floats:
    """OMIT (Alvarez Casado and Bordallo Lopez): project out the first column of the colours' QR.

    Windows last 6.4 s.
    """

    def work(pieces: Floats) -> Floats:
        return _green_across(pieces, np.linalg.qr(pieces)[0][:, :, 0])

    return overlap_add(rgb, round(_LONG_S * fs), round(fs), work)


def pbv(rgb: Floats, fs: float) -> Floats:
    """The blood volume signature (de Haan and van Leest): the least variance that passes it whole.

    Departures: as in the peer toolkits, the signature is each channel's relative strength in the
    window (6.4 s), not one measured for the camera. Colours are band-passed first.
    """

    def work(pieces: Floats) -> Floats:
        covariance = pieces @ pieces.transpose(0, 2, 1)
        signature = np.sqrt(np.einsum("ncc->nc", covariance))
        signature = ratio(signature, np.linalg.norm(signature, axis=1, keepdims=True))
        weights = np.einsum("ncd,nd->nc", np.linalg.pinv(covariance, hermitian=True), signature)
        weights = ratio(weights, np.sum(weights * signature, axis=1, keepdims=True))
        return np.asarray(np.einsum("nc,nct->nt", weights, pieces))

    return -overlap_add(band(np.log(rgb), fs), round(_LONG_S * fs), round(fs), work)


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
