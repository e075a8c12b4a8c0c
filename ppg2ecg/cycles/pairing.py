"""Which pulse belongs to which heartbeat: the first level of Zhu's alignment (5.3.1).

The delay from an R peak to its pulse can exceed a cycle, as monitors add their own, so the
nearest pulse is often the wrong one. Each delay at which pulses gather is tried, and the one
whose intervals best repeat the ECG's wins. Zhu's eq. 5.11 does this by beat number, which one
missed beat upsets; here beats are matched by time.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg._util.arrays import Floats, Ints
from ppg2ecg.errors import InputError
from ppg2ecg.evaluation.metrics import match_events
from ppg2ecg.recording import GOOD_QUALITY, Beats

FEWEST_PAIRS = 8
_SEARCH_CYCLES = 5
_USUAL_DELAY_S = (0.1, 0.85)
_STEP_S = 0.01
_ORDER = 12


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
        density[np.abs(edges[:-1] - best) < 0.6 * cycle_s] = 0
    return delays


def _mismatch(r: Floats, pulse: Floats, delay_s: float, tolerance_s: float) -> float:
    """How far the delay strays, from beat to beat and overall, with a lost beat at the most."""
    i, j = match_events(r + delay_s, pulse, tolerance_s)
    if len(i) < FEWEST_PAIRS:
        return np.inf
    stray = pulse[j] - r[i] - delay_s
    plain = np.minimum(np.abs(np.diff(stray)), 0.05).mean() + 0.2 * np.abs(stray).mean()
    return float((_surprise(stray) + 0.15 * plain + 0.0005) / (len(i) / len(r)) ** 2)


def _surprise(stray: Floats) -> float:
    """The mean size of what the beats before cannot predict.

    Breathing sways the intervals and the delay alike, and can cancel at the wrong cycle.
    """
    order = min(_ORDER, len(stray) // 8)
    rows = np.lib.stride_tricks.sliding_window_view(np.clip(stray, -0.05, 0.05), order + 1)
    past = np.column_stack([rows[:, :-1], np.ones(len(rows))])
    return float(np.abs(rows[:, -1] - past @ np.linalg.lstsq(past, rows[:, -1])[0]).mean())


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
    cycle_s = min(cycle_s, 2.0)
    tolerance_s = min(0.15, 0.3 * cycle_s)

    def cost(delay_s: float) -> float:
        outside = max(_USUAL_DELAY_S[0] - delay_s, delay_s - _USUAL_DELAY_S[1], 0.0)
        # A steady rhythm matches at every cycle, so an unusual delay must be clearly better.
        doubt = 1 + (0.3 + 2 / np.sqrt(len(r))) * min(outside / 0.2, 1) + 0.02 * outside
        return _mismatch(r, pulse, delay_s, tolerance_s) * doubt

    delay_s = min(_gathering_delays(r, pulse, cycle_s), key=cost, default=0.0)
    _check_locked(r + delay_s, clean, cycle_s)
    i, j = match_events(r_peaks.time_s + delay_s, pulse, tolerance_s)
    return Pairing(i, j, float(np.median(pulse[j] - r_peaks.time_s[i])))


def _check_locked(expected: Floats, pulse: Floats, cycle_s: float) -> None:
    """Refuse unless pulses keep to their expected times far more often than by chance."""
    window_s = min(0.07, 0.125 * cycle_s)
    after = np.searchsorted(expected, pulse).clip(1, len(expected) - 1)
    room = expected[after] - expected[after - 1]
    seen = (room < 2.5 * cycle_s) & (pulse > expected[0] - window_s)
    seen &= pulse < expected[-1] + window_s
    n, locked = int(seen.sum()), len(match_events(expected, pulse[seen], window_s)[0])
    if locked < FEWEST_PAIRS or locked < 0.55 * n:
        raise InputError(
            f"The PPG and the ECG do not belong together: only {locked} of {n} clean pulses "
            "follow an R peak at a steady delay. Check that both were recorded from the same "
            "person at the same time, and the sampling rate of each."
        )
