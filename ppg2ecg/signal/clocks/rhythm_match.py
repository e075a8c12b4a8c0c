"""Where two rhythms are the same: lines that take R times onto pulse times, and their evidence.

Two things show that a pulse series and an R series come from one heart. The pulses *lock*: they
keep a steady delay from the R peaks. And the part of each interval that the intervals before it
do not predict, its innovation, is the same in both. A steady rhythm locks at many offsets, and
even with another person's, so the innovations decide.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.matching import match_events, nearest
from ppg2ecg.signal.clocks.intervals import (
    RESOLUTION_S,
    Rhythm,
    ar_residual,
    innovations,
    unpredicted,
)

MOST_DRIFT = 2.5e-3
"""The largest drift that is sought: 2,000 ppm, and room for a rate that was rounded."""

FEWEST_PAIRS = 8
"""Fewer give no line: two unrelated rhythms would often match by chance."""

_LEAST_LOCKED = 0.55
"""Of unrelated pulses at most a quarter lie on a line; of related ones, most."""
_LOCK_S, _LOCK_CYCLES = 0.07, 0.125
"""The lesser of these either side of the line: a quarter of unrelated pulses at most."""
_HOLE_CYCLES = 2.5
"""R peaks further apart than this leave a hole, in which pulses are not counted."""
_GRID_HZ = 8.0
"""Intervals are compared on a grid with several points a beat."""
_SMEAR_S = 0.25
"""How far apart the tried drifts take the ends of the span: a fraction of a beat."""
_PEAKS = 8
"""How many of the best offsets are followed up, by each of the two coarse scores. A short
signal within a long one gets more, by the root of their lengths' ratio."""
_BIN_S = 0.015
"""The resolution at which pulses are seen to gather on a line."""
_HANDICAP = 0.25
"""In nats a beat: what an autoregression of the pulses' intervals may miss of their own pattern."""
_SCALES = (1, 6)
"""In beats: the rhythms are compared from beat to beat, and from breath to breath."""
_OFF_LINE_NATS = 3.0
"""What each pulse off the line takes from the evidence."""


@dataclass(frozen=True)
class Line:
    """The pulse of an R peak at `r` is expected at `r + lag_s + drift * r`."""

    lag_s: float
    drift: float = 0.0

    def __call__(self, r_s: Floats) -> Floats:
        return r_s + self.lag_s + self.drift * r_s

    def lag_at(self, r_s: float) -> float:
        return self.lag_s + self.drift * r_s


@dataclass(frozen=True)
class Match:
    """How well a line pairs the beats.

    Attributes:
        locked: The pulses that lie on the line.
        seen: The pulses that could have: those with clean R peaks round them.
        shared: The log likelihood ratio, in nats, of shared against unrelated innovations.
        residual_s: The mean size of that part of a pulse's distance from the line which the
            pulses before it do not predict. Infinite if too few lie on it.
        evidence: That the two are one rhythm, in nats: `shared`, or if it is more, how much better
            the R peaks predict the pulses than the pulses' own past does.
    """

    line: Line
    locked: int
    seen: int
    shared: float
    residual_s: float
    evidence: float

    @property
    def share(self) -> float:
        return self.locked / max(self.seen, 1)

    @property
    def locks(self) -> bool:
        """Whether the pulses keep to the line far more often than by chance."""
        return math.isfinite(self.residual_s)

    @property
    def merit(self) -> float:
        """A log likelihood a beat, which ranks lines that pair about as many beats."""
        return self.shared / self.seen - math.log(self.residual_s / self.share)


def _gain(stray_s: Floats, phase_s: Floats, beats: int) -> float:
    """How much better a line predicts pulses than their own past does, in nats.

    `phase_s` is each pulse's time less that of an even rhythm. It is averaged over `beats`, which
    shows a rate that changes only slowly.
    """
    n = len(stray_s) // beats
    if n < 2 * FEWEST_PAIRS:
        return 0.0
    phase_s, stray_s = (x[: n * beats].reshape(n, beats).mean(axis=1) for x in (phase_s, stray_s))
    with_line_s = ar_residual(stray_s[1:]) + RESOLUTION_S / 2
    return (n - 3) * (math.log(max(unpredicted(np.diff(phase_s)) / with_line_s, 1.0)) - _HANDICAP)


