"""Choosing the offset between two clocks among the lines that match, or saying why not."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ppg2ecg.common.matching import nearest
from ppg2ecg.errors import InputError
from ppg2ecg.signal.clocks.intervals import Rhythm, unpredicted
from ppg2ecg.signal.clocks.rhythm_match import Line, Match, Matcher

FEWEST_BEATS = 12
"""With fewer, two unrelated rhythms often match by chance."""
SURE_NATS = 5.0
"""The evidence that a match needs beyond the log of the number of offsets that were tried."""

_FEW_BEATS = 60
"""Under this many, a true match often has too little evidence, and a refusal says so."""
_WINDOW_S = 600.0
"""The offset is sought on this much of the shorter signal: crystals keep to a line that long."""
RIVAL_CYCLES = 4.5
"""How far round the best line, and round the stamps, every cycle is tried."""
_TIED = 2.5
"""A lead in merit of under this, over the root of the number of beats, may be chance."""
_LIKE_OVERLAP = 0.7
"""A rival must pair this share of the beats of the line with the most evidence."""
RIVAL_EVIDENCE = 0.5
"""A line far from the best is its rival if it has this share of its evidence."""
_STEADY_S = 0.008
"""If the intervals are predicted to within this, a pulse's own scatter can hide their pattern."""
_PLAIN_NATS_A_BEAT, _PLAIN_NATS = 0.35, 60.0
"""Innovations that correlate at 0.7 where the stamps say, or give this much evidence: no far
offset need be tried."""
_WHOLE_SHARE = 0.95
"""If a line with no drift holds this share of the pulses, no other drift need be tried."""
FIRM_SHARE = 0.8
"""A line that has little evidence counts only if it holds this share of the pulses."""
_GUESS_REACH_S = 20.0
"""A steady rhythm is also tried this far from where the two spans have one middle."""
_GUESS_OVERLAP, _GUESS_S = 0.7, 40.0
"""A guess must pair this share of the shorter signal, and this long: for a short time, any two
steady hearts keep step."""
_SLOW_BEATS, _SLOW_STRAY_S = 6, 0.013
"""Over this many beats breathing averages out. The delay in one body then stays within this
standard deviation of its line, while two hearts drift further apart."""


@dataclass(frozen=True)
class Hint:
    """What the stamps say: the lag from R peak to pulse is within these, at one of `at_s`."""

    least_s: float
    most_s: float
    at_s: tuple[float, ...]

    def anchor_s(self, line: Line) -> float | None:
        """The first of the times at which a line agrees."""
        return next((t for t in self.at_s if self.least_s <= line.lag_at(t) <= self.most_s), None)

    def allows(self, line: Line) -> bool:
        return self.anchor_s(line) is not None


@dataclass(frozen=True)
class Offset:
    """The chosen line.

    Attributes:
        span_s: The R times over which it was found.
        rests_on: "stamps" if the beats lock there but cannot tell it from other offsets, and
            "steady rhythm" if it is only the best of several.
        doubt_s: How far away the furthest line lies that the beats cannot tell from it.
    """

    line: Line
    span_s: tuple[float, float]
    rests_on: Literal["beats", "stamps", "stamps and beats", "steady rhythm"]
    doubt_s: float = 0.0


class TooSteadyError(InputError):
    """The beats lock, but at too many offsets. `guess` is the best, if they can be one heart's."""

    guess: Offset | None = None


def needed_nats(matcher: Matcher) -> float:
    """The evidence from which a line is sure, wherever it lies."""
    return SURE_NATS + math.log(len(matcher.r) + len(matcher.p))


def _locks(match: Match) -> bool:
    return match.locks and match.locked >= FEWEST_BEATS


def _span(matcher: Matcher, line: Line) -> tuple[float, float]:
    r_s = matcher.r.time_s[matcher.pairs(line)[0]]
    return float(r_s[0]), float(r_s[-1])


def tied(matches: list[Match]) -> list[Match]:
    """The best line, then those that it does not clearly beat, in merit and in evidence."""
    most = max(matches, key=lambda match: match.evidence)
    alike = [match for match in matches if match.seen >= _LIKE_OVERLAP * most.seen]
    alike.sort(key=lambda match: -match.merit)
    lead = _TIED / math.sqrt(alike[0].seen)
    return [m for m in alike if alike[0].merit - m.merit < lead or m is most]


