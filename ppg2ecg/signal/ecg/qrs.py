"""Where the QRS complexes are: the first half of R-peak detection.

Every decision looks a fixed time either side and keeps no running state, so a chunk gives the
same complexes as the whole signal.
"""

import numpy as np

from ppg2ecg._util.arrays import Bools, Floats, Ints
from ppg2ecg._util.jit import kernel

_BRIDGE_S = 0.03
_FLAT_S = 1.5
_SHORTEST_STRETCH_S = 0.4
_SPIKE_S = 0.006
_SPIKE_RATIO = 4.123  # No ratio of small integers, so that ADC counts never tie with it.
_BAND_HZ = 14.0
_FILTER_FS = 100.0
_FILTER_REACH_S = 0.08
_REFRACTORY_S = 0.2
_LONGEST_INTERVAL_S = 2.0
_T_WAVE_S = 0.42
_LEVEL_REACH_S = 6.0
_BLOCK = 512


def usable_stretches(ecg: Floats, fs: float) -> tuple[Floats, Ints]:
    """Return the ECG with tiny gaps bridged and spikes removed, and its `[start, stop)` stretches.

    Longer gaps and flat stretches lie between the stretches.
    """
    bridged = _bridge(ecg, max(1, int(_BRIDGE_S * fs)))
    stretches = _stretches(bridged, int(_FLAT_S * fs), int(_SHORTEST_STRETCH_S * fs))
    if fs < 100:  # An R wave is then itself a single sample.
        return bridged, stretches
    clean = bridged.copy()
    _remove_spikes(bridged, max(1, round(_SPIKE_S * fs)), clean)
    return clean, stretches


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
    _envelope(ecg, stretches, even[reach:].copy(), odd[reach:].copy(), stride, envelope)
    return envelope


def find_complexes(ecg: Floats, envelope: Floats, fs: float) -> tuple[Ints, Floats]:
    """Return the sample at the middle of each complex, and its height over the usual one nearby."""
    at = _dominant_peaks(envelope, round(_REFRACTORY_S * fs))
    height = envelope[at]
    tallest = _window_maximum(height, *neighbours(at, _LONGEST_INTERVAL_S / 2 * fs))
    share = height / window_median(tallest, *neighbours(at, _LEVEL_REACH_S * fs))
    before = _window_maximum(height, neighbours(at, _T_WAVE_S * fs)[0], np.arange(len(at)) + 1)
    after = _window_maximum(height, np.arange(len(at)), neighbours(at, 0.3 * fs)[1])
    p_or_t_wave = (height < 0.5 * np.minimum(before, height / share)) | (
        height < 0.5 * np.minimum(after, height / share)
    )
    clear = (share > 0.35) & ~p_or_t_wave
    p_or_t_wave[clear] = _tall_t_waves(ecg, at[clear], fs)
    clear &= ~p_or_t_wave
    floor = background(envelope, at, fs)
    faint = (share > 0.12) & ~clear & (height > 2 * floor)
    keep = clear | (faint & ~p_or_t_wave & (share > 0.2) & (height > 6 * floor))
    keep |= _missed_beats(at, height, keep, faint, fs)
    return at[keep], share[keep]


def neighbours(at: Ints, reach: float) -> tuple[Ints, Ints]:
    """Return, for each sorted position, the `[first, stop)` range of those within reach of it."""
    steps = int(reach)
    return np.searchsorted(at, at - steps), np.searchsorted(at, at + steps, side="right")


def _tall_t_waves(ecg: Floats, at: Ints, fs: float) -> Bools:
    """Mark blunt peaks that closely follow a sharp one beat after beat, as early beats do not."""
    since_s, until_s = np.diff(at, prepend=-np.inf) / fs, np.diff(at, append=np.inf) / fs
    close = since_s < np.clip(0.34 * np.sqrt(since_s + until_s), 0.3501, _T_WAVE_S)
    involved = close | np.roll(close, -1)
    sharpness = np.zeros(len(at))
    sharpness[involved] = _sharpness(ecg, at[involved], max(1, round(0.012 * fs)))
    blunt = close & (sharpness < 0.5 * np.roll(sharpness, 1))
    first, stop = neighbours(at, 3 * fs)
    count = np.append(0, np.cumsum(blunt))
    return blunt & (count[stop] - count[first] > 0.34 * (stop - first))