def lock_window_s(cycle_s: float) -> float:
    """How far to either side of a line a pulse counts as on it."""
    return min(_LOCK_S, _LOCK_CYCLES * cycle_s)


def refit(r_s: Floats, pulse_s: Floats, line: Line, window_s: float) -> Line:
    """The least-squares line through the pairs on a line."""
    for _ in range(2):
        i, j = match_events(line(r_s), pulse_s, window_s)
        if len(i) < FEWEST_PAIRS:
            break
        middle_s, lag_s = r_s[i].mean(), pulse_s[j] - r_s[i]
        drift = (r_s[i] - middle_s) @ lag_s / np.sum((r_s[i] - middle_s) ** 2)
        drift = float(np.clip(drift, -MOST_DRIFT, MOST_DRIFT))
        line = Line(float(lag_s.mean() - drift * middle_s), drift)
    return line


class Matcher:
    """Scores and searches lines from the R peaks `r` to the pulses `p`."""

    def __init__(self, r: Rhythm, p: Rhythm) -> None:
        self.r, self.p = r, p
        self.cycle_s = r.cycle_s
        self.window_s = lock_window_s(self.cycle_s)
        self._r_new, self._p_new = innovations(r, p)
        known = np.flatnonzero(np.isfinite(p.interval_s))
        self._p_excess_s = np.zeros(len(p))
        if len(known):
            self._p_excess_s = np.interp(np.arange(len(p)), known, p.interval_s[known] - p.cycle_s)

    def pairs(self, line: Line) -> tuple[Ints, Ints]:
        """The indices of the R peaks and the pulses that lie on a line."""
        return match_events(line(self.r.time_s), self.p.time_s, self.window_s)

    def seen(self, expected_s: Floats) -> Bools:
        """Mark the pulses that have clean R peaks round them."""
        p = self.p.time_s
        after = np.searchsorted(expected_s, p).clip(1, len(expected_s) - 1)
        seen = expected_s[after] - expected_s[after - 1] < _HOLE_CYCLES * self.cycle_s
        return seen & (p > expected_s[0] - self.window_s) & (p < expected_s[-1] + self.window_s)

    def score(self, line: Line) -> Match:
        expected_s = line(self.r.time_s)
        j = np.flatnonzero(self.seen(expected_s))
        i = nearest(expected_s, self.p.time_s[j])
        stray = self.p.time_s[j] - expected_s[i]
        # Pulses off the line count too: choosing those on it would choose intervals that agree.
        both = np.array([self._r_new[i], self._p_new[j]])
        both = both[:, np.isfinite(both).all(axis=0)]
        shared = 0.0
        if both.shape[1] >= FEWEST_PAIRS and both.std(axis=1).all():
            rho = min(max(float(np.corrcoef(both)[0, 1]), 0.0), 0.9999)
            shared = -(both.shape[1] - 3) / 2 * math.log(1 - rho**2)
        locked = int(np.sum(np.abs(stray) <= self.window_s))
        if locked < max(_LEAST_LOCKED * len(j), FEWEST_PAIRS):
            return Match(line, locked, len(j), shared, math.inf, shared)
        residual_s = ar_residual(stray) + RESOLUTION_S / 2
        phase_s = np.cumsum(self._p_excess_s[j])
        gain = max(_gain(stray, phase_s, beats) for beats in _SCALES)
        gain -= _OFF_LINE_NATS * (len(j) - locked)
        return Match(line, locked, len(j), shared, residual_s, max(shared, gain))

    def refined(self, line: Line) -> Line:
        return refit(self.r.time_s, self.p.time_s, line, self.window_s)

    def near(self, line: Line, reach_s: float, leeway: float = MOST_DRIFT) -> list[Match]:
        """The lines on which pulses gather, about a cycle apart, within `reach_s` of a line.

        Their drift differs from its drift by `leeway` at most.
        """
        p, margin_s = self.p.time_s, reach_s + self.window_s
        expected = line(self.r.time_s)
        inside = (expected > p[0] - margin_s) & (expected < p[-1] + margin_s)
        if inside.sum() < FEWEST_PAIRS:
            return []
        r, expected = self.r.time_s[inside], expected[inside]
        middle_s, half_s = (r[0] + r[-1]) / 2, (r[-1] - r[0]) / 2
        wide_s = margin_s + leeway * half_s
        first, stop = np.searchsorted(p, [expected - wide_s, expected + wide_s])
        i = np.repeat(np.arange(len(r)), stop - first)
        j = np.arange(len(i)) - np.repeat(np.cumsum(stop - first) - stop, stop - first)
        count = math.ceil(leeway * half_s / (2 * _BIN_S))
        drifts = leeway * np.array(sorted(range(-count, count + 1), key=abs)) / max(count, 1)
        strays = p[j] - expected[i] - drifts[:, None] * (r[i] - middle_s)
        n = 2 * math.ceil(margin_s / _BIN_S) + 1
        bins = np.clip(np.round(strays / _BIN_S) + n // 2, -1, n).astype(np.int64) + 1
        bins += (n + 2) * np.arange(len(drifts))[:, None]
        counts = np.bincount(bins.ravel(), minlength=len(drifts) * (n + 2)).reshape(-1, n + 2)
        counts[:, [0, -1]] = 0
        density = np.convolve(counts.ravel(), np.hanning(7), "same").reshape(counts.shape)[:, 1:-1]
        matches = []
        for k in _peaks(density.max(axis=0), 0.6 * self.cycle_s / _BIN_S, n):
            extra, stray_s = float(drifts[np.argmax(density[:, k])]), (k - n // 2) * _BIN_S
            found = Line(line.lag_s + stray_s - extra * middle_s, line.drift + extra)
            matches.append(self.score(self.refined(found) if leeway else found))
        return matches

    def anywhere(self) -> list[Match]:
        """The best lines at any offset, from the cross-correlation of the intervals."""
        r, p = self.r, self.p
        span_s = min(r.span_s, p.span_s)
        count = math.ceil(MOST_DRIFT * span_s / (2 * _SMEAR_S) - 0.5)
        drifts = np.arange(-count, count + 1) * MOST_DRIFT / (count + 0.5)
        size = 1 << math.ceil(math.log2(((r.span_s * 1.01 + p.span_s) + 8) * _GRID_HZ))
        level_s = self.cycle_s
        p_known, p_new, p_level, p_square = _spectra(p.time_s, p, self._p_new, level_s, size)
        scores = np.empty((2, len(drifts), size), np.float32)
        for k, drift in enumerate(drifts):
            known, new, level, square = np.conj(
                _spectra(r.time_s * (1 + drift), r, self._r_new, level_s, size)
            )
            overlap = np.maximum(np.fft.irfft(known * p_known), 1.0)
            apart = np.fft.irfft(square * p_known + known * p_square - 2 * level * p_level)
            scores[0, k] = np.fft.irfft(new * p_new) / np.sqrt(overlap)
            scores[1, k] = (overlap > overlap.max() / 2) * overlap / (np.abs(apart) + 1e-9)
        matches, peaks = [], round(_PEAKS * math.sqrt(max(r.span_s, p.span_s) / span_s))
        for score in scores:
            for k in _peaks(score.max(axis=0), 0.5 * self.cycle_s * _GRID_HZ, peaks):
                drift, shift_s = float(drifts[np.argmax(score[:, k])]), k / _GRID_HZ
                shift_s -= size / _GRID_HZ if shift_s > p.span_s + 4 else 0
                line = Line(p.time_s[0] + shift_s - r.time_s[0] * (1 + drift), drift)
                matches += self.near(line, 0.4 * self.cycle_s, 2 * MOST_DRIFT / len(drifts))
        return matches


def _spectra(time_s: Floats, rhythm: Rhythm, new: Floats, level_s: float, size: int) -> Floats:
    """Of four series on a grid: where the interval is known, its innovation, it, and its square."""
    grid = time_s[0] + np.arange(int((time_s[-1] - time_s[0]) * _GRID_HZ)) / _GRID_HZ
    k = np.searchsorted(time_s, grid)
    level = np.clip(rhythm.interval_s[k] - level_s, -level_s, level_s)
    series = np.nan_to_num([np.isfinite(level), new[k], level, level**2])
    return np.asarray(np.fft.rfft(series, size))


def _peaks(score: Floats, apart: float, most: int) -> list[int]:
    """The places of the highest positive scores, more than `apart` from each other."""
    places: list[int] = []
    score, reach = score.copy(), math.ceil(apart)
    while len(places) < most and score[k := int(np.argmax(score))] > 0:
        places.append(k)
        score[max(k - reach, 0) : k + reach + 1] = 0
    return places
