"""From an ECG's samples to the peaks of its amplitude in the QRS band.

Only the loops over every sample are compiled, and they allocate nothing, so they compile quickly.
"""

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints, runs
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.filters import bridge_gaps

_FLAT_S = 1.5
"""One value held for this long is a dead lead."""
_SHORTEST_STRETCH_S = 0.4
"""A shorter stretch does not show a complex with the quiet on both sides of it."""
_SPIKE_S = 0.006
"""Half the width of a pacemaker's spike."""
_SPIKE_FS = 100.0
"""Below this rate in Hz, any R wave is itself a single sample."""
_SPIKE_RATIO = 4.123
"""A spike over the steps beside it. No ratio of small integers, so ADC counts never tie with it."""
_SPIKE_OVER_HEART, _SPIKE_REACH_S = 2.017, 2.0
"""A spike must also be this much more pointed than all else within this time. An infant's R wave
can be as narrow as a spike, but then the beats round it are nearly as pointed."""
_BAND_HZ = 14.0
"""The middle of the QRS band, above most of the P and T waves and below muscle noise."""
_FILTER_FS = 100.0
_FILTER_REACH_S = 0.08
_PEAK_REACH_S = 0.08
"""Peaks of the envelope that are closer than this belong to one wave."""
_BLOCK = 2048


def usable_stretches(ecg: Floats, fs: float) -> tuple[Floats, Ints]:
    """Return the ECG with tiny gaps bridged and spikes removed, and its `[start, stop)` stretches.

    Longer gaps and flat stretches lie between the stretches.
    """
    bridged = bridge_gaps(ecg, fs)
    usable = ~np.isnan(bridged)
    held = runs(bridged[1:] == bridged[:-1])
    for start, stop in held[held[:, 1] + 1 - held[:, 0] >= int(_FLAT_S * fs)]:
        usable[start : stop + 1] = False
    stretches = runs(usable)
    stretches = stretches[stretches[:, 1] - stretches[:, 0] >= int(_SHORTEST_STRETCH_S * fs)]
    return (bridged if fs < _SPIKE_FS else _without_spikes(bridged, fs)), stretches


def qrs_envelope(ecg: Floats, fs: float, stretches: Ints) -> Floats:
    """Return the amplitude in the 8-20 Hz band, from a pair of filters in quadrature."""
    stride = max(1, int(fs / _FILTER_FS))
    reach = max(3, round(_FILTER_REACH_S * fs / stride))
    lag = np.arange(-reach, reach + 1)
    window = np.cos(0.5 * np.pi * lag / (reach + 1)) ** 2
    phase = 2 * np.pi * min(_BAND_HZ * stride / fs, 0.3) * lag
    even, odd = window * np.cos(phase), window * np.sin(phase)
    even -= window * even.sum() / window.sum()
    odd -= window * lag * (odd @ lag) / (window @ lag**2)
    envelope = np.zeros(len(ecg))
    before, extra = reach * stride + stride // 2, (2 * reach + 1) * stride
    summed, real, imaginary = np.empty((3, _BLOCK + extra))
    for start, stop in stretches.tolist():
        for first in range(start, stop, _BLOCK):
            out = envelope[first : min(first + _BLOCK, stop)]
            low, high = first - before, first - before + len(out) + extra
            inside = start <= low and high <= stop
            raw = ecg[low:high] if inside else ecg[np.clip(np.arange(low, high), start, stop - 1)]
            _filter(raw, even[reach:], odd[reach:], stride, summed, real, imaginary, out)
    return envelope


def envelope_peaks(envelope: Floats, fs: float) -> Ints:
    """Return the samples that are the highest of their wave; the first, in a tie."""
    reach = round(_PEAK_REACH_S * fs)
    peaks = np.empty(len(envelope) // reach + 1, dtype=np.int64)
    return peaks[: _peaks(envelope, reach, peaks)]


def _without_spikes(x: Floats, fs: float) -> Floats:
    """Flatten deflections too narrow to come from the heart, such as a pacemaker's."""
    width = max(1, round(_SPIKE_S * fs))
    pointed = np.zeros(len(x))
    a, b, c, d, e = (x[k * width :] for k in range(5))
    _pointedness(a, b, c, d, e, pointed[2 * width :])
    at = np.flatnonzero(pointed < 0)
    at = at[: _keep_towering(pointed, at, 2 * width, round(_SPIKE_REACH_S * fs))]
    if not len(at):
        return x
    clean = x.copy()
    clean[at] = 0.5 * (x[at - width] + x[at + width])
    return clean


@kernel
def _pointedness(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats, out: Floats) -> None:
    """Write how far `c` stands out from both `b` and `d`, negated where it is like a spike."""
    for i in range(len(e)):
        rise, fall = abs(c[i] - b[i]), abs(c[i] - d[i])
        height = (rise if rise < fall else fall) * ((c[i] > b[i]) == (c[i] > d[i]))
        before, after = _SPIKE_RATIO * abs(b[i] - a[i]), _SPIKE_RATIO * abs(d[i] - e[i])
        out[i] = -height if (height > before) & (height > after) else height


@kernel
def _keep_towering(pointed: Floats, at: Ints, near: int, far: int) -> int:
    """Move to the front of `at` the spikes that tower over all else, and return their number."""
    count = 0
    for k in range(len(at)):
        i, lag = at[k], near
        limit = -pointed[i] / _SPIKE_OVER_HEART
        while lag < far:
            if i >= lag and pointed[i - lag] > limit:
                break
            if i + lag < len(pointed) and pointed[i + lag] > limit:
                break
            lag += 1
        at[count] = i
        count += lag == far
    return count


@kernel
def _filter(
    raw: Floats,
    even: Floats,
    odd: Floats,
    stride: int,
    summed: Floats,
    real: Floats,
    imaginary: Floats,
    out: Floats,
) -> None:
    """Filter one block that stays in the cache, with taps `stride` samples apart.

    Summing that many neighbours first does the work of decimating, but leaves no grid.
    """
    reach = (len(even) - 1) * stride
    for i in range(len(summed)):
        summed[i] = real[i] = imaginary[i] = 0.0
    for k in range(stride):
        later = raw[k:]
        for i in range(len(out) + 2 * reach):
            summed[i] += later[i]
    centre = summed[reach:]
    for tap in range(1, len(even)):
        early, late = summed[reach - tap * stride :], summed[reach + tap * stride :]
        cosine, sine = even[tap], odd[tap]
        for i in range(len(out)):
            a, b = early[i] - centre[i], late[i] - centre[i]
            real[i] += cosine * (a + b)
            imaginary[i] += sine * (b - a)
    for i in range(len(out)):
        out[i] = (real[i] * real[i] + imaginary[i] * imaginary[i]) ** 0.5


@kernel
def _peaks(envelope: Floats, reach: int, peaks: Ints) -> int:
    count = i = 0
    while i < len(envelope):
        j, higher = i + 1, envelope[i] * (1 + 1e-9)
        while j <= i + reach and j < len(envelope) and envelope[j] <= higher:
            j += 1
        if (j > i + reach or j == len(envelope)) and envelope[i] > 0:
            k, lower = i - 1, envelope[i] * (1 - 1e-9)
            while k >= 0 and k >= i - reach and envelope[k] < lower:
                k -= 1
            if k < 0 or k < i - reach:
                peaks[count] = i
                count += 1
        i = j
    return count
