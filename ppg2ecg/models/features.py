"""What a model sees of each pulse: its DCT coefficients, size and rhythm, and its neighbours'.

Nothing here depends on the PPG's gain, offset or sampling rate. The columns are part of the model
file's format: a model's weights mean nothing once they change.
"""

from dataclasses import dataclass

import numpy as np

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints
from ppg2ecg.common.jit import kernel
from ppg2ecg.signal.clocks.monitors import MonitorDelays
from ppg2ecg.signal.moving import Window
from ppg2ecg.signal.ppg.waveform import RATE, Waveform, cubic

_BEHIND_S, _AHEAD_S = 6.0, 4.0
BEHIND_S, AHEAD_S = 2 * _BEHIND_S + 4, 2 * _AHEAD_S + 1

LEAST_QUALITY = 0.25
"""A pulse of lower quality is neither learnt from nor drawn."""

# Each group's width, and the least spread that its columns are credited with in a fit.
_GROUPS = {
    "upstroke": (12, 0.01),  # DCT of the half second round the upstroke
    "cycle": (10, 0.01),  # DCT of the whole cycle, scaled in time
    "surround": (14, 0.02),  # DCT of 1.2 s, at the neighbours' scale
    "usual_upstroke": (8, 0.005),
    "adjacent_upstrokes": (10, 0.01),
    "size": (12, 0.01),  # height and baseline, of this pulse and two either side
    "rhythm": (11, 0.004),
    "rate": (2, 0.004),
}
_EDGES = np.cumsum([0, *(width for width, _ in _GROUPS.values())])
COLUMNS = {name: slice(*map(int, _EDGES[i : i + 2])) for i, name in enumerate(_GROUPS)}
N_FEATURES = int(_EDGES[-1])
LEAST_SPREAD = np.concatenate([np.full(width, least) for width, least in _GROUPS.values()])
SHAPE_COLUMNS = slice(0, COLUMNS["adjacent_upstrokes"].stop)

_UPSTROKE_S = np.linspace(-0.22, 0.3, 18)
_SURROUND_S = np.linspace(-0.6, 0.6, 24)
_CYCLE = np.linspace(-0.3, 0.7, 20)


@dataclass(frozen=True, eq=False)
class Pulses:
    """Pulses with their features.

    Attributes:
        features: Shape (n_pulses, N_FEATURES).
        period_s: The median interval round each pulse.
        scatter: The median departure of those intervals from it, as a share.
        premature: Whether the pulse train says so.
        monitor: What a bedside monitor adds to each one's delay.
    """

    beats: Beats
    upstroke_s: Floats
    features: Floats
    period_s: Floats
    scatter: Floats
    premature: Bools
    monitor: MonitorDelays

    def __len__(self) -> int:
        return len(self.upstroke_s)


def with_shapes_shuffled(features: Floats) -> Floats:
    """Deal the pulses' shapes out at random, leaving each its size and rhythm."""
    shuffled = features.copy()
    shuffled[:, SHAPE_COLUMNS] = np.random.default_rng(0).permutation(features[:, SHAPE_COLUMNS])
    return shuffled


def dct_basis(length: int, first: int, stop: int) -> Floats:
    """Columns `first` to `stop` of the orthonormal DCT-II, shape (length, stop - first)."""
    order = np.arange(first, stop)
    cosines = np.cos(np.pi / length * np.outer(np.arange(length) + 0.5, order))
    return np.asarray(cosines * np.sqrt(np.where(order == 0, 1, 2) / length))


@kernel
def _sample(y: Floats, centre: Floats, unit: Floats, offsets: Floats, out: Floats) -> None:
    """Cubic interpolation at offsets that lead outwards. From a gap on, the last value is held."""
    for k in range(len(centre)):
        held, live = y[int(centre[k] + 0.5)], True
        for j in range(len(offsets)):
            place = centre[k] + unit[k] * offsets[j]
            live = live and 1 <= place < len(y) - 2
            if live:
                i = int(place)
                value = cubic(y[i - 1], y[i], y[i + 1], y[i + 2], place - i)
                live = value == value
                held = value if live else held
            out[k, j] = held


