"""Which deflection of each QRS complex is its "R peak", and when that is, finer than a sample."""

import numpy as np

from ppg2ecg.common.arrays import Floats, Ints
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.ecg.neighbours import filtered_excerpts, neighbours, window_share
from ppg2ecg.signal.moving import window_median

_SEARCH_S = 0.08
"""The peak lies this near the middle of even a wide complex."""
_SMOOTHING_S = 0.008
_BASELINE_S = 0.1
_VOTE_REACH_S = 20.0
_FIRST_DEFLECTION_WINS = 0.27
"""Unless the second is 1.3 times as tall: the log of that."""
_BIPHASIC = 0.25
"""A complex has a clear order if the opposite lobe on one side of its tallest deflection exceeds
that on the other by this share of the deflection."""
_SECOND_KIND = 0.25
"""The share of the beats nearby from which those of the opposite order are a kind of their own."""
_DECIDED = 0.15
"""Such a kind overrules the others only with a vote this clear."""
_OUTSIDE = 0.3
"""Where the envelope is under this share of its peak, a deflection is a dip beside the complex."""
_OFF_CENTRE_S = 0.06
"""A deflection this far from the middle of the complex is hardly part of it."""
_OUTVOTED = 1.0
"""A beat follows its own vote if that differs from the verdict by more: a factor e in heights."""


def main_deflections(
    ecg: Floats, envelope: Floats, at: Ints, bounds: Ints, fs: float, one_polarity: bool
) -> tuple[Floats, Floats]:
    """Return the position of each complex's R peak in samples, and its taller deflection's height.

    Beats vote on whether the upward or the downward deflection is meant. Where complexes that go
    up and then down mix with those that go down and then up, as in bigeminy, each kind votes alone.
    """
    waves = _smoothed(ecg, at, bounds, fs)
    tops = np.zeros((2, 3, len(at)))
    _tops(waves, 1.0, tops[0])
    _tops(waves, -1.0, tops[1])
    (up_at, up, up_lobe), (down_at, down, down_lobe) = tops
    for offset, height in ((up_at, up), (down_at, down)):
        there = envelope.take(at + np.rint(offset).astype(np.int64), mode="clip")
        height *= np.minimum(there / (_OUTSIDE * envelope[at]), 1) ** 2
        height += 1e-300
    up, down = np.maximum(up, 0.01 * down), np.maximum(down, 0.01 * up)
    vote = np.log(up / down) + _FIRST_DEFLECTION_WINS * np.sign(down_at - up_at)
    reach = len(ecg) if one_polarity else _VOTE_REACH_S * fs
    verdict = _median_vote(vote, at, reach)
    order = np.where(up >= down, up_lobe, -down_lobe) / np.maximum(up, down)
    for sign in (1, -1):
        kind = sign * order > _BIPHASIC
        mixed = window_share(sign * order < -_BIPHASIC, *neighbours(at, reach)) > _SECOND_KIND
        if (kind & mixed).any():
            own = _median_vote(vote[kind], at[kind], reach)
            verdict[kind] = np.where(mixed[kind] & (np.abs(own) > _DECIDED), own, verdict[kind])
    off_centre = np.abs(np.where(verdict >= 0, up_at, down_at)) > _OFF_CENTRE_S * fs
    dissents = (vote * verdict < 0) & (off_centre | (np.abs(vote - verdict) > _OUTVOTED))
    return at + np.where((verdict >= 0) ^ dissents, up_at, down_at), np.maximum(up, down)


def _median_vote(vote: Floats, at: Ints, reach: float) -> Floats:
    if len(at) and at[-1] - at[0] <= reach:
        return np.full(len(at), np.median(vote))
    near = neighbours(at, reach)
    return (window_median(vote, *near) - window_median(-vote, *near)) / 2


def _smoothed(ecg: Floats, at: Ints, bounds: Ints, fs: float) -> Floats:
    """Return a row a complex, smoothed and less its running mean."""
    reach, wide = round(_SEARCH_S * fs) + 1, round(_BASELINE_S * fs)
    lag = np.arange(-reach - wide, reach + wide + 1)[:, None] - np.arange(-reach, reach + 1)
    taps = np.exp(-0.5 * (lag / (_SMOOTHING_S * fs)) ** 2)
    taps = taps / taps.sum(axis=0) - (np.abs(lag) <= wide) / (2 * wide + 1)
    return filtered_excerpts(ecg, at - reach - wide, bounds, taps)


@kernel
def _tops(waves: Floats, sign: float, out: Floats) -> None:
    """Find the highest peak above zero in each row of `sign * waves`.

    `out` gets its offset from the middle, its height, and how much deeper the row falls after it
    than before it.
    """
    width = waves.shape[1]
    for beat in range(len(waves)):
        deepest = before = after = 0.0
        for i in range(1, width - 1):
            here = sign * waves[beat, i]
            rise, fall = here - sign * waves[beat, i - 1], here - sign * waves[beat, i + 1]
            deepest = -here if -here > deepest else deepest
            after = -here if -here > after else after
            if rise > 0 and fall >= 0:
                shift = 0.5 * (rise - fall) / (rise + fall)
                peak = here + 0.25 * (rise - fall) * shift
                if peak > out[1, beat] * (1 + 1e-9):
                    out[0, beat] = i + shift - width // 2
                    out[1, beat] = peak
                    before = deepest
                    after = 0.0
        out[2, beat] = after - before
