"""Entropy and fractal scaling of the intervals, with the settings of NeuroKit2's `hrv`.

A test holds them to NeuroKit2's values. Its own functions take longer than all the rest of `prv`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.jit import kernel

LABELS = {
    "sample_entropy": "Sample entropy",
    "approximate_entropy": "Approximate entropy",
    "dfa_alpha1": "DFA alpha 1",
    "dfa_alpha2": "DFA alpha 2",
}

_FEWEST = {**dict.fromkeys(LABELS, 100), "dfa_alpha2": 200}
"""Intervals. The entropies are unsteady under 100, and alpha 2 needs scales from 12 to 20 beats."""
_LONGEST_PIECE = 2000
"""The cost of an entropy grows with the square of this, so a longer series is taken in pieces."""
_LEAST_JOINED = 0.9
"""The holes are closed up, which distorts the patterns unless this share of pairs has none."""
_LEAST_SD_MS = 1e-3
_TOLERANCE_SD = 0.2
_SHORT_SCALES = np.arange(4, 12)
_STRAIGHT = 1e-8
"""A window with under this share of the greatest variance has equal intervals, and is left out."""


def nonlinear_measures(intervals_ms: Floats) -> tuple[dict[str, float], dict[str, str]]:
    """The measures that a series supports, and the reason for each of the others."""
    known = intervals_ms[np.isfinite(intervals_ms)]
    reasons = {
        name: f"too short: {LABELS[name] if 'alpha2' in name else 'a nonlinear measure'} needs "
        f"{fewest} clean intervals"
        for name, fewest in _FEWEST.items()
        if len(known) < fewest
    }
    if len(reasons) == len(LABELS):
        return {}, reasons
    if np.isfinite(np.diff(intervals_ms)).sum() < _LEAST_JOINED * len(known):
        return {}, dict.fromkeys(LABELS, "too many holes for the nonlinear measures")
    pieces = np.array_split(known, -(-len(known) // _LONGEST_PIECE))
    found = [_of_piece(piece) for piece in pieces if piece.std() > _LEAST_SD_MS]
    values = {}
    for name in (name for name in LABELS if name not in reasons):
        if finite := [piece[name] for piece in found if np.isfinite(piece[name])]:
            values[name] = float(np.median(finite))
        else:
            reasons[name] = (
                "no pattern of intervals recurs" if found else "the intervals do not vary"
            )
    return values, reasons


@kernel
def _count_alike(x: Floats, tolerance: float, twos: Ints, threes: Ints) -> None:
    """For each run of two values and of three, how many runs stay within the tolerance of it."""
    for i in range(len(twos)):
        a, b, c, short, long = x[i], x[i + 1], x[i + 2], 0, 0
        for j in range(len(twos)):
            alike = (abs(x[j] - a) <= tolerance) & (abs(x[j + 1] - b) <= tolerance)
            short += alike
            long += alike & (abs(x[j + 2] - c) <= tolerance)
        twos[i], threes[i] = short, long


def _dfa_slope(intervals_ms: Floats, scales: Ints) -> float:
    """Of detrended fluctuation analysis, in windows that overlap by half."""
    walk, powers = np.cumsum(intervals_ms - intervals_ms.mean()), []
    for scale in scales.tolist():
        windows = sliding_window_view(walk[:-1], scale)[:: scale // 2]
        windows, time = windows - windows[:, :1], np.arange(scale) - (scale - 1) / 2
        variance = windows.var(axis=1) - (windows @ time) ** 2 / (scale * time @ time)
        bent = variance[variance > _STRAIGHT * variance.max()]
        powers.append(bent.mean() if len(bent) else np.nan)
    x = np.log(scales) - np.log(scales).mean()
    return float(x @ np.log(powers) / 2 / (x @ x))


def _of_piece(intervals_ms: Floats) -> dict[str, float]:
    n = len(intervals_ms)
    twos, threes = np.empty((2, n - 1), np.int64)
    _count_alike(
        np.append(intervals_ms, np.nan), _TOLERANCE_SD * intervals_ms.std(ddof=1), twos, threes
    )
    threes = threes[:-1]
    # Sample entropy counts no run as its own match, nor the last run of two, which has no third.
    others = twos[:-1].sum() - (twos[-1] - 1) - (n - 2), threes.sum() - (n - 2)
    longest = (n + 1) / 10
    return {
        "sample_entropy": np.log(others[0] / others[1]) if others[1] else np.nan,
        "approximate_entropy": abs(np.log(twos / (n - 1)).mean() - np.log(threes / (n - 2)).mean()),
        "dfa_alpha1": _dfa_slope(intervals_ms, _SHORT_SCALES),
        "dfa_alpha2": _dfa_slope(
            intervals_ms, np.linspace(12, longest, int(longest - 11)).astype(int)
        )
        if n >= _FEWEST["dfa_alpha2"]
        else np.nan,
    }