def _missed_beats(at: Ints, height: Floats, kept: Bools, faint: Bools, fs: float) -> Bools:
    """Mark the tallest faint peak of each interval that is long enough to hide a beat."""
    found = np.zeros(len(at), dtype=np.bool_)
    beats = at[kept]
    if len(beats) < 3:
        return found
    interval = np.diff(beats).astype(np.float64)
    first, stop = neighbours(beats, 4 * fs)
    usual = window_median(interval, first[:-1], np.maximum(stop[:-1] - 1, first[:-1] + 1))
    long = (interval > 1.6 * usual) & (interval < 2 * _LONGEST_INTERVAL_S * fs)
    for i in np.flatnonzero(long):
        margin = max(0.5 * usual[i], min(0.36 * fs, 0.8 * usual[i]))
        low, high = np.searchsorted(at, [beats[i] + int(margin), beats[i + 1] - int(margin)])
        inside = low + np.flatnonzero(faint[low:high])
        if len(inside):
            found[inside[np.argmax(height[inside])]] = True
    return found


@kernel
def _sharpness(x: Floats, at: Ints, lag: int) -> Floats:
    sharpest = np.zeros(len(at))
    for i in range(len(at)):
        for j in range(max(at[i] - 4 * lag, lag), min(at[i] + 4 * lag + 1, len(x) - lag)):
            bend = abs(2 * x[j] - x[j - lag] - x[j + lag])
            if bend > sharpest[i]:
                sharpest[i] = bend
    return sharpest


@kernel
def background(envelope: Floats, at: Ints, fs: float) -> Floats:
    """Return the envelope's level beside each peak: the geometric mean of before and after."""
    near, far, step = int(0.11 * fs) + 1, int(0.19 * fs) + 1, max(1, int(0.02 * fs))
    level = np.empty(len(at))
    for i in range(len(at)):
        product, sides = 1.0, 0
        for direction in range(-1, 2, 2):
            total, count = 0.0, 0
            for lag in range(near, far + 1, step):
                j = at[i] + direction * lag
                if 0 <= j < len(envelope) and envelope[j] > 0:
                    total += envelope[j]
                    count += 1
            if count:
                product, sides = product * total / count, sides + 1
        level[i] = np.sqrt(product) if sides == 2 else product * sides
    return level


