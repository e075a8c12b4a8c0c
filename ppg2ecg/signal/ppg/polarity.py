"""Which way up a PPG is. Raw light sensors give it upside down: more blood, less light."""

import numpy as np

from ppg2ecg.common.arrays import Floats, runs
from ppg2ecg.signal.ppg import network
from ppg2ecg.signal.ppg.network import VOTE_REACH_S, VOTE_S
from ppg2ecg.signal.ppg.waveform import RATE, Waveform
from ppg2ecg.signal.runner import Reach

_HORIZON_S = 30
REACH = Reach(2 * VOTE_REACH_S, _HORIZON_S + VOTE_REACH_S)

_LARGEST_VOTE, _FLIP_COST, _PRIOR = 2.0, 30.0, 1.0
"""In log odds: the most that one vote counts, what it takes to show that a sensor has turned over,
and the belief at the start, so that a symmetric pulse stays as it is."""
_HABIT = 0.4
"""Votes against a firm belief count only beyond this. Movement can bias them so much for long."""


def _votes(waveform: Waveform) -> Floats:
    y = network.on_grid(waveform.values, waveform.first)
    there = np.isfinite(y).reshape(-1, VOTE_S * network.FS).mean(axis=1)
    return np.asarray(network.votes(y).clip(-_LARGEST_VOTE, _LARGEST_VOTE) * there)


def total_vote(waveform: Waveform) -> float:
    """The log odds that a whole waveform is upright."""
    return float(_PRIOR + _votes(waveform).sum()) if len(waveform.values) else _PRIOR


class Polarity:
    """Follows a record's polarity over overlapping parts, as the likeliest path of two states.

    What the past has shown is carried on, so that no length of noise turns the signal over.
    """

    def __init__(self) -> None:
        self._first, self._beliefs = 0, np.zeros(1)

    def signs(self, waveform: Waveform) -> tuple[Floats, Floats]:
        """1 or -1 for each sample, with NaN where it changes, and the turned spans in seconds."""
        if not len(waveform.values):
            return np.empty(0), np.empty((0, 2))
        votes, (first, lead) = _votes(waveform), divmod(waveform.first, VOTE_S * RATE)
        known = min(VOTE_REACH_S // VOTE_S, len(votes) - 1) if first else 0
        carried = self._beliefs.take(first + known - self._first, mode="clip")
        belief = float(carried) if first else _PRIOR
        beliefs = np.full(len(votes), belief)
        for k, vote in enumerate(votes[known:].tolist(), start=known):
            beliefs[k], belief = belief, belief * (1 + _HABIT / _FLIP_COST) + vote
            belief = min(max(belief, -_FLIP_COST), _FLIP_COST)
        self._first, self._beliefs = first, beliefs
        later, padded = np.zeros(len(votes)), np.pad(votes, (0, _HORIZON_S // VOTE_S))
        for lag in range(_HORIZON_S // VOTE_S - 1, 0, -1):
            later = (later + padded[lag : lag + len(votes)]).clip(-_FLIP_COST, _FLIP_COST)
        turned = beliefs + votes + later < 0
        signs = np.repeat(np.where(turned, -1.0, 1.0), VOTE_S * RATE)
        signs = signs[lead : lead + len(waveform.values)]
        signs[VOTE_S * RATE * (np.flatnonzero(np.diff(turned)) + 1) - lead] = np.nan
        return signs, VOTE_S * (first + runs(turned)).astype(np.float64)
