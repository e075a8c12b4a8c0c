"""Small neural networks that judge each pulse, and then the piece by what its pulses showed.

Two layers see one pulse at a time. Their outputs are pooled over the piece in two ways: the mean,
for what most pulses do, and the fourth-power mean, for what a single one does. Two more layers
see those beside the piece's summary. scikit-learn has no network that pools over a set, and this
one is too small to be worth a deep learning library.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from ppg2ecg.common.arrays import Floats, Ints, Singles
from ppg2ecg.diagnosis.features.beats import BEAT_WIDTH, SHAPE_WIDTH, SUMMARY_WIDTH, BeatFeatures

# The settings were chosen by cross-validation over the patients of Liu et al.'s six rhythms.
_VIEWS = (
    (BEAT_WIDTH, SUMMARY_WIDTH),
    (BEAT_WIDTH, 0),
    (BEAT_WIDTH - SHAPE_WIDTH, 0),
)
"""How many features of a pulse and of the summary each network sees. Networks that see different
things are misled by different patients, so their mean is better than any of them."""
_PULSE_UNITS, _PIECE_UNITS = 64, 96
_EPOCHS, _STEPS, _BATCH = 12, (120, 2000), 96
"""Passes over the pieces, the bounds on the steps that they make, and the pieces in a step."""
_LEARNING_RATE, _WARM_UP, _WEIGHT_DECAY = 4e-3, 0.1, 0.1
_NOISE, _DROPOUT, _LABEL_SMOOTHING = 0.4, 0.2, 0.05
"""Against learning patients by heart. The noise is in standard deviations of each feature."""
_FARTHEST = 5.0
"""Features are held within this many standard deviations."""
_SUBJECT_POWER, _CLASS_POWER = 0.5, 0.25
"""A subject's pieces of a class weigh their number to the first power, and a whole class its
number to the second, so that neither a long recording nor a common class drowns the others."""
_SPARE_ROWS = 4000
"""Noise is drawn once, with this many rows to spare, and each step reads it from a random row."""


def shapes(n_classes: int) -> dict[str, tuple[int, ...]]:
    """The shape of each array of `Networks`. A layer's last row is its bias."""
    count, width = len(_VIEWS), BEAT_WIDTH + SUMMARY_WIDTH
    return {
        "centre": (width,),
        "scale": (width,),
        "first": (count, BEAT_WIDTH + 1, _PULSE_UNITS),
        "second": (count, _PULSE_UNITS + 1, _PULSE_UNITS),
        "third": (count, 2 * _PULSE_UNITS + SUMMARY_WIDTH + 1, _PIECE_UNITS),
        "last": (count, _PIECE_UNITS + 1, n_classes),
    }


class _Batch(NamedTuple):
    """Pieces: all their pulses in rows, their summaries, and their numbers of pulses."""

    beats: Singles
    summaries: Singles
    counts: Ints

    def select(self, pieces: Ints) -> "_Batch":
        counts = self.counts[pieces]
        shift = np.cumsum(self.counts)[pieces] - np.cumsum(counts)
        rows = np.repeat(shift, counts) + np.arange(counts.sum())
        return _Batch(self.beats[rows], self.summaries[pieces], counts)


@dataclass(frozen=True, eq=False)
class Networks:
    """The networks' weights.

    Attributes:
        centre, scale: What standardises the features of a pulse, and then of the summary.
        first, second, third, last: Each network's layers; see `shapes`.
    """

    centre: Singles
    scale: Singles
    first: Singles
    second: Singles
    third: Singles
    last: Singles

    def scores(self, groups: Sequence[NDArray[Any]], n_classes: int) -> Floats:
        """Each piece's scores, which add up to 1: the networks' geometric mean."""
        (pieces,) = groups
        total = np.zeros((len(pieces), n_classes))
        for start in range(0, len(pieces), _BATCH):
            batch = _standardised(_joined(pieces[start : start + _BATCH]), self.centre, self.scale)
            for layers in zip(self.first, self.second, self.third, self.last, strict=True):
                total[start : start + _BATCH] += log_softmax(_forward(layers, batch)[-1], axis=1)
        return np.asarray(softmax(total / len(self.first), axis=1))


def fit_networks(pieces: NDArray[Any], truth: Ints, subjects: Ints, n_classes: int) -> Networks:
    """Learn from an array of `BeatFeatures`. The same pieces always give the same weights."""
    raw = _joined(pieces)
    centre = np.concatenate([x.mean(axis=0, dtype=np.float64) for x in raw[:2]]).astype(np.float32)
    scale = np.concatenate([x.std(axis=0) for x in raw[:2]]) + np.float32(1e-3)
    batch, chance = _standardised(raw, centre, scale), _chances(truth, subjects)
    targets = np.eye(n_classes, dtype=np.float32)[truth] * (1 - _LABEL_SMOOTHING)
    targets += _LABEL_SMOOTHING / n_classes
    stacks = [np.zeros(shape, np.float32) for shape in list(shapes(n_classes).values())[2:]]
    for k, (beat_width, summary_width) in enumerate(_VIEWS):
        seen = _Batch(batch.beats[:, :beat_width], batch.summaries[:, :summary_width], batch.counts)
        for stack, layer in zip(stacks, _learn(seen, targets, chance, seed=k), strict=True):
            stack[k, : len(layer) - 1], stack[k, -1] = layer[:-1], layer[-1]
    return Networks(centre, scale, *stacks)