@kernel
def window_median(values: Floats, first: Ints, stop: Ints) -> Floats:
    """Return the lower median of `values[first[i]:stop[i]]`, for windows that only move on."""
    medians, ordered = np.empty(len(first)), np.empty(len(values) + 1)
    size = low = high = 0
    for i in range(len(first)):
        while high < stop[i]:
            j = size
            while j > 0 and ordered[j - 1] > values[high]:
                ordered[j] = ordered[j - 1]
                j -= 1
            ordered[j] = values[high]
            size, high = size + 1, high + 1
        while low < first[i]:
            size -= 1
            for j in range(size):
                if ordered[j] >= values[low]:
                    ordered[j] = ordered[j + 1]
            low += 1
        medians[i] = ordered[(size - 1) // 2]
    return medians


@kernel
def _window_maximum(values: Floats, first: Ints, stop: Ints) -> Floats:
    maxima = np.zeros(len(first))
    for i in range(len(first)):
        for j in range(first[i], stop[i]):
            maxima[i] = max(maxima[i], values[j])
    return maxima


@kernel
def _bridge(x: Floats, longest: int) -> Floats:
    """Draw a line through gaps of at most `longest` samples. Copies only if there are gaps."""
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    if not np.isnan(total):
        return x
    bridged, last = x.copy(), -1
    for i in range(len(x)):
        if not np.isnan(x[i]):
            if last >= 0 and i - last <= longest + 1:
                for j in range(last + 1, i):
                    bridged[j] = x[last] + (x[i] - x[last]) * (j - last) / (i - last)
            last = i
    return bridged


@kernel
def _stretches(x: Floats, flat: int, shortest: int) -> Ints:
    found = np.empty((len(x) // shortest + 1, 2), dtype=np.int64)
    count = start = steady_since = 0
    for i in range(len(x) + 1):
        ends = i == len(x) or np.isnan(x[i])
        changes = ends or (i > 0 and x[i] != x[i - 1])
        was_flat = changes and i - steady_since >= flat
        if ends or was_flat:
            stop = steady_since if was_flat else i
            if stop - start >= shortest:
                found[count, 0], found[count, 1] = start, stop
                count += 1
            start = i + ends
        steady_since = i if changes else steady_since
    return found[:count]


@kernel
def _remove_spikes(x: Floats, width: int, smooth: Floats) -> None:
    """Flatten deflections too narrow to come from the heart, such as a pacemaker's."""
    n = max(len(x) - 4 * width, 0)
    a, b, c, d, e = x[:n], x[width:], x[2 * width :], x[3 * width :], x[4 * width :]
    middle = smooth[2 * width :]
    for i in range(n):
        rise, fall = c[i] - b[i], c[i] - d[i]
        limit = _SPIKE_RATIO * max(abs(b[i] - a[i]), abs(d[i] - e[i]))
        spike = (min(rise, fall) > limit) | (max(rise, fall) < -limit)
        middle[i] = 0.5 * (b[i] + d[i]) if spike else c[i]


@kernel
def copy_held(x: Floats, first: int, start: int, stop: int, out: Floats) -> None:
    """Fill `out` from `x[first:]`, holding the end values of `x[start:stop]` beyond its ends."""
    if start <= first and first + len(out) <= stop:
        inside = x[first:]
        for i in range(len(out)):
            out[i] = inside[i]
    else:
        for i in range(len(out)):
            out[i] = x[min(max(first + i, start), stop - 1)]


@kernel
def _envelope(
    x: Floats, stretches: Ints, even: Floats, odd: Floats, stride: int, out: Floats
) -> None:
    """Filter in blocks that stay in the cache, with taps `stride` samples apart.

    Summing that many neighbours first does the work of decimating, but leaves no grid.
    """
    reach = (len(even) - 1) * stride
    raw, summed = np.empty(_BLOCK + 2 * reach + stride), np.empty(_BLOCK + 2 * reach)
    centre, real, imaginary = summed[reach:], np.empty(_BLOCK), np.empty(_BLOCK)
    for s in range(len(stretches)):
        start, stop = stretches[s, 0], stretches[s, 1]
        for first in range(start, stop, _BLOCK):
            n = min(_BLOCK, stop - first)
            copy_held(x, first - reach - stride // 2, start, stop, raw)
            for i in range(n + 2 * reach):
                summed[i] = raw[i]
            for k in range(1, stride):
                later = raw[k:]
                for i in range(n + 2 * reach):
                    summed[i] += later[i]
            for i in range(n):
                real[i] = imaginary[i] = 0.0
            for tap in range(1, len(even)):
                early, late = summed[reach - tap * stride :], summed[reach + tap * stride :]
                cosine, sine = even[tap], odd[tap]
                for i in range(n):
                    a, b = early[i] - centre[i], late[i] - centre[i]
                    real[i] += cosine * (a + b)
                    imaginary[i] += sine * (b - a)
            block = out[first:]
            for i in range(n):
                block[i] = np.sqrt(real[i] * real[i] + imaginary[i] * imaginary[i])


@kernel
def _dominant_peaks(envelope: Floats, reach: int) -> Ints:
    """Return the samples that are the highest within `reach` either side; the first, in a tie."""
    peaks = np.empty(len(envelope) // reach + 1, dtype=np.int64)
    count = i = 0
    while i < len(envelope):
        j, stop, higher = i + 1, min(i + reach + 1, len(envelope)), envelope[i] * (1 + 1e-9)
        while j < stop and envelope[j] <= higher:
            j += 1
        if j == stop and envelope[i] > 0:
            k, lower = max(i - reach, 0), envelope[i] * (1 - 1e-9)
            while k < i and envelope[k] < lower:
                k += 1
            if k == i:
                peaks[count] = i
                count += 1
        i = j
    return peaks[:count]
