"""The "beats" features: each pulse among its neighbours, and a summary of the whole piece.

One premature beat is enough to change a clip's class, so these keep what medians hide. Most are
relative to the piece's own usual beat, so that they describe the rhythm and not the patient. None
depends on the sensor's gain or offset. The network standardises them, so the constants here only
set where a measure turns from linear to logarithmic, at about the size of its noise.

Version 2 of the classifier file fixes these features. A change needs a new version.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal.ppg.waveform import RATE, slope

BEAT_WIDTH, SUMMARY_WIDTH = 116, 101
"""The number of features of a pulse, and of a piece."""

_LAGS_S = np.r_[np.arange(-6, -1) / 10, np.arange(-2, 15) / 20, np.arange(8, 15) / 10]
"""Where the slope is read round an upstroke: far enough to show a weak pulse that was not found."""
SHAPE_WIDTH = len(_LAGS_S)
"""A pulse's last features are that slope itself, which tells most about who the patient is."""
_OWN_WAVE = slice(4, 20)
"""The lags from 0.2 s before the upstroke to 0.6 s after it."""
_PHASES = np.arange(17) / 8
"""Where the slope is also read, in usual intervals after an upstroke."""
_BANDS_HZ = np.array([0.2, 0.5, 0.8, 1.1, 1.4, 1.7, 2, 2.4, 2.8, 3.3, 4, 5, 6.5, 8, 11])
_HARMONICS = np.array([0, 0.4, 0.6, 0.9, 1.1, 1.4, 1.6, 1.85, 2.15, 2.8, 3.2])
"""The edges of bands in units of the pulse rate. Bigeminy has power at its halves."""
_SHARES = np.array([0, 0.15, 0.5, 0.85, 1])
"""The quantiles that summarise a measure over the piece."""
_BASELINE_S, _SMOOTHING_S = 3.0, 0.025
_SAME_INTERVAL = 0.03
"""Sinus intervals differ by about this share."""
_FAST_S = np.array([0.6, 0.45])
"""The intervals of 100 and of 133 bpm."""


class BeatFeatures(NamedTuple):
    """A piece's features: a row for each pulse, and one summary."""

    beats: NDArray[np.float32]
    summary: NDArray[np.float32]


class _Pulses(NamedTuple):
    """The measures that both kinds of feature are made from. Ratios are logs."""

    interval: Floats
    usual: float
    height: Floats
    steepness: Floats
    foot: Floats
    shape: Floats
    oddness: Floats
    phase_oddness: Floats


