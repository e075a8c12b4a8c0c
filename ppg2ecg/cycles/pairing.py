"""Which pulse belongs to which heartbeat: the first level of Zhu's alignment (5.3.1).

The delay from an R peak to its pulse can exceed a cycle, as monitors add their own, so the
nearest pulse is often the wrong one. Each delay at which pulses gather is tried, and the one
whose intervals best repeat the ECG's wins. Zhu's eq. 5.11 does this by beat number, which one
missed beat upsets; here beats are matched by time.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.matching import match_events
from ppg2ecg.errors import InputError
from ppg2ecg.signal.clocks.intervals import MOST_STRAY_S, ar_residual

FEWEST_PAIRS = 8
"""With fewer beats, two unrelated rhythms often match by chance."""
_SEARCH_CYCLES = 5
"""How many cycles either way the delay is sought, as in Zhu's eq. 5.11."""
_USUAL_DELAY_S = (0.1, 0.85)
"""Pulse arrival time, plus what a monitor's filters add."""
_STEP_S = 0.01
_APART_CYCLES = 0.6
"""Candidate delays nearer than this are the same one."""
_PLAIN_WEIGHT, _LEVEL_WEIGHT = 0.15, 0.2
"""Beside the AR residual: the weight of the raw errors, and within them of their level."""
_FLOOR_S = 0.0005
"""Errors under the detectors' own resolution tell no delay from another."""
_LONGEST_CYCLE_S = 2.0
"""30 bpm. A longer median interval means lost beats."""
_TOLERANCE_S, _TOLERANCE_CYCLES = 0.15, 0.3
"""The lesser of these pairs a pulse with an R peak. 150 ms is ANSI/AAMI EC57's window."""
_UNUSUAL_COST, _UNUSUAL_FEW_COST = 0.3, 2.0
"""By what share an unusual delay must be better: the first, and the second over root n beats."""
_UNUSUAL_FROM_S, _COST_A_SECOND = 0.2, 0.02
"""How far outside the usual delays that applies in full, and a share a second to break ties."""
_LOCK_S, _LOCK_CYCLES, _LEAST_LOCKED = 0.07, 0.125, 0.55
"""Of unrelated pulses at most a quarter fall in this window; of related ones, most."""
_HOLE_CYCLES = 2.5
"""R peaks further apart than this leave a hole, in which pulses are not counted."""


@dataclass(frozen=True, eq=False)
class Pairing:
    """Indices of the R peaks and pulses that belong together.

    `delay_s` is the median time from an R peak to the steepest upstroke of its pulse.
    """

    r_index: Ints
    pulse_index: Ints
    delay_s: float

    def __len__(self) -> int:
        return len(self.r_index)


def _gathering_delays(r: Floats, pulse: Floats, cycle_s: float) -> list[float]:
    """The delays, about a cycle apart, at which the most pulses follow an R peak."""
    reach = _SEARCH_CYCLES * cycle_s + _USUAL_DELAY_S[1]
    edges = np.arange(-reach, reach, _STEP_S)
    sample = r[:: len(r) // 2000 + 1]
    counts = np.diff(np.searchsorted(pulse, sample + edges[:, None]).sum(axis=1))
    density = np.convolve(counts, np.hanning(11), "same")
    delays = []
    while density.max() > 0:
        best = edges[np.argmax(density)] + _STEP_S / 2
        delays.append(float(best))
        density[np.abs(edges[:-1] - best) < _APART_CYCLES * cycle_s] = 0
    return delays


def _mismatch(r: Floats, pulse: Floats, delay_s: float, tolerance_s: float) -> float:
    """How far the delay strays, from beat to beat and overall, with a lost beat at the most."""
    i, j = match_events(r + delay_s, pulse, tolerance_s)
    if len(i) < FEWEST_PAIRS:
        return np.inf
    stray = pulse[j] - r[i] - delay_s
    plain = (
        np.minimum(np.abs(np.diff(stray)), MOST_STRAY_S).mean()
        + _LEVEL_WEIGHT * np.abs(stray).mean()
    )
    return float((ar_residual(stray) + _PLAIN_WEIGHT * plain + _FLOOR_S) / (len(i) / len(r)) ** 2)


def pair_beats(r_peaks: Beats, pulses: Beats) -> Pairing:
    """Pair each R peak with its pulse. Both are timed from the same origin.

    Raises:
        InputError: If there are too few clean beats, or the two rhythms are not the same.
    """
    upstroke = pulses.time_s if pulses.upstroke_s is None else pulses.upstroke_s
    r, pulse = r_peaks.time_s[r_peaks.quality >= GOOD_QUALITY], upstroke
    clean = pulse[pulses.quality >= GOOD_QUALITY]
    for kind, what, found in (("PPG", "pulses", clean), ("ECG", "R peaks", r)):
        if len(found) < FEWEST_PAIRS:
            raise InputError(
                f"The {kind} has {len(found)} clean {what}, and at least {FEWEST_PAIRS} are "
                f"needed: it is flat, noisy or too short. Choose another span or channel."
            )
    cycle_s = float(np.median(np.diff(r_peaks.time_s)))
    cycle_s = min(cycle_s, _LONGEST_CYCLE_S)
    tolerance_s = min(_TOLERANCE_S, _TOLERANCE_CYCLES * cycle_s)

    def cost(delay_s: float) -> float:
        outside = max(_USUAL_DELAY_S[0] - delay_s, delay_s - _USUAL_DELAY_S[1], 0.0)
        # A steady rhythm matches at every cycle, so an unusual delay must be clearly better.
        penalty = (
            1
            + (_UNUSUAL_COST + _UNUSUAL_FEW_COST / np.sqrt(len(r)))
            * min(outside / _UNUSUAL_FROM_S, 1)
            + _COST_A_SECOND * outside
        )
        return _mismatch(r, pulse, delay_s, tolerance_s) * penalty

    delay_s = min(_gathering_delays(r, pulse, cycle_s), key=cost, default=0.0)
    _check_locked(r + delay_s, clean, cycle_s)
    i, j = match_events(r_peaks.time_s + delay_s, pulse, tolerance_s)
    return Pairing(i, j, float(np.median(pulse[j] - r_peaks.time_s[i])))


def _check_locked(expected: Floats, pulse: Floats, cycle_s: float) -> None:
    """Refuse unless pulses keep to their expected times far more often than by chance."""
    window_s = min(_LOCK_S, _LOCK_CYCLES * cycle_s)
    after = np.searchsorted(expected, pulse).clip(1, len(expected) - 1)
    room = expected[after] - expected[after - 1]
    seen = (room < _HOLE_CYCLES * cycle_s) & (pulse > expected[0] - window_s)
    seen &= pulse < expected[-1] + window_s
    n, locked = int(seen.sum()), len(match_events(expected, pulse[seen], window_s)[0])
    if locked < FEWEST_PAIRS or locked < _LEAST_LOCKED * n:
        raise InputError(
            f"The PPG and the ECG do not belong together: only {locked} of {n} clean pulses "
            "follow an R peak at a steady delay. Check that both were recorded from the same "
            "person at the same time, and the sampling rate of each."
        )
