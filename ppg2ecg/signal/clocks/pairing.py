"""Which pulse belongs to which heartbeat on one clock: the matcher's lines that have no drift.

The delay from an R peak to its pulse can exceed a cycle, as monitors add their own, so the nearest
pulse is often the wrong one. This is the first level of Zhu's alignment (5.3.1). His eq. 5.11 goes
by beat number, which one missed beat upsets; here beats are matched by time.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Ints
from ppg2ecg.common.matching import SAME_BEAT_S, match_events
from ppg2ecg.errors import InputError
from ppg2ecg.signal.clocks.intervals import Rhythm
from ppg2ecg.signal.clocks.offset import FIRM_SHARE, RIVAL_CYCLES, RIVAL_EVIDENCE, needed_nats, tied
from ppg2ecg.signal.clocks.rhythm_match import FEWEST_PAIRS, Line, Match, Matcher

USUAL_DELAY_S = (0.1, 0.85)
"""From an R peak to its pulse's upstroke: the arrival time, plus what a sensor's filters add."""
ONE_CLOCK_DELAY_S = (-0.3, 1.5)
"""What bedside monitors show on one clock, since they delay either signal by up to a second."""
_PAIRED_CYCLES = 0.3
"""In a fast rhythm a pulse must be this near to where it is expected."""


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


def _outside_s(match: Match, delays_s: tuple[float, float]) -> float:
    return max(delays_s[0] - match.line.lag_s, match.line.lag_s - delays_s[1], 0.0)


def pair_beats(r_peaks: Beats, pulses: Beats) -> Pairing:
    """Pair each R peak with its pulse. Both are timed from the same origin.

    Raises:
        InputError: If there are too few clean beats, or the two rhythms are not the same.
    """
    pulse_s = pulses._timed_s
    p = Rhythm.clean(pulses, pulse_s, "PPG", FEWEST_PAIRS)
    matcher = Matcher(Rhythm.clean(r_peaks, r_peaks.time_s, "ECG", FEWEST_PAIRS), p)
    reach_s = RIVAL_CYCLES * matcher.cycle_s + USUAL_DELAY_S[1]
    locking = [m for m in matcher.near(Line(0.0), reach_s, leeway=0.0) if m.locks]
    matches = [m for m in locking if not _outside_s(m, ONE_CLOCK_DELAY_S)]
    # A delay that no monitor shows must be sure, and have no rival among those that they do.
    needed = max([needed_nats(matcher), *(m.evidence / RIVAL_EVIDENCE for m in matches)])
    matches += [m for m in locking if m.evidence > needed]
    if not matches:
        raise InputError(
            f"The PPG and the ECG do not belong together: the {len(p)} clean pulses do not "
            "follow the R peaks at a steady delay. Check that both were recorded from the same "
            "person at the same time, and the sampling rate of each."
        )
    matches = [m for m in matches if m.share >= FIRM_SHARE * max(x.share for x in matches)]
    # A steady rhythm matches at every cycle, and breathing can favour the next one.
    best = min(tied(matches), key=lambda m: (_outside_s(m, USUAL_DELAY_S), m.residual_s))
    tolerance_s = min(SAME_BEAT_S, _PAIRED_CYCLES * matcher.cycle_s)
    i, j = match_events(best.line(r_peaks.time_s), pulse_s, tolerance_s)
    return Pairing(i, j, float(np.median(pulse_s[j] - r_peaks.time_s[i])))