def beat_features(waveform: Floats, start_s: float, pulses: Beats) -> BeatFeatures:
    """Describe a piece of upright standard waveform that starts at a time and holds the pulses."""
    assert pulses.onset_s is not None and pulses.upstroke_s is not None
    times, known = start_s + np.arange(len(waveform)) / RATE, ~np.isnan(waveform)
    y = np.interp(times, times[known], waveform[known])
    y = _standard(y - uniform_filter1d(y, round(_BASELINE_S * RATE)))
    rise = _standard(slope(y, _SMOOTHING_S))
    upstroke_s = pulses.upstroke_s
    interval = np.log(np.maximum(np.diff(upstroke_s), 1 / RATE))
    usual = float(_quantiles(interval, 0.5))
    interval[np.diff(np.searchsorted(times[~known], upstroke_s)) > 0] = usual
    foot = np.interp(pulses.onset_s, times, y)
    height = np.maximum(np.interp(pulses.time_s, times, y) - foot, 0.02)
    steepness = np.maximum(np.interp(upstroke_s, times, rise), 0.02)
    tall, steep = _quantiles(height, 0.7), _quantiles(steepness, 0.7)
    lags = np.append(_LAGS_S, _PHASES * np.exp(usual))
    shapes = np.interp(upstroke_s[:, None] + lags, times, rise, 0, 0) / steep
    odd = shapes - np.sort(shapes, axis=0)[len(shapes) // 2]
    measured = _Pulses(
        interval,
        usual,
        np.log(height / tall + 0.1),
        np.log(steepness / steep + 0.1),
        (foot - _quantiles(foot, 0.5)) / tall,
        shapes[:, :SHAPE_WIDTH],
        odd[:, _OWN_WAVE],
        odd[:, SHAPE_WIDTH:],
    )
    edges_s = np.array([upstroke_s[0] - times[0], times[-1] - upstroke_s[-1]])
    summary = [
        *_of_intervals(interval, usual),
        *_of_heights(measured),
        *_of_waveform(y, rise, usual),
        _log(1 - _quantiles(pulses.quality, _SHARES[:3]), 0.05),
        _log(np.maximum(edges_s, 0), 0.3),
        np.log(np.array([tall / steep, len(pulses) * RATE / len(y)])),
    ]
    beats = _of_each(measured, [pulses.quality, np.log(height)])
    return BeatFeatures(beats.astype(np.float32), np.concatenate(summary).astype(np.float32))


def _standard(x: Floats) -> Floats:
    return np.asarray(x / (np.sqrt(x @ x / len(x)) + 1e-300))


def _quantiles(x: Floats, shares: Floats | float = _SHARES) -> Floats:
    return np.asarray(np.interp(shares * (len(x) - 1), np.arange(len(x)), np.sort(x)))


def _log(x: Floats, noise: float = 0.01) -> Floats:
    return np.log(x + noise)


def _of_each(p: _Pulses, own: list[Floats]) -> Floats:
    """Each pulse's intervals, height and shape, beside those of its neighbours."""
    count = len(p.height)
    relative = p.interval - p.usual
    alike = np.exp(-0.5 * ((relative[:, None] - relative) / _SAME_INTERVAL) ** 2)
    commonest = alike[np.argmax(alike @ np.exp(relative))]
    series = np.zeros((8, count + 8))
    series[:3, 4 : count + 3] = relative, np.ones(count - 1), alike.mean(axis=1)
    series[3, 4 : count + 3] = relative - commonest @ relative / commonest.sum()
    series[4:, 4:-4] = p.height, p.steepness, p.foot, p.height - p.steepness
    # Column 3 is the interval that ends at the pulse, and column 4 the pulse and the next interval.
    around = series[:, np.arange(count)[:, None] + np.arange(8)]
    intervals, known, recurs, off_cycle, height, steepness, foot, width = around
    step = np.diff(intervals) * known[:, 1:] * known[:, :-1]
    length = np.exp(intervals)
    cycle = np.sort(length[:, [0, 1, 2, 5, 6, 7]], axis=1)[:, 2:4].sum(axis=1) / 2
    # A ventricular beat leaves the sinus node running, so its two intervals add up to two cycles.
    pause = np.column_stack([(length[:, 3] + length[:, 4]) / 2, length[:, 3:5]]) / cycle[:, None]
    cycles = np.exp(off_cycle[:, 3:5])
    return np.column_stack(
        [
            np.arcsinh(intervals / 0.1),
            np.arcsinh(step[:, 1:6] / 0.05),
            known[:, 2:6],
            np.arcsinh(np.log(pause) / 0.1),
            intervals[:, 3:5] + p.usual,
            np.full(count, p.usual),
            recurs[:, 2:6],
            np.arcsinh(off_cycle[:, 2:6] / 0.04),
            np.cos(2 * np.pi * cycles),
            np.cos(2 * np.pi * cycles.sum(axis=1)),
            height[:, 4] - 1.5 * np.minimum(off_cycle[:, 3], 0),
            np.arcsinh(height[:, 2:7] / 0.2),
            np.arcsinh(steepness[:, 2:7] / 0.2),
            foot[:, 3:7],
            width[:, 3:6],
            *own,
            np.arcsinh(p.oddness / 0.15),
            np.arcsinh(p.phase_oddness / 0.15),
            p.shape,
        ]
    )


def _of_intervals(interval: Floats, usual: float) -> list[Floats]:
    """How fast the pulses come, how unevenly, and whether their intervals recur."""
    spread = _quantiles(interval)
    apart = np.abs(interval[:, None] - interval)
    step, second, third = (apart.diagonal(min(lag, len(interval) - 1)) for lag in (1, 2, 3))
    run = np.convolve(interval, np.ones(3) / 3, "valid")
    return [
        spread,
        np.arcsinh((spread[[0, 1, 3, 4]] - usual) / 0.05),
        _log(_quantiles(step)),
        _log(_quantiles(second, _SHARES[1:])),
        _log(_quantiles(third, _SHARES[1:4])),
        _log(_quantiles(np.sort(apart, axis=1)[:, 1], _SHARES[2:])),
        (apart.reshape(-1, 1) < [_SAME_INTERVAL, 0.08]).mean(axis=0),
        (step[:, None] > [0.05, 0.15]).mean(axis=0),
        (interval[:, None] < np.log(_FAST_S)).mean(axis=0),
        np.array([run.min(), run.max()]),
    ]


def _of_heights(p: _Pulses) -> list[Floats]:
    """How the pulses' heights and shapes vary, and whether height follows the filling time."""
    relative = p.interval - p.usual
    count, power = len(relative), relative @ relative / len(relative)
    filling = relative @ p.height[1:] / count / (np.sqrt(power) * p.height.std() + 1e-3)
    memory = relative[1:] @ relative[:-1] / count / (power + 1e-4)
    return [
        np.arcsinh(_quantiles(p.height, _SHARES[[0, 1, 2, 4]]) / 0.1),
        _log(_quantiles(np.abs(p.height[1:] - p.height[:-1]), _SHARES[1:]), 0.02),
        _log(_quantiles(np.abs(p.foot[1:] - p.foot[:-1]), _SHARES[2:]), 0.02),
        _log(_quantiles(np.abs(p.oddness).mean(axis=1), _SHARES[1:])),
        _log(_quantiles(np.abs(p.phase_oddness).mean(axis=1), _SHARES[1:])),
        np.array([filling, memory, np.log(power + 1e-4)]),
    ]


def _of_waveform(y: Floats, rise: Floats, usual: float) -> list[Floats]:
    """What needs no pulse to be found: the spectrum, autocorrelation, envelope and skewness."""
    count, size = len(y), 2 ** (2 * max(len(y), 2 * RATE) - 1).bit_length()
    power = np.abs(np.fft.rfft(rise, size)) ** 2 + 1e-300
    power /= power.sum()
    edges = np.append(_BANDS_HZ, _HARMONICS * np.exp(-usual)) * size / RATE
    bands = np.diff(np.interp(edges, np.arange(len(power)), power.cumsum()))
    echo = np.fft.irfft(power)[: 3 * RATE]
    echo /= echo[0] * np.maximum(1 - np.arange(len(echo)) / count, 0.5)
    first = RATE // 4
    period = first + int(echo[first:].argmax())
    square, y_square = rise * rise, y * y
    envelope = np.sqrt(np.abs(uniform_filter1d(square, 3 * RATE // 2)[::8]))
    entropy = -power @ np.log(power + 1e-12) - np.log(size)
    return [
        _log(np.delete(bands, len(_BANDS_HZ) - 1)),
        np.maximum.reduceat(echo, [first, 5 * RATE // 8, 5 * RATE // 4]),
        _log(_quantiles(envelope), 0.05),
        np.array([entropy, echo[:RATE].min(), square @ rise / count, y_square @ y / count]),
        _log(np.array([max(1 - echo[period], 0), period]), 0.03),
        _log(np.array([square @ square, y_square @ y_square]) / count),
    ]
