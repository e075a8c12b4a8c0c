"""Entropy and fractal scaling of the intervals, by NeuroKit2 and with its `hrv`'s settings."""

import warnings

import numpy as np

from ppg2ecg.common.arrays import Floats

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


def _of_piece(intervals_ms: Floats) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        def slope(scales: np.ndarray) -> float:
            return float(nk.fractal_dfa(intervals_ms, scale=scales)[0])

        how = {"delay": 1, "dimension": 2, "tolerance": _TOLERANCE_SD * intervals_ms.std(ddof=1)}
        longest = (len(intervals_ms) + 1) / 10
        long_enough = len(intervals_ms) >= _FEWEST["dfa_alpha2"]
        return {
            "sample_entropy": nk.entropy_sample(intervals_ms, **how)[0],
            "approximate_entropy": nk.entropy_approximate(intervals_ms, **how)[0],
            "dfa_alpha1": slope(_SHORT_SCALES),
            "dfa_alpha2": slope(np.linspace(12, longest, int(longest - 11)).astype(int))
            if long_enough
            else np.nan,
        }