def _joined(pieces: Sequence[BeatFeatures] | NDArray[Any]) -> _Batch:
    beats, summaries = zip(*pieces, strict=True)
    return _Batch(np.vstack(beats), np.array(summaries), np.array([len(x) for x in beats]))


def _standardised(batch: _Batch, centre: Singles, scale: Singles) -> _Batch:
    """Standardise in place, since a large cohort's pulses fill a hundred megabytes."""
    for x, part in zip(batch[:2], (slice(BEAT_WIDTH), slice(BEAT_WIDTH, None)), strict=True):
        x -= centre[part]
        x /= scale[part]
        x.clip(-_FARTHEST, _FARTHEST, out=x)
    return batch


def _chances(truth: Ints, subjects: Ints) -> Floats:
    """How likely each piece is to be drawn."""
    cell = subjects * (truth.max() + 1) + truth
    weight = np.bincount(cell)[cell] ** (_SUBJECT_POWER - 1)
    weight *= np.bincount(truth)[truth] ** _CLASS_POWER / np.bincount(truth, weight)[truth]
    return np.asarray(weight / weight.sum())


def _layer(x: Singles, weights: Singles) -> Singles:
    out = x @ weights[:-1]
    out += weights[-1]
    return out


def _forward(layers: Sequence[Singles], batch: _Batch, kept: Singles | int = 1) -> list[Singles]:
    """Each layer's input, and last the log odds. `kept` is the dropout of the third's input."""
    first = np.maximum(_layer(batch.beats, layers[0]), 0)
    second = np.maximum(_layer(first, layers[1]), 0)
    mean = np.repeat(np.diag(1 / batch.counts.astype(np.float32)), batch.counts, axis=1)
    peak = np.sqrt(np.sqrt(mean @ np.square(np.square(second)) + 1e-6))
    pooled = np.hstack([mean @ second, peak, batch.summaries]) * kept
    third = np.maximum(_layer(pooled, layers[2]), 0)
    return [first, second, peak, pooled, third, _layer(third, layers[3])]


def _gradients(
    layers: Sequence[Singles], batch: _Batch, kept: Singles, targets: Singles
) -> list[Singles]:
    """The gradient of the mean cross-entropy by each layer."""
    first, second, peak, pooled, third, odds = _forward(layers, batch, kept)
    by_odds = (softmax(odds, axis=1) - targets) / len(odds)
    by_third = by_odds @ layers[3][:-1].T * (third > 0)
    by_pooled = by_third @ layers[2][:-1].T * kept / batch.counts[:, None].astype(np.float32)
    by_mean, by_peak = np.hsplit(by_pooled[:, : 2 * _PULSE_UNITS], 2)
    by_second = (by_peak / (peak * peak * peak)).repeat(batch.counts, axis=0) * second
    by_second *= np.square(second)
    by_second += by_mean.repeat(batch.counts, axis=0) * (second > 0)
    by_first = by_second @ layers[1][:-1].T * (first > 0)
    pairs = (batch.beats, by_first), (first, by_second), (pooled, by_third), (third, by_odds)
    return [np.vstack([x.T @ slope, slope.sum(axis=0)]) for x, slope in pairs]


def _learn(pieces: _Batch, targets: Singles, chance: Floats, seed: int) -> list[Singles]:
    """Train one network by Adam with weight decay (Loshchilov and Hutter)."""
    rng = np.random.default_rng(seed)
    beat_width, summary_width = pieces.beats.shape[1], pieces.summaries.shape[1]
    inputs = beat_width, _PULSE_UNITS, 2 * _PULSE_UNITS + summary_width, _PIECE_UNITS
    outputs = _PULSE_UNITS, _PULSE_UNITS, _PIECE_UNITS, targets.shape[1]
    layers = [
        np.vstack([rng.normal(0, n**-0.5, (n, m)), np.zeros(m)]).astype(np.float32)
        for n, m in zip(inputs, outputs, strict=True)
    ]
    size = min(_BATCH, len(targets))
    steps = int(np.clip(_EPOCHS * len(targets) // size, *_STEPS))
    rows = _SPARE_ROWS + size * int(pieces.counts.max())
    noise = _NOISE * rng.standard_normal((rows, beat_width), np.float32)
    kept = (rng.random((_SPARE_ROWS + size, inputs[2])) > _DROPOUT).astype(np.float32)
    kept /= 1 - _DROPOUT
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step, drawn in enumerate(rng.choice(len(targets), (steps, size), p=chance), start=1):
        batch, (a, b) = pieces.select(drawn), rng.integers(_SPARE_ROWS, size=2)
        batch.beats[:] += noise[a : a + len(batch.beats)]
        batch.summaries[:] += noise[b : b + size, :summary_width]
        gradients = _gradients(layers, batch, kept[b : b + size], targets[drawn])
        done = step / (steps + 1)
        rate = _LEARNING_RATE * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
        for layer, gradient, mean, square in zip(layers, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            spread = np.sqrt(square / (1 - 0.99**step)) + 1e-8
            layer -= rate * (mean / spread + _WEIGHT_DECAY * layer)
            # The mean of a silent unit would decay into subnormal numbers, which are slow.
            mean[np.abs(mean) < 1e-20] = 0
    return layers
