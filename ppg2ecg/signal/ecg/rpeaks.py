"""R-peak detection: the time and the quality of each heartbeat in an ECG."""

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import check_fs
from ppg2ecg.io.inputs import SignalLike, as_signal
from ppg2ecg.signal.ecg.deflection import main_deflections
from ppg2ecg.signal.ecg.envelope import qrs_envelope, usable_stretches
from ppg2ecg.signal.ecg.qrs import find_complexes
from ppg2ecg.signal.ecg.qrs_quality import beat_quality, resolved

CONTEXT_S = 40.0
"""A beat depends only on the samples within this many seconds of it, and on no grid."""

LOWEST_FS = 20.0

_EDGE_S = 0.02
"""A peak this near the end of a stretch may be the flank of one beyond it."""
_LONGEST_INTERVAL_S = 10.0
"""A longer interval is taken for a lost signal, and not for a pause."""


def detect_r_peaks(
    ecg: SignalLike, fs: float | None = None, *, one_polarity: bool = False
) -> Beats:
    """Find the R peaks of an ECG, finer than a sample.

    The "R peak" is the main deflection of the QRS complex, upward or downward. Neighbouring
    beats of the same kind vote on which that is, so an ECG and its negative give the same times.
    Gain and offset do not matter. Gaps (NaN) and flat stretches hold no beats.

    A beat's quality is high if it stands clear of the noise round it, as a clean ectopic beat
    does, or if it looks like its neighbours. It is low in noise, and where another wave was
    nearly taken for the complex.

    Args:
        ecg: One lead: a Signal, anything that `read` takes, or samples in any units.
        fs: The sampling rate in Hz, for plain samples.
        one_polarity: Let all beats vote, not only those nearby. Complexes whose two deflections
            are close rivals are then timed on the same one throughout, as fitting needs, but the
            result depends on more than `CONTEXT_S`.

    Returns:
        The beats, in seconds from the start of the input, or from the first of plain samples.

    Examples:
        >>> ecg = ppg2ecg.simulate(60).ecg.crop(30, 40)
        >>> beats = ppg2ecg.detect_r_peaks(ecg)
        >>> int(beats.time_s[0]), int(beats.time_s[-1])
        (30, 39)
    """
    signal = as_signal(ecg, "ecg", fs)
    fs = check_fs(signal.fs, LOWEST_FS, "ECG")
    samples = np.require(signal.values, requirements="W")  # Read-only would compile once more.
    clean, stretches = usable_stretches(samples, fs)
    envelope = qrs_envelope(clean, fs, stretches)
    complexes = find_complexes(clean, envelope, fs)
    at = complexes.at
    bounds = stretches[np.searchsorted(stretches[:, 0], at, side="right") - 1]
    position, height = main_deflections(clean, envelope, at, bounds, fs, one_polarity)
    quality, artifact = beat_quality(clean, complexes, position, bounds, fs)
    quality *= resolved(samples, at, height, fs)
    whole = (position > bounds[:, 0] + _EDGE_S * fs) & (position < bounds[:, 1] - 1 - _EDGE_S * fs)
    whole &= ~artifact
    time_s = position[whole] / fs
    follows_gap = np.diff(bounds[whole, 0], prepend=-1) != 0
    follows_gap |= np.diff(time_s, prepend=-np.inf) > _LONGEST_INTERVAL_S
    return Beats(signal.start_s + time_s, quality[whole], follows_gap)
