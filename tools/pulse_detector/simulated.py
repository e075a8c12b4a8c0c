"""Pulses of many shapes, rhythms and sensors, with the true time of every upstroke."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt, sosfiltfilt

from ppg2ecg._util.arrays import Floats

FS = 64
DURATION_S = 40
TIME_S = np.arange(DURATION_S * FS) / FS
RHYTHMS = {"sinus": 0.42, "af": 0.14, "ectopic": 0.13, "bigeminy": 0.18, "run": 0.13}
"""The share of each rhythm among the examples."""


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def rhythm(rng: Generator, period_s: float, kind: str) -> tuple[Floats, Floats]:
    """Beat times and pulse heights: sinus, fibrillation, premature beats, runs and pauses."""
    swing, breath_hz = log_uniform(rng, 0.005, 0.14), rng.uniform(0.1, 0.35)
    jitter = rng.uniform(0.12, 0.28) if kind == "af" else swing * rng.uniform(0.1, 0.5)
    coupling_s = max(rng.uniform(0.5, 0.72) * min(period_s, 1.1), 0.415)
    weak, every = rng.uniform(0.25, 0.8), rng.choice([1, 1, 1, 2, 3])
    unsteady = rng.uniform(0.01, 0.07)
    compensated, pauses = rng.random() < 0.85, rng.random() < 0.25
    times, heights = [-3 * rng.random() - 3], [1.0]

    def add(interval_s: float, height: float) -> None:
        times.append(times[-1] + max(interval_s, 0.245))
        heights.append(height * np.exp(0.05 * rng.normal()))

    def ordinary(interval_s: float) -> None:
        breath = np.sin(2 * np.pi * breath_hz * times[-1])
        share = np.exp(swing * breath + jitter * np.clip(rng.normal(), -2.2, 2.2))
        add(interval_s * share, np.clip(share**1.5, 0.3, 1.3) * (1 + 0.1 * breath))

    due_s = period_s
    while times[-1] < DURATION_S:
        for _ in range(every):
            ordinary(due_s)
            due_s = period_s
        early = kind == "bigeminy" or (kind == "ectopic" and rng.random() < 0.2)
        if early and coupling_s < 0.8 * period_s:
            early_s = max(coupling_s * np.exp(unsteady * rng.normal()), 0.39)
            add(early_s, weak if kind == "bigeminy" else rng.choice([0, weak, weak]))
            due_s = 2 * period_s - early_s if compensated else 1.1 * period_s
        elif kind == "run" and rng.random() < 0.12:
            fast_s, height = min(rng.uniform(0.26, 0.48), period_s), rng.uniform(0.2, 0.8)
            for _ in range(rng.integers(3, 30)):
                add(fast_s * np.exp(0.02 * rng.normal()), height)
            add(1.4 * period_s, 1.1)
        if pauses and rng.random() < 0.08 * period_s:
            add(log_uniform(rng, 1.8, 20), 1.1)
    return np.array(times), np.array(heights)


def with_echo(rng: Generator, x: Floats, time_s: Floats, period_s: float) -> Floats:
    """Add a reflected wave that has the pulse's own shape, as sensors with a narrow band show."""
    delay_s = min(rng.uniform(0.27, 0.42 if period_s < 1 else 0.38), 0.56 * period_s)
    return x + rng.uniform(0.25, 0.72) * np.interp(time_s - delay_s, time_s, x)


def pulse_shape(rng: Generator, period_s: float, age_s: Floats, echoes: bool) -> Floats:
    """A systolic wave with its run-off, and at random a second hump and a dicrotic wave."""
    pace = min(period_s, 0.8) ** rng.uniform(0.15, 0.5) * rng.uniform(
        0.9, 1.4 if period_s > 0.6 else 1.1
    )
    rise_s = min(rng.uniform(0.1, 0.24) * pace, 0.5 * period_s)

    def bump(centre_s: float, width_s: float) -> Floats:
        return np.exp(-0.5 * ((age_s - centre_s) / width_s) ** 2)

    power = rng.uniform(2, 5)
    gamma = (age_s / rise_s * np.exp(1 - age_s / rise_s)) ** power
    wave = gamma if rng.random() < 0.5 else bump(1.3 * rise_s, 0.42 * rise_s)
    top_s = age_s[wave.argmax()]
    run_off = np.exp(-age_s / (rng.uniform(0.2, 0.7) * pace)) * np.maximum.accumulate(wave)
    wave = wave + rng.choice([0, rng.uniform(0, 2.5)], p=[0.3, 0.7]) * run_off
    wave /= wave.max()
    if rng.random() < 0.3:
        wave += rng.uniform(0.2, 0.8) * bump(top_s + rng.uniform(0.1, 0.2) * pace, 0.055 * pace)
    if rng.random() < 0.2:
        return wave
    if echoes and rng.random() < 0.3 and 0.55 < period_s < 1.15:
        return with_echo(rng, wave, age_s, period_s)
    # A dicrotic wave rises within 0.4 s of the upstroke. Only a low, broad one may come later.
    broad = rng.random() < 0.2
    delay_s = min(rng.uniform(0.22, 0.41) * pace, 0.42 if broad else rng.uniform(0.3, 0.38))
    width_s = rng.uniform(*((0.11, 0.14) if broad else (0.045, 0.11))) * pace
    tall = rng.choice([0.15, 0.2, 0.4, 0.4 if broad else 0.75])
    tall *= rng.uniform(0.3, 1) * np.interp(period_s, (0.4, 0.6), (0.2, 1))
    if delay_s < 0.6 * period_s:
        wave += tall * bump(age_s[np.diff(wave).argmax()] + delay_s + width_s, width_s)
    return wave


