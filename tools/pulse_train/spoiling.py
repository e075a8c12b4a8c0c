"""Windows of lessons, spoilt as wrists and sensors spoil them.

The labels stay whatever hides the pulse, so what the network learns is a probability.
"""

from typing import NamedTuple

import numpy as np
from lessons import Lesson
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import butter, lfilter, sosfilt
from simulated import log_uniform

from ppg2ecg.common.arrays import Floats, Singles
from ppg2ecg.signal.ppg.measures import FS, band_slope, measures, pulse_band
from ppg2ecg.signal.ppg.network import FAST_S, PAUSE_S, RHYTHM_FS, SLOW_S, Chances
from ppg2ecg.signal.ppg.waveform import RATE

WINDOW = 32 * FS
TIME_S = np.arange(WINDOW) / FS
COARSE = slice(FS // RHYTHM_FS // 2, None, FS // RHYTHM_FS)
RHYTHM = Chances._fields[1:]
BANDS_HZ = ((0.1, 0.5), (0.2, 0.8), (0.3, 1.2), (0.8, 2), (1, 3), (0.5, 3), (0.5, 6), (2, 12))


class Example(NamedTuple):
    """The network's input, its labels (NaN is unknown), and whether it shows an upright pulse."""

    measures: Singles
    beat: Floats
    rhythm: Floats
    upright: bool


class Spoiler:
    """Makes examples. `wrists` are those of `healthy_wrists`, and lend their movements."""

    def __init__(self, rng: Generator, wrists: list[Floats]) -> None:
        self.rng, self.wrists = rng, wrists

        def filtered(order: int, hz: float | tuple[float, float], kind: str) -> Floats:
            x = sosfilt(butter(order, hz, kind, fs=FS, output="sos"), rng.normal(size=200_000))
            return np.asarray(x[2000:] / x[2000:].std())

        self.colours = [filtered(k, band, "band") for k in (1, 2, 4) for band in BANDS_HZ]
        self.swell = filtered(3, 0.12, "low")
        self.movements = []
        for wrist in wrists:
            wrist = wrist[:, ::2]
            parts = wrist[:, : wrist.shape[1] // WINDOW * WINDOW].reshape(4, -1, WINDOW)
            sizes = np.nan_to_num(np.median(np.abs(parts[0]), axis=1))
            most = 3 + len(sizes) // 10
            self.movements += [np.nan_to_num(parts[:, k]) for k in np.argsort(sizes)[-most:]]

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def piece(self, x: Floats) -> Floats:
        start = self.rng.integers(len(x) - WINDOW)
        return x[start : start + WINDOW].copy()

    def wander(self) -> Floats:
        return self.piece(self.colours[0])

    def steps(self) -> Floats:
        """Walking or running as a pulse sensor and three axes feel it, shape (4, n)."""
        rng = self.rng
        pace = (
            1 + rng.uniform(0, 0.03) * self.wander() + rng.uniform(0, 0.02) * self.piece(self.swell)
        )
        phase = 2 * np.pi * np.cumsum(rng.uniform(0.6, 1.6) * pace) / FS
        waves = np.exp(1j * phase * np.arange(1, 5)[:, None])
        gains = rng.normal(size=(4, 4, 2)) @ [1, 1j] * [rng.uniform(0, 1), 1, 0.25, 0.25]
        felt = (gains @ waves).real
        felt[0] *= np.exp(rng.uniform(0, 0.35) * self.wander()) / felt[0].std()
        return felt

    def disturbance(self) -> Floats:
        """Noise in the pulse, and what an accelerometer feels of its cause, shape (4, n)."""
        rng, kind = self.rng, self.rng.random()
        if kind < 0.3:
            felt = self.movements[rng.integers(len(self.movements))]
            felt = felt - felt.mean(axis=1, keepdims=True)
            felt = felt / (felt.std(axis=1, keepdims=True) + 1e-9) * rng.choice([-1, 1])
            felt = felt[:, :: rng.choice([-1, 1])]
        elif kind < 0.72:
            k = rng.integers(len(self.colours))
            x = self.piece(self.colours[k]) * (3, 3, 1, 1, 1, 1, 1, 0.4)[k % len(BANDS_HZ)]
            axes = [np.roll(x, -rng.integers(5)) * rng.normal() * self.chance(0.55) for _ in "xyz"]
            felt = np.stack([x, *axes])
        else:
            felt = (5 if self.chance(0.25) else 1.5) * self.steps()
        if self.chance(0.4):
            felt = (
                felt
                * 3
                * np.exp(-(((TIME_S - rng.uniform(0, 32)) / log_uniform(rng, 0.3, 7)) ** 2))
            )
        elif self.chance(0.15):
            felt = felt * (1 + np.tanh((TIME_S - rng.uniform(0, 32)) * rng.choice([-2, 2])))
        return felt * log_uniform(rng, 0.08, 2.7)

    def fault(self, x: Floats, pulse: Floats) -> tuple[Floats, Floats, slice]:
        """What sensors do while the heart goes on: the signal, its pulse, and its turned part."""
        rng, x, pulse = self.rng, x.copy(), pulse.copy()
        a = int(rng.integers(FS // 2, WINDOW - FS))
        b, kind = min(WINDOW, a + int(FS * log_uniform(rng, 1, 45))), rng.integers(15)
        level, turned = np.nan_to_num(x[a]), slice(0)
        if kind < 2:  # the gain changes
            gain = log_uniform(rng, 0.02, 16)
            around = rng.choice([level, np.nanmean(x), rng.normal(0, 10)])
            x[a:], pulse[a:] = around + gain * (x[a:] - around), gain * pulse[a:]
        elif kind in (2, 13, 14):  # a straight line over lost samples, or a held one
            b = min(b, a + int(FS * log_uniform(rng, 0.3, 12)))
            x[a:b], pulse[a:b] = (
                np.linspace(level, x[b - 1] if self.chance(0.7) else level, b - a),
                0,
            )
        elif kind < 5:  # off the skin
            rest = rng.choice([0, 0, level, rng.normal(0, 4), rng.normal(0, 40)])
            hiss = self.piece(self.colours[rng.choice([6, 7, 7])])[a:b]
            x[a:b], pulse[a:b] = rest + log_uniform(rng, 0.002, 0.25) * hiss, 0
        elif kind < 7:  # a cuff fills, and lets the pulse back slowly
            edges = [a - rng.uniform(1.5, 6) * FS, a, b, b + rng.uniform(2, 10) * FS]
            gain = np.interp(np.arange(WINDOW), edges, [1, 0.01, 0.01, 1]) ** rng.uniform(0.8, 2)
            x, pulse = x - pulse * (1 - gain), pulse * gain
            x += rng.normal(0, log_uniform(rng, 0.003, 0.05), WINDOW)
        elif kind == 7:
            turned = slice(0 if self.chance(0.4) else a, None)
            x[turned], pulse[turned] = -x[turned], -pulse[turned]
        elif kind == 8:  # spikes, or a knock and the filter's recovery
            knocks = np.zeros(WINDOW)
            n = int(log_uniform(rng, 1, 16))
            knocks[rng.integers(WINDOW, size=n)] = rng.normal(size=n) * log_uniform(rng, 2, 60)
            x += lfilter(
                [1], [1, -rng.choice([0, 0.6, 0.9, 0.98, 1])], gaussian_filter1d(knocks, 0.6)
            )
        elif kind == 9:  # clipping
            x = np.clip(x, *np.nanpercentile(x, [rng.uniform(0, 25), rng.uniform(60, 100)]))
        elif kind > 10:  # a cuff fills within a beat, and the monitor hunts for the pulse
            b = min(WINDOW, a + int(FS * rng.uniform(7, 30)))
            edges = [a, a + rng.uniform(0.3, 1.5) * FS, b, b + 0.3 * FS, b + 5 * FS]
            gain = np.interp(np.arange(WINDOW), edges, [1, 0, 0, rng.uniform(0.3, 3), 1])
            jumps = rng.normal(size=WINDOW) * (rng.random(WINDOW) < 0.5 / FS)
            jumps += 0.02 * self.wander()
            jumps[: a + int(FS * rng.uniform(2, 4))] = 0
            hunting = lfilter([1], [1, -0.995], jumps) + rng.uniform(0, 0.1) * self.piece(
                self.colours[7]
            ) * (jumps != 0)
            sunk = np.percentile(pulse, 3) - rng.uniform(0, 1)
            x, pulse = (
                x + pulse * (gain - 1) + (sunk + hunting) * (1 - np.minimum(gain, 1)),
                pulse * gain,
            )
        else:  # a coarse converter
            step = log_uniform(rng, 0.1, 1.5)
            x = gaussian_filter1d(step * np.round(x / step), 0.5)
        if self.chance(0.1) and b - a > FS:
            x[a:b] = np.nan
        return x, pulse, turned

    def no_pulse(self) -> Floats:
        """Noise of any colour, a fast ripple, or a drift in coarse steps."""
        rng, kind = self.rng, self.rng.random()
        x = self.piece(self.colours[rng.integers(len(self.colours))])
        if kind > 0.5:  # A narrow band makes smooth waves, which keep a rhythm for a while.
            band = log_uniform(rng, 0.6, 3.5) * log_uniform(rng, 1.35, 4) ** np.array([-0.5, 0.5])
            white = rng.normal(size=2 * WINDOW)
            x = sosfilt(butter(rng.choice([2, 4, 8]), band, "band", fs=FS, output="sos"), white)
            return np.asarray(x[WINDOW:] / x.std())
        if kind < 0.1:
            return (
                np.sin(2 * np.pi * rng.uniform(4.8, 11) * TIME_S) + log_uniform(rng, 0.001, 0.5) * x
            )
        if kind < 0.2:
            drift = rng.uniform(0.7, 3) * TIME_S + rng.uniform(0, 3) * self.piece(self.swell)
            return gaussian_filter1d(np.round(drift), 0.5)
        if kind < 0.28:
            return np.cumsum(rng.normal(size=WINDOW))
        if kind < 0.36:
            return (
                np.sin(2 * np.pi * rng.uniform(0.1, 0.45) * TIME_S)
                + log_uniform(rng, 0.001, 0.1) * x
            )
        return x

    def times_in(self, lesson: Lesson, at_alarm: bool) -> Floats:
        """The lesson's time at each sample: faster or slower, drifting, and swung by breathing."""
        rng, simulated = self.rng, lesson.kind in ("simulated", "tone")
        most = (-0.1, 0.1) if at_alarm or simulated else (-0.3, 0.6 if self.chance(0.4) else 0.25)
        pace = rng.uniform(*most) + self.chance(0.3) * rng.normal(0, 0.003) * (TIME_S - 16)
        if not (at_alarm or simulated) and self.chance(0.4):
            breath = np.sin(2 * np.pi * rng.uniform(0.08, 0.35) * TIME_S + rng.uniform(0, 7))
            pace += rng.uniform(0, 0.2) * breath * (1 + 0.3 * self.wander())
        u = np.cumsum(np.exp(pace)) / FS
        room_s = len(lesson.wave) / RATE - u[-1] - 0.1
        return np.asarray(u + room_s * (1 if at_alarm else rng.random()))

    def labels(self, lesson: Lesson, u: Floats) -> tuple[Floats, dict[str, Floats]]:
        pace = (u[-1] - u[0]) / TIME_S[-1]
        beyond = np.r_[u[0] - 9999 * pace, u, u[-1] + 9999 * pace]
        t = np.interp(lesson.beats_s, beyond, np.r_[-9999, TIME_S, TIME_S[-1] + 9999])
        seen = np.delete(t, np.flatnonzero(lesson.unseen))
        at = np.rint(FS * seen[(seen > -0.1) & (seen < 32.1)]).astype(int)[:, None] + np.arange(
            -2, 3
        )
        beat = np.zeros(WINDOW)
        beat[at[(at >= 0) & (at < WINDOW)]] = 1
        ending = np.searchsorted(t, TIME_S)
        known = np.append(lesson.known, False)[ending]
        beat[~known] = np.nan
        ending, rr = np.minimum(ending[COARSE], len(t) - 1), np.diff(t, prepend=t[0] - 1)
        kinds = {name: x[ending] for name, x in lesson.labels.items()}
        kinds["pause"], kinds["slow"] = rr[ending] > PAUSE_S, rr[ending] > SLOW_S
        kinds["fast"] = uniform_filter1d(rr, 5)[ending] < FAST_S
        return beat, {name: np.where(known[COARSE], x, np.nan) for name, x in kinds.items()}

    def of_lesson(self, lesson: Lesson) -> Example:
        rng, wrist = self.rng, lesson.kind.startswith("wrist")
        at_alarm = bool(lesson.alarm) and self.chance(0.4)
        u = self.times_in(lesson, at_alarm)
        low, high = int(u[0] * RATE), int(u[-1] * RATE) + 2

        def taken(x: Floats) -> Floats:
            return np.interp(u * RATE, np.arange(low, high), x[low:high])

        pulse, (beat, kinds) = taken(lesson.wave), self.labels(lesson, u)
        gaps = np.isnan(pulse)
        pulse = np.nan_to_num(pulse - (0 if gaps.all() else np.nanmean(pulse)))
        if self.chance(0.4) and not wrist:  # rounder, as at the wrist
            pulse = gaussian_filter1d(pulse, rng.uniform(0.5, 2.2))
        if self.chance(0.2) and lesson.kind not in ("simulated", "tone"):  # a taller reflection
            delay = rng.integers(5, 11)
            pulse[delay:] += rng.uniform(0.2, 0.7) * pulse[:-delay]
        if self.chance(0.15) and lesson.kind != "simulated":  # a device's high-pass
            pulse = lfilter([1, -1], [1, -rng.uniform(0.85, 0.97)], pulse - pulse[0])
        pulse = pulse * np.exp(
            self.chance(0.7 * (lesson.kind != "tone")) * rng.uniform(0, 0.35) * self.wander()
        )
        usual = max(np.percentile(uniform_filter1d(band_slope(pulse) ** 2, 2 * FS), 70), 0.01)
        counts = (
            [0.65, 0.35, 0, 0]
            if at_alarm or wrist or lesson.kind == "tone"
            else [0.3, 0.3, 0.25, 0.15]
        )
        felt = sum((self.disturbance() for _ in range(rng.choice(4, p=counts))), np.zeros((4, 1)))
        x = pulse + felt[0] + self.chance(0.7) * rng.normal(0, log_uniform(rng, 0.002, 0.3), WINDOW)
        if self.chance(0.3):  # the baseline of a sensor with no high-pass dwarfs its pulse
            x += log_uniform(rng, 1, 40) * self.piece(self.swell)
        if self.chance(0.35):
            breath = 2 * np.pi * np.cumsum(rng.uniform(0.1, 0.45) * (1 + 0.1 * self.wander())) / FS
            x += log_uniform(rng, 0.05, 12) * (
                np.sin(breath) + rng.uniform(0, 0.2) * np.sin(2 * breath)
            )
        motion = None
        if lesson.motion is not None and self.chance(0.8):
            motion = np.stack([taken(axis) for axis in lesson.motion])
        elif self.chance(0.3) and not wrist:
            motion = felt[1:] + log_uniform(rng, 0.01, 0.4) * rng.normal(size=(3, WINDOW))
            # At rest an accelerometer feels the heartbeat itself.
            recoil = np.roll(np.gradient(pulse_band(pulse)), -rng.integers(6))
            motion += (
                self.chance(0.4) * log_uniform(rng, 0.02, 0.5) * rng.normal(size=(3, 1)) * recoil
            )
        upright, own = lesson.kind != "tone", np.interp(u, lesson.beats_s, lesson.noise)
        if self.chance(0.18):
            x, faulty, turned = self.fault(x, pulse)
            gains = [
                uniform_filter1d(band_slope(y) ** 2, FS) + 1e-4 * usual for y in (faulty, pulse)
            ]
            usual, pulse, upright = usual * gains[0] / gains[1], faulty, False
            beat[turned] = np.nan
        elif self.chance(0.08):
            x, pulse, usual, upright = self.no_pulse(), np.zeros(WINDOW), 1e-9, False
        if self.chance(0.08):
            start = rng.choice([0, WINDOW - rng.integers(2 * FS), rng.integers(WINDOW)])
            gaps[start : start + int(FS * log_uniform(rng, 0.2, 20))] = True
        x[gaps] = np.nan
        noise = uniform_filter1d(band_slope(x - pulse) ** 2, FS // 2) / usual + own + 10**-2.5
        kinds["snr_db"] = np.where(np.isnan(x), -1.5, np.maximum(-np.log10(noise), -1.5))[COARSE]
        rhythm = np.stack([kinds[name] for name in RHYTHM], axis=1)
        return Example(measures(x, motion), beat, rhythm, upright)

    def of_healthy_wrist(self) -> Example:
        """Its beats need not be known: such a heart neither stops, runs nor fibrillates."""
        rng, wrist = self.rng, self.wrists[self.rng.integers(len(self.wrists))]
        pace = RATE / FS * log_uniform(rng, 0.75, 1.25)
        part = wrist[:, (start := rng.integers(wrist.shape[1] - 3 * WINDOW)) : start + 3 * WINDOW]
        x, *axes = (np.interp(pace * np.arange(WINDOW), np.arange(3 * WINDOW), y) for y in part)
        rhythm = np.full((WINDOW * RHYTHM_FS // FS, len(RHYTHM)), np.nan)
        rhythm[:, [RHYTHM.index(x) for x in ("premature", "pause", "irregular", "run", "odd")]] = 0
        if pace > RATE / FS:
            rhythm[:, RHYTHM.index("slow")] = 0
        seen = measures(x * rng.choice([-1, 1]), np.stack(axes) if self.chance(0.5) else None)
        return Example(seen, np.full(WINDOW, np.nan), rhythm, False)
