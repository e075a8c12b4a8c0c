"""Statistics over the events that lie within a bounded time of each event."""

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg._util.jit import kernel
from ppg2ecg.signal.ppg.waveform import RATE


def ranges(index: Ints, from_s: float, to_s: float) -> tuple[Ints, Ints]:
    """For each of the sorted samples, the `[low, high)` of those `from_s` to `to_s` after it."""
    low = np.searchsorted(index, index + int(np.ceil(from_s * RATE)))
    return low, np.searchsorted(index, index + int(np.floor(to_s * RATE)), side="right")


@kernel
def _largest(values: Floats, low: Ints, high: Ints, out: Floats) -> None:
    for k in range(len(low)):
        most = values[low[k]] if high[k] > low[k] else 0.0
        for i in range(low[k] + 1, high[k]):
            most = max(most, values[i])
        out[k] = most


def largest(values: Floats, low: Ints, high: Ints) -> Floats:
    """The largest value in each range, and 0 in an empty one. No value may be NaN."""
    out = np.empty(len(low))
    _largest(np.ascontiguousarray(values, np.float64), low, high, out)
    return out


@kernel
def _medians(values: Floats, low: Ints, high: Ints, ordered: Floats, out: Floats) -> None:
    for k in range(len(low)):
        n = 0
        for i in range(low[k], high[k]):
            if values[i] == values[i]:
                j = n
                while j > 0 and ordered[j - 1] > values[i]:
                    ordered[j] = ordered[j - 1]
                    j -= 1
                ordered[j] = values[i]
                n += 1
        out[k] = 0.5 * (ordered[(n - 1) // 2] + ordered[n // 2]) if n else np.nan


def medians(values: Floats, low: Ints, high: Ints) -> Floats:
    """The median of the known values in each range, and NaN where there is none."""
    out = np.empty(len(low))
    _medians(np.ascontiguousarray(values), low, high, np.empty(len(values)), out)
    return out