def _near_stamps(matcher: Matcher, hint: Hint) -> list[Match]:
    line, reach_s = Line((hint.least_s + hint.most_s) / 2), RIVAL_CYCLES * matcher.cycle_s
    matches = [m for m in matcher.near(line, reach_s, leeway=0.0) if _locks(m)]
    if any(hint.allows(m.line) and m.share > _WHOLE_SHARE for m in matches):
        return matches
    return matches + [m for m in matcher.near(line, reach_s) if _locks(m)]


def _longest_lock(matcher: Matcher, line: Line) -> Rhythm:
    """The run of pulses that keeps best to a line, where lost samples end it."""
    expected_s, p = line(matcher.r.time_s), matcher.p
    on_line = np.abs(expected_s[nearest(expected_s, p.time_s)] - p.time_s) <= matcher.window_s
    total = np.cumsum(np.concatenate([[0], np.where(on_line, 1, -2) * matcher.seen(expected_s)]))
    stop = int(np.argmax(total - np.minimum.accumulate(total)))
    first = int(np.argmin(total[: stop + 1]))
    return Rhythm(p.time_s[first:stop], p.interval_s[first:stop])


def _slow_stray_s(matcher: Matcher, line: Line) -> float:
    i, j = matcher.pairs(line)
    stray_s = matcher.p.time_s[j] - line(matcher.r.time_s[i])
    return float(np.std(np.convolve(stray_s, np.ones(_SLOW_BEATS) / _SLOW_BEATS, "valid")))


def _guess(matcher: Matcher, locking: list[Match], sure: list[Match]) -> Offset | None:
    """The best of the lines on which the pulses keep step with a steady rhythm, if there is one."""
    r, p = matcher.r, matcher.p
    middle = Line(float(p.time_s[[0, -1]].mean() - r.time_s[[0, -1]].mean()))
    fewest = max(_GUESS_OVERLAP * min(len(r), len(p)), _GUESS_S / matcher.cycle_s)
    in_step = [
        m
        for m in locking + matcher.near(middle, _GUESS_REACH_S)
        if m.seen > fewest and m.share > FIRM_SHARE
        if m.evidence > SURE_NATS or _slow_stray_s(matcher, m.line) < _SLOW_STRAY_S
    ]
    if not (possible := in_step or sure):
        return None
    line = tied(possible)[0].line
    span_s = _span(matcher, line)
    apart_s = [abs(m.line.lag_at(span_s[0]) - line.lag_at(span_s[0])) for m in possible]
    return Offset(line, span_s, "steady rhythm", max(*apart_s, matcher.cycle_s))


def _choose(matcher: Matcher, hint: Hint | None, needed: float, whole: bool = True) -> Offset:
    stamped = _near_stamps(matcher, hint) if hint else []
    vouched = [m for m in stamped if hint and hint.allows(m.line)]
    for best in vouched:
        plain = best.shared > np.clip(_PLAIN_NATS_A_BEAT * best.seen, SURE_NATS, _PLAIN_NATS)
        if plain and best is tied(stamped)[0]:
            return Offset(best.line, _span(matcher, best.line), "stamps and beats")

    everywhere = matcher.anywhere()
    locking = stamped + [m for m in everywhere if _locks(m)]
    if sure := [m for m in locking if m.evidence > needed]:
        leader = tied(sure)[0]
        around = matcher.near(leader.line, (RIVAL_CYCLES + 2) * matcher.cycle_s, leeway=0.0)
        rivals = [m for m in locking if m.evidence > RIVAL_EVIDENCE * leader.evidence]
        equals = tied(rivals + vouched + [m for m in around if _locks(m)])
        if lines := [m.line for m in equals if hint and hint.allows(m.line)]:
            return Offset(lines[0], _span(matcher, lines[0]), "stamps and beats")
        span_s = _span(matcher, equals[0].line)
        lags_s = np.array([m.line.lag_at(sum(span_s) / 2) for m in equals])
        doubt_s = float(np.abs(lags_s - lags_s[0]).max())
        if doubt_s < RIVAL_CYCLES * matcher.cycle_s:
            return Offset(
                equals[0].line, span_s, "beats", doubt_s * (doubt_s > matcher.cycle_s / 2)
            )
    elif whole and everywhere:
        part = _longest_lock(matcher, max(everywhere, key=lambda m: m.evidence).line)
        if len(part) >= 3 * FEWEST_BEATS:
            try:
                return _choose(Matcher(matcher.r, part), None, 2 * needed, whole=False)
            except InputError:
                pass

    shorter = min(len(matcher.r), len(matcher.p))
    if vouched and (best := max(vouched, key=lambda m: m.merit)).share > FIRM_SHARE:
        confirmed = best.evidence > SURE_NATS
        return Offset(
            best.line, _span(matcher, best.line), "stamps and beats" if confirmed else "stamps"
        )
    firm = [m for m in locking if m.seen > shorter / 2 and m.share > FIRM_SHARE]
    steady = _steady(matcher.r)
    guess = _guess(matcher, locking, sure) if sure or steady else None
    refusal = _refusal(matcher, bool(sure or guess) or (len(firm) > 1 and steady))
    if isinstance(refusal, TooSteadyError):
        refusal.guess = guess
    raise refusal