def coloured(rng: Generator, n: int, exponent: float) -> Floats:
    spectrum = np.fft.rfft(rng.normal(size=n))
    noise = np.fft.irfft(spectrum / np.maximum(np.fft.rfftfreq(n, 1 / FS), 0.1) ** exponent, n)
    return noise / noise.std()


def through_a_sensor(rng: Generator, x: Floats) -> Floats:
    """Filter, disturb and rescale a pulse whose height is about 1, as devices do."""
    time_s = np.arange(len(x)) / FS
    if rng.random() < 0.35:
        order, corner_hz = rng.choice([1, 1, 2, 2, 3]), log_uniform(rng, 0.2, 0.9)
        x = sosfilt(butter(order, corner_hz, "highpass", fs=FS, output="sos"), x - x[0])
    x = x + log_uniform(rng, 0.001, 0.09) * coloured(rng, len(x), rng.choice([0, 0, 0.5, 1]))
    x = x + log_uniform(rng, 0.003, 0.6) * np.sin(2 * np.pi * rng.uniform(0.1, 0.35) * time_s)
    if rng.random() < 0.2:
        x = sosfiltfilt(butter(2, (0.6, rng.uniform(3, 6)), "bandpass", fs=FS, output="sos"), x)
    if rng.random() < 0.1:
        x = np.clip(x, *np.percentile(x, [rng.uniform(0, 15), rng.uniform(70, 100)]))
    if rng.random() < 0.15:
        step = np.tanh((time_s - rng.uniform(0, time_s[-1])) / rng.uniform(0.3, 2))
        x = (x - np.median(x)) * log_uniform(rng, 0.2, 5) ** step
    return x


def pulse(rng: Generator) -> tuple[Floats, Floats]:
    """A PPG at `FS`, and the times of its pulses' steepest rises."""
    kind = rng.choice(list(RHYTHMS), p=list(RHYTHMS.values()))
    period_s = 60 / (log_uniform(rng, 25, 245) if rng.random() < 0.5 else rng.uniform(48, 115))
    if kind == "bigeminy":
        period_s = log_uniform(rng, 0.62, 1.15)
    times, heights = rhythm(rng, period_s, kind)
    age_s = np.arange(0, 5, 0.004)
    wave = pulse_shape(rng, period_s, age_s, echoes=kind != "bigeminy")
    slower = np.interp(age_s / rng.choice([1, rng.uniform(0.9, 1.3)]), age_s, wave)
    later = np.diff(slower).argmax() - np.diff(wave).argmax()
    weak_wave = np.roll(slower, -later) if period_s > 0.6 else wave
    x = np.zeros(len(TIME_S))
    for time_s, height in zip(times, heights, strict=True):
        near = slice(*np.searchsorted(TIME_S, [time_s, time_s + age_s[-1]]))
        shape = weak_wave if height < 0.6 else wave
        x[near] += height * np.interp(TIME_S[near] - time_s, age_s, shape)
    x /= np.ptp(np.percentile(x, [1, 99])) + 0.01
    return through_a_sensor(rng, x), times[heights > 0] + age_s[np.diff(wave).argmax()]


def no_pulse(rng: Generator) -> Floats:
    """What a sensor gives with no pulse: noise, a fast ripple, or a drift in coarse steps."""
    n, kind = len(TIME_S), rng.integers(4)
    drift = np.sin(2 * np.pi * rng.uniform(0.003, 0.1) * TIME_S + rng.uniform(0, 7))
    if kind == 0:
        return coloured(rng, n, 0) + rng.uniform(0, 3) * drift
    if kind == 1:
        return np.round(log_uniform(rng, 0.2, 2) * rng.normal(size=n) + rng.uniform(0, 2) * drift)
    if kind == 2:
        phase = 2 * np.pi * rng.uniform(4.8, 12) * TIME_S
        ripple = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 7))
        return ripple + log_uniform(rng, 0.001, 0.5) * rng.normal(size=n)
    return np.round(rng.uniform(0.7, 3) * TIME_S + rng.uniform(0, 3) * drift)