def _windows(y: Floats, centre: Floats, unit: Floats, offsets: Floats) -> Floats:
    """Sample round each centre. Past a gap, the last value on this side of it is held."""
    sides = offsets[offsets < 0][::-1].copy(), offsets[offsets >= 0]
    before, after = (np.empty((len(centre), len(side))) for side in sides)
    _sample(np.ascontiguousarray(y), centre, unit, sides[0], before)
    _sample(np.ascontiguousarray(y), centre, unit, sides[1], after)
    return np.hstack([before[:, ::-1], after])


def _standardise(rows: Floats) -> tuple[Floats, Floats]:
    """Give each row zero mean and unit variance, in place, and return the two that it had."""
    mean, spread = rows.mean(axis=1), rows.std(axis=1) + 1e-150
    rows -= mean[:, None]
    rows /= spread[:, None]
    return mean, spread


def _medians(index: Ints, values: Floats) -> Floats:
    """The median of the known values round each pulse."""
    return Window(index / RATE, -_BEHIND_S, _AHEAD_S).median(values)


def means(index: Ints, rows: Floats, weights: Floats, behind_s: float, ahead_s: float) -> Floats:
    """The weighted mean of the rows round each pulse. `index` is its sample of the waveform."""
    around = Window(index / RATE, -behind_s, ahead_s)
    edges = np.column_stack([around.low, around.high]).ravel()
    weighted = np.zeros((len(rows) + 1, rows.shape[1] + 1))
    weighted[:-1] = np.column_stack([rows * weights[:, None], weights])
    totals = np.add.reduceat(weighted, edges)[::2]
    return np.asarray(totals[:, :-1] / totals[:, -1:])


def _adjacent(index: Ints, lag: int) -> Ints:
    """Each pulse's neighbour `lag` beats on, or the pulse itself where none is near."""
    own = np.arange(len(index))
    other = own + lag
    other = np.where((other >= 0) & (other < len(index)), other, own)
    return np.where(np.abs(index[other] - index) <= _AHEAD_S * RATE, other, own)


def describe(waveform: Waveform, beats: Beats, monitor: MonitorDelays) -> Pulses:
    """Compute the features of a waveform's pulses."""
    assert beats.upstroke_s is not None
    y, centre = waveform.values, beats.upstroke_s * RATE - waveform.first
    index, second = np.rint(centre).astype(np.int64), np.full(len(centre), float(RATE))
    weights = beats.quality + 0.01
    near = {lag: _adjacent(index, lag) for lag in range(-3, 5)}

    intervals = np.log(beats.intervals_s)
    log_period = np.nan_to_num(_medians(index, intervals))
    early = np.nan_to_num(intervals - log_period)
    scatter = _medians(index, np.abs(early))
    early = np.clip(early, -0.6, 0.6)

    upstroke = _windows(y, centre, second, _UPSTROKE_S)
    level, height = _standardise(upstroke)
    upstroke = upstroke @ dct_basis(len(_UPSTROKE_S), 1, 13)
    usual_height = _medians(index, height)
    cycle = _windows(y, centre, np.exp(log_period) * RATE, _CYCLE)
    cycle -= np.outer(cycle[:, -1] - cycle[:, 0], np.linspace(0, 1, len(_CYCLE)))
    _standardise(cycle)
    surround = (_windows(y, centre, second, _SURROUND_S) - level[:, None]) / usual_height[:, None]
    usual = means(index, np.column_stack([level, upstroke[:, :8]]), weights, _BEHIND_S, _AHEAD_S)
    size = np.clip(np.log(height / usual_height), -1.5, 1)
    baseline = np.clip((level - usual[:, 0]) / usual_height, -3, 3)
    recent = means(index, (log_period + early)[:, None], weights, 2.0, 2.0)

    features = np.column_stack(
        [
            upstroke,
            cycle @ dct_basis(len(_CYCLE), 1, 11),
            np.clip(surround, -6, 6) @ dct_basis(len(_SURROUND_S), 0, 14),
            usual[:, 1:],
            *(upstroke[near[lag], :5] for lag in (-1, 1)),
            *(x[near[lag]] for x in (size, baseline) for lag in range(-2, 3)),
            np.minimum(size, 0),
            size**2,
            *(early[near[lag]] for lag in range(-3, 4)),
            *(np.minimum(early[near[lag]], 0) for lag in (-1, 0, 1)),
            early**2,
            log_period,
            recent,
        ]
    )
    premature = np.asarray(beats.label == "premature")
    return Pulses(
        beats, beats.upstroke_s, features, np.exp(log_period), scatter, premature, monitor
    )
