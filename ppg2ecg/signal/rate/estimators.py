"""The published rate estimators. Each gives one rate in bpm a window, or NaN."""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, lfilter

from ppg2ecg.common.arrays import Floats, runs
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.ppg.waveform import turning_points
from ppg2ecg.signal.rate.windows import FS, RATES_BPM, Windows, vertices

Estimator = Callable[[Windows], Floats]

_RUBEN_BAND_HZ = (0.6, 4.2)
_SMOOTHED_BEATS = 8
_LEVEL_S = 5
_TREND_HZ = 0.5
_SHORT_WINDOW_S = 2.5
_AMELARD_FS = 200


def highest_peak(windows: Windows) -> Floats:
    """The highest bin of each window's spectrum, with no regard for its neighbours in time."""
    band = windows.bins(RATES_BPM)
    return windows.bpm[band[windows.power[:, band].argmax(axis=1)]]


def _beat_rates(windows: Windows) -> list[tuple[Floats, Floats]]:
    """For each stretch between gaps: when each peak-to-peak interval ends, and its rate."""
    pulse = bandpass(windows.raw, FS, *_RUBEN_BAND_HZ)
    stretches = []
    for start, stop in runs(np.isfinite(pulse)):
        piece = pulse[start:stop]
        level = np.sqrt(np.abs(uniform_filter1d(piece**2, _LEVEL_S * FS)))
        shortest = int(60 * FS / RATES_BPM[1]) - 1
        peaks, _ = find_peaks(piece, height=0, distance=shortest, prominence=(level, None))
        times = (start + turning_points(piece, peaks)) / FS
        if len(times) > 1:
            stretches.append((times[1:], 60 / np.diff(times)))
    return stretches


def _smoothed_peaks(windows: Windows, smooth: Callable[[Floats], Floats]) -> Floats:
    """The smoothed rate as it stands at the end of each window."""
    end_s = windows.start_s + windows.length_s
    rate = np.full(len(end_s), np.nan)
    for times, rates in _beat_rates(windows):
        latest = np.searchsorted(times, end_s, side="right") - 1
        known = (latest >= 0) & (times[latest] > windows.start_s)
        rate[known] = smooth(rates)[latest[known]]
    return rate


def peaks_moving_average(windows: Windows) -> Floats:
    """Ruben's peak estimator with the mean of the last eight beats' rates (eq. 2.11 and 2.12).

    Departures: he gives neither the number of beats nor the peak rule (ours: above zero, no
    faster than 240 bpm, and standing out by the local RMS, as a dicrotic wave does not). The band
    ends at 4.2 Hz, not 3.5. Eq. 2.11 is halved, which makes it the vertex of a parabola.
    """

    def smooth(rates: Floats) -> Floats:
        sums = lfilter(np.ones(_SMOOTHED_BEATS), 1.0, rates)
        return np.asarray(sums / np.minimum(np.arange(1, len(rates) + 1), _SMOOTHED_BEATS))

    return _smoothed_peaks(windows, smooth)


def peaks_autoregressive(windows: Windows) -> Floats:
    """Ruben's peak estimator with autoregressive smoothing (eq. 2.13).

    Departures: as for the moving average. As printed, eq. 2.13 has no input and would never
    move, so the newest beat's rate is the first of its eight equal terms.
    """

    def smooth(rates: Floats) -> Floats:
        feedback = np.r_[_SMOOTHED_BEATS, -np.ones(_SMOOTHED_BEATS - 1)]
        first = np.median(rates[:_SMOOTHED_BEATS])
        return np.asarray(first + lfilter([1.0], feedback, rates - first))

    return _smoothed_peaks(windows, smooth)


def sliding_fft(windows: Windows) -> Floats:
    """Ruben 2.3: a band-pass, an untapered FFT of 1,024 points, and a peak between its bins.

    Departures: the band and eq. 2.11 as for the peak estimator. Windows over 16 s get more points.
    """
    pieces = np.nan_to_num(windows.cut(bandpass(windows.raw, FS, *_RUBEN_BAND_HZ)))
    points = max(1024, 2 * pieces.shape[1])
    spectra, bin_bpm = np.abs(fft.rfft(pieces, points)), 60 * FS / points
    low, high = (round(edge / bin_bpm) for edge in RATES_BPM)
    return vertices(spectra, low + spectra[:, low : high + 1].argmax(axis=1)) * bin_bpm


def remove_slow_waves(pieces: Floats, fs: float) -> Floats:
    """Ruben's eq. 2.15: take from each row its projection on sinusoids up to 0.5 Hz."""
    t = np.arange(pieces.shape[1]) / fs
    phases = 2 * np.pi * np.outer(t, np.arange(0, _TREND_HZ, 0.5 / t[-1]))
    basis, strengths, _ = np.linalg.svd(np.c_[np.cos(phases), np.sin(phases)], full_matrices=False)
    basis = basis[:, strengths > 0.01 * strengths[0]]
    return np.asarray(pieces - pieces @ basis @ basis.T)


def _centred(pieces: Floats) -> Floats:
    """Each row less its mean, with 0 in gaps."""
    known = np.maximum(np.isfinite(pieces).sum(axis=1, keepdims=True), 1)
    return np.nan_to_num(pieces - np.nansum(pieces, axis=1, keepdims=True) / known)


def _correlate(long: Floats, short: Floats, n_lags: int) -> Floats:
    points = fft.next_fast_len(long.shape[1] + n_lags, real=True)
    product = fft.rfft(long, points) * fft.rfft(short, points).conj()
    return np.asarray(fft.irfft(product, points)[:, :n_lags])


def autocorrelation_psd(windows: Windows) -> Floats:
    """Ruben 2.4: least-squares detrending, then the spectrum of a two-window autocorrelation.

    The latest 2.5 s slide over the whole window. Departures: each window is detrended on its
    own, and the frequencies removed, which he does not list, are those under 0.5 Hz.
    """
    backwards = remove_slow_waves(_centred(windows.cut(windows.raw)), FS)[:, ::-1]
    short = min(round(_SHORT_WINDOW_S * FS), backwards.shape[1] // 3)
    lags = _correlate(backwards, backwards[:, :short], backwards.shape[1] - short + 1)
    spectra, band = windows.magnitudes(lags), windows.bins(RATES_BPM)
    return vertices(spectra, band[spectra[:, band].argmax(axis=1)]) * windows.bin_bpm


def autocorrelation(windows: Windows) -> Floats:
    """Amelard's eq. 18: the lag of the highest autocorrelation peak, on a 200 Hz spline.

    Departures: the spline goes through the autocorrelation and not the signal, which is the
    same for a band-limited pulse. The pulse is band-passed, and lags are kept to 40-240 bpm.
    """
    pieces = np.nan_to_num(windows.cut(windows.filtered))
    longest, shortest = (round(60 * _AMELARD_FS / edge) for edge in RATES_BPM)
    lags = np.arange(shortest - 2, longest + 3)
    coarse = _correlate(pieces, pieces, 2 * FS)
    fine = CubicSpline(np.arange(2 * FS) / FS, coarse, axis=1)(lags / _AMELARD_FS)
    inner = fine[:, 1:-1]
    peaks = np.where((inner > fine[:, :-2]) & (inner >= fine[:, 2:]), inner, -np.inf)
    rate = 60 * _AMELARD_FS / lags[1 + peaks.argmax(axis=1)]
    return np.where(np.isfinite(peaks).any(axis=1), rate, np.nan)