def _steady(rhythm: Rhythm) -> bool:
    known_s = rhythm.interval_s[np.isfinite(rhythm.interval_s)]
    return len(known_s) > 1 and unpredicted(known_s) < _STEADY_S


def _refusal(matcher: Matcher, too_steady: bool) -> InputError:
    if too_steady:
        return TooSteadyError(
            "The heart's rhythm is too steady to fix the offset between the two clocks: the "
            "pulses fit the R peaks about as well at several offsets, and at none closely or for "
            "long enough. They may be from different people. Give a longer span, one in "
            "which the rate changes, or files whose time stamps agree."
        )
    rates = [60 / rhythm.cycle_s for rhythm in (matcher.p, matcher.r)]
    clean = min(len(matcher.p), len(matcher.r))
    few = f" Or {clean} clean beats are too few to tell: give a longer or a quieter span."
    return InputError(
        "The PPG and the ECG do not belong together: at no offset do the pulses "
        f"({rates[0]:.0f} bpm) repeat the rhythm of the R peaks ({rates[1]:.0f} bpm). They seem "
        "to be from different people, or from different times. Check that the files are not "
        "mixed up, that they overlap, and the sampling rate of each." + few * (clean < _FEW_BEATS)
    )


def _windows(rhythm: Rhythm) -> list[Rhythm]:
    """The first, the middle and the last window that is rich in clean beats."""
    count = math.ceil(rhythm.span_s / _WINDOW_S)
    edges = np.linspace(rhythm.time_s[0], rhythm.time_s[-1] + 1, count + 1)
    windows = [rhythm.between(*edges[k : k + 2]) for k in range(count)]
    rich = [w for w in windows if len(w) >= max(max(map(len, windows)) / 2, FEWEST_BEATS)]
    return [rich[k] for k in sorted({0, len(rich) // 2, len(rich) - 1})] if rich else [rhythm]


def find_offset(r: Rhythm, p: Rhythm, hint: Hint | None, reach_s: float = math.inf) -> Offset:
    """Find the line that takes R peaks onto their pulses, at most `reach_s` from no offset.

    With no such limit, a rhythm that is too steady to fix the line gets the best guess.

    Raises:
        InputError: If there is no such guess, or the two rhythms are not the same.
    """
    refusals = []
    ecg_shorter = r.span_s < p.span_s
    for window in _windows(r if ecg_shorter else p):
        other = (p if ecg_shorter else r).between(*window.time_s[[0, -1]] + [-reach_s, reach_s])
        if len(other) < FEWEST_BEATS:
            other = p if ecg_shorter else r
        matcher = Matcher(window, other) if ecg_shorter else Matcher(other, window)
        try:
            return _choose(matcher, hint, needed_nats(matcher))
        except InputError as refusal:
            refusals.append(refusal)
    guesses = [x.guess for x in refusals if isinstance(x, TooSteadyError) and x.guess]
    if len(guesses) == len(refusals) and math.isinf(reach_s):
        return guesses[0]
    raise max(refusals, key=lambda refusal: isinstance(refusal, TooSteadyError))
