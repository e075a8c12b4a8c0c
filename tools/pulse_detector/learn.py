"""Learn the pulse detector's weights: python tools/pulse_detector/learn.py

The examples are simulated pulses, and the records in $PPG2ECG_DATA/alarms, from the PhysioNet/CinC
Challenge 2015 (Clifford et al., Open Data Commons Attribution licence). There an algorithm labels
the rises by the ECG's R peaks. Every third record is left out, and the last minute of each, which
holds the alarm, so that the benchmarks can score on them.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import simulated
from numpy.random import Generator
from sklearn.neural_network import MLPClassifier

import ppg2ecg
from ppg2ecg._util.arrays import Bools, Floats
from ppg2ecg._util.matching import nearest
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.signal.ppg import rises, upstrokes
from ppg2ecg.signal.ppg.polarity import turn_upright
from ppg2ecg.signal.ppg.pulses import SMOOTHING_S
from ppg2ecg.signal.ppg.waveform import RATE, slope, standardize

LEARNED_S = 240
N_SIMULATED, N_WITHOUT_PULSE = 4000, 120
HIDDEN = (48, 16)
LEARNING_RATES = [3e-3] * 4 + [1e-3] * 3 + [2e-4] * 2
"""One for each epoch."""
SAME_BEAT_S = (-0.11, 0.13)
"""Where a pulse may lie around its expected time. A weak one comes late."""
AGREEING, DISAGREEING = 0.8, 0.55
"""Shares of the strong rises that follow an R peak, in a clean PPG and in a disturbed one."""


class Example(NamedTuple):
    """The rises of one waveform, which of them are pulses, and which labels are used."""

    padded: Floats
    found: rises.Rises
    is_pulse: Bools
    used: Bools


def labelled(y: Floats, true_s: Floats) -> Example:
    rise = slope(y, SMOOTHING_S)
    found = rises.find_rises(rise)
    is_pulse = np.zeros(len(found.sample), bool)
    for low, high in np.searchsorted(found.sample / RATE, true_s[:, None] + SAME_BEAT_S):
        if high > low:
            is_pulse[low + found.size[low:high].argmax()] = True
    return Example(rises.pad(rise), found, is_pulse, np.ones(len(is_pulse), bool))


def delay_s(r_s: Floats, pulse_s: Floats) -> float:
    """The most common time from an R peak to a pulse. Monitors add up to a second."""
    before = np.searchsorted(r_s, pulse_s)[:, None] - np.arange(1, 6)
    delays, grid = (pulse_s[:, None] - r_s[before])[before >= 0], np.arange(0, 1.6, 0.01)
    votes = np.exp(-0.5 * ((delays[delays < 1.8, None] - grid) / 0.025) ** 2).sum(axis=0)
    return grid[np.argmax(votes * (1 - 0.03 * grid))]


def mean_around(time_s: Floats, event_s: Floats, values: Floats | Bools, reach_s: float) -> Floats:
    running = np.r_[0, np.cumsum(values)]
    low, high = np.searchsorted(event_s, [time_s - reach_s, time_s + reach_s])
    return (running[high] - running[low]) / np.maximum(high - low, 1)


def recorded(path: Path, rng: Generator) -> Iterator[Example]:
    """A record as it is, and its first half at another speed through another sensor.

    Where movement hides the pulse, the strong rises count as pulses. The detector then gives
    pulses of low quality there, and nobody takes the span for a pause of the heart.
    """
    recording = ppg2ecg.read(path, end=LEARNED_S)
    y = turn_upright(standardize(recording.ppg.values, recording.ppg.fs))[0].values
    peaks = ppg2ecg.detect_r_peaks(recording.ecg.values, recording.ecg.fs)
    found = rises.find_rises(slope(y, SMOOTHING_S))
    strong_s = found.sample[rises.strong(found)] / RATE
    if min(len(peaks), len(strong_s)) < 20:
        return
    true_s = peaks.time_s + delay_s(peaks.time_s, strong_s)
    follows_r = np.abs(true_s[nearest(true_s, strong_s)] - strong_s) < 0.1
    versions = [(y, 1.0)]
    if np.isfinite(y).all():
        speed = rng.uniform(0.88, 1.3)
        other = np.interp(np.arange(0, len(y) / 2, speed), np.arange(len(y)), y - np.median(y))
        other /= np.ptp(np.percentile(other, [3, 97]))
        versions.append((simulated.through_a_sensor(rng, other), speed))
    for values, speed in versions:
        example = labelled(values, true_s / speed)
        time_s = example.found.sample / RATE * speed
        clean_ecg = mean_around(time_s, true_s, peaks.quality >= GOOD_QUALITY, 2.0) == 1
        share = mean_around(time_s, strong_s, follows_r, 5.0)
        moving = example.found.usual > 0.3 * np.median(example.found.usual)
        disturbed = (share < DISAGREEING) & moving & (speed == 1) & (follows_r.mean() > 0.3)
        # The pulse of a ventricular beat can come later than any other, so that is left open.
        latest_s = true_s[np.maximum(np.searchsorted(true_s, time_s) - 1, 0)]
        pulse_s = np.r_[-np.inf, time_s[example.is_pulse]]
        unmatched = np.abs(pulse_s[np.searchsorted(pulse_s, time_s) - 1] - latest_s) > 0.15
        late = unmatched & (time_s - latest_s < 0.3) & ~example.is_pulse
        yield example._replace(
            is_pulse=np.where(disturbed, rises.strong(example.found), example.is_pulse),
            used=clean_ecg & ((share >= AGREEING) & ~late | disturbed),
        )


def examples() -> Iterator[Example]:
    rng = np.random.default_rng(0)
    for i, path in enumerate(sorted(Path(os.environ["PPG2ECG_DATA"], "alarms").glob("*.hea"))):
        if i % 3 != 2:
            yield from recorded(path, rng)
    for _ in range(N_SIMULATED):
        x, true_s = simulated.pulse(rng)
        yield labelled(standardize(x, simulated.FS).values, true_s)
    for _ in range(N_WITHOUT_PULSE):
        yield labelled(standardize(simulated.no_pulse(rng), simulated.FS).values, np.empty(0))


def learn(x: Floats, is_pulse: Bools, used: Bools) -> tuple[list[Floats], Bools]:
    """One network's layers, with the scaling folded into the first, and its verdict on each row."""
    mean, spread = x.mean(axis=0), x.std(axis=0)
    x = (x - mean) / spread
    network = MLPClassifier(HIDDEN, batch_size=512, alpha=0.05, random_state=0)
    rows, labels = x[used], is_pulse[used]
    for rate in LEARNING_RATES:
        network.learning_rate_init = rate
        vars(network).pop("_optimizer", None)  # It would keep the last rate.
        network.partial_fit(rows, labels, classes=[False, True])
    weights, biases = list(network.coefs_), list(network.intercepts_)
    biases[0] = biases[0] - (mean / spread) @ weights[0]
    weights[0] = weights[0] / spread[:, None]
    layers = [np.vstack(pair).T.astype(np.float32) for pair in zip(weights, biases, strict=True)]
    return layers, network.predict(x)


def main() -> None:
    warnings.simplefilter("ignore", ppg2ecg.SignalWarning)
    every = [example for example in examples() if len(example.used)]
    is_pulse = np.concatenate([example.is_pulse for example in every])
    used = np.concatenate([example.used for example in every])
    ends = np.cumsum([len(example.used) for example in every])[:-1]
    own = np.hstack([rises.own_measures(e.padded, e.found) for e in every], dtype=np.float32)
    guess = np.concatenate([rises.strong(example.found) for example in every])
    weights = {}
    for k in range(upstrokes.PASSES):
        pairs = zip(every, np.split(guess, ends), strict=True)
        rhythm = [rises.rhythm_measures(e.padded, e.found, chosen) for e, chosen in pairs]
        layers, guess = learn(
            np.vstack([own, np.hstack(rhythm, dtype=np.float32)]).T, is_pulse, used
        )
        weights |= {f"pass{k}_layer{j}": layer for j, layer in enumerate(layers)}
        print(f"Pass {k + 1} differs from {np.mean((guess != is_pulse)[used]):.2%} of the labels.")
    np.savez(upstrokes.WEIGHTS, **weights)


if __name__ == "__main__":
    main()
