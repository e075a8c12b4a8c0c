"""The time from each R peak to its pulse."""

from contextlib import suppress

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.matching import SAME_BEAT_S, match_events
from ppg2ecg.errors import InputError
from ppg2ecg.recording import Recording
from ppg2ecg.signal.clocks.alignment import align
from ppg2ecg.signal.detectors.records import record_beats

_POSSIBLE_S = (0.1, 0.45)
"""A pulse's steepest rise reaches the ear, the finger or the toe this long after its R peak."""
_CHANGES_ONLY = "so read only the changes of the arrival time, and not its level."


def arrivals_s(recording: Recording, beats: Beats) -> tuple[Floats, str]:
    """Each good pulse's arrival time or NaN, and why they or their level are no use, or ""."""
    found, clocks = np.full(len(beats), np.nan), None
    with suppress(InputError):
        clocks = (aligned := align(recording)).clocks
    if clocks is None:
        return found, "The pulses could not be paired with R peaks, so there are no arrival times."
    assert beats.upstroke_s is not None
    r_peaks = record_beats(aligned, "ecg", None)
    r_s = r_peaks.time_s[r_peaks.quality >= GOOD_QUALITY]
    own, theirs = match_events(beats.upstroke_s, r_s + clocks.delay_s, SAME_BEAT_S)
    found[own] = beats.upstroke_s[own] - r_s[theirs]
    caution = ""
    if clocks.changes:
        caution = f"The PPG and the ECG have two clocks, which beats aligned, {_CHANGES_ONLY}"
    elif not _POSSIBLE_S[0] <= clocks.delay_s <= _POSSIBLE_S[1]:
        caution = (
            f"No pulse travels for {clocks.delay_s:.2f} s. The device delays one of the signals, "
            f"{_CHANGES_ONLY}"
        )
    return np.where(beats.quality >= GOOD_QUALITY, found, np.nan), caution
