"""DistancePPG's maximum-ratio combining (Kumar, Veeraraghavan and Sabharwal)."""

import itertools

import numpy as np

from ppg2ecg.common.arrays import Floats
from rppg.methods.base import RATES_HZ, Estimate, band, power_spectra, ratio
from rppg.parts import Part
from rppg.regions.blocks import EPOCH_S

_BAND_HZ = (0.5, 5.0)
_LARGEST_SWING = 8.0  # Levels of 255. A pulse spans one or two.
_NEAR_HZ = 0.2  # Either side of the rate: the width of a peak in one epoch.
_LEAP_HZ = 24 / 60  # From the usual coarse rate, beyond which a new one is a mistake.
_HISTORY = 4  # Epochs.
_SHORTEST_EPOCH_S = 4.0
_LEAST_GOODNESS = 0.5  # That is -3 dB. Below it, the goodness overstates a block's SNR.
_LEAST_KEPT = 0.75  # Of the total weight. In a poor video the pulse is in the sum of faint blocks.


def goodness(blocks: Floats, fs: float, rate_hz: float) -> Floats:
    """Each column's power round the pulse rate over the rest of its power in the pass band."""
    hz, power = power_spectra(blocks, fs)
    inside, near = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1]), np.abs(hz - rate_hz) <= _NEAR_HZ
    return ratio(power[near].sum(axis=0), power[inside & ~near].sum(axis=0))


def _epochs(part: Part) -> list[slice]:
    """The tracker's epochs, with a scrap at either end joined to its neighbour."""
    epoch = (part.start_s + np.arange(len(part)) / part.fs) // EPOCH_S
    cuts = np.flatnonzero(np.diff(epoch)) + 1
    cuts = cuts[np.minimum(cuts, len(part) - cuts) >= _SHORTEST_EPOCH_S * part.fs]
    return [slice(a, b) for a, b in itertools.pairwise([0, *cuts, len(part)])]


def distanceppg(part: Part) -> Estimate:
    """In each epoch, weigh the green of each block by its goodness at a coarse pulse rate.

    Blocks that were not tracked throughout, that swing too far, or whose goodness is very low, are
    rejected.

    Departures: our copy of the paper has lost its numbers, so these are ours: a band of 0.5-5 Hz,
    a swing of 8 levels, 0.2 Hz round the rate, and 24 bpm for a leap of the coarse rate. The least
    goodness, -3 dB, is read from the line in his plot of goodness against SNR. Where every block
    swings too far, the calmer half is kept, and none is rejected for its goodness where that
    would lose over a quarter of the weight. Weights sum to 1 in each epoch.
    """
    blocks = -band(part.green, part.fs, _BAND_HZ)
    pulse, total = np.zeros(len(part)), np.zeros(blocks.shape[1])
    history: list[float] = []
    for epoch in _epochs(part):
        swing = np.ptp(blocks[epoch], axis=0)
        tracked = part.seen[epoch].mean(axis=0) >= min(0.98, part.seen[epoch].mean(axis=0).max())
        kept = tracked & (swing < _LARGEST_SWING)
        kept = kept if kept.any() else tracked & (swing <= np.median(swing[tracked]))
        hz, power = power_spectra(blocks[epoch] @ kept, part.fs)
        rate = hz[np.argmax(power * ((hz >= RATES_HZ[0]) & (hz <= RATES_HZ[1])))]
        usual = np.median(history[-_HISTORY:]) if len(history) >= _HISTORY else rate
        history.append(rate)
        weights = kept * goodness(
            blocks[epoch], part.fs, usual if abs(rate - usual) > _LEAP_HZ else rate
        )
        good = weights * (weights >= _LEAST_GOODNESS)
        weights = good if good.sum() >= _LEAST_KEPT * weights.sum() else weights
        weights = ratio(weights, weights.sum())
        pulse[epoch] = blocks[epoch] @ weights
        total += weights
    return Estimate(pulse / part.green.mean(), total)
