"""Lessons with rhythms, rates and pulse shapes that the records hold too seldom."""

import numpy as np
from lessons import Lesson
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt, sosfiltfilt

import ppg2ecg
from ppg2ecg.common.arrays import Floats
from ppg2ecg.signal.ppg.measures import pulse_band
from ppg2ecg.signal.ppg.waveform import RATE

DURATION_S = 60
TIME_S = np.arange(DURATION_S * RATE) / RATE
AGE_S = np.arange(0, 5, 0.004)
RHYTHMS = {"sinus": 0.3, "young": 0.19, "af": 0.1, "ectopic": 0.13, "bigeminy": 0.1, "run": 0.18}
"""The share of each rhythm among the examples. A young heart has marked sinus arrhythmia."""


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def rhythm(rng: Generator, period_s: float, kind: str) -> Floats:
    """Rows of each beat's time, its pulse's height, and whether it is premature or in a run."""
    swing, breath_hz = log_uniform(rng, 0.005, 0.14), rng.uniform(0.1, 0.35)
    jitter = rng.uniform(0.12, 0.28) if kind == "af" else swing * rng.uniform(0.1, 0.5)
    if kind == "young":
        swing, jitter, breath_hz = (
            rng.uniform(0.06, 0.27),
            rng.uniform(0.01, 0.07),
            rng.uniform(0.12, 0.38),
        )
    drift = gaussian_filter1d(rng.normal(size=200), rng.uniform(1.5, 5), mode="wrap")
    drift *= rng.uniform(0, 1) / drift.std()
    # Breaths of uneven length and depth. In some hearts each one only shortens a few intervals.
    breaths_s = np.cumsum(np.exp(rng.uniform(0, 0.35) * rng.normal(size=60)) / breath_hz) - 10
    depths = np.exp(rng.uniform(0, 0.35) * rng.normal(size=60)).clip(max=1.5)
    dips = rng.uniform(0, 0.45)
    filling = rng.uniform(0.7, 1.8) if kind == "af" else rng.uniform(0, 1.5)
    coupling_s = max(rng.uniform(0.5, 0.8) * min(period_s, 1.1), 0.39)
    weak, every = rng.uniform(0.2, 1.0), rng.choice([1, 1, 1, 2, 3])
    unsteady, often = rng.uniform(0.01, 0.07), rng.uniform(0.05, 0.55)
    compensated, pauses = rng.random() < 0.65, rng.random() < 0.3
    beats = [(-3 * rng.random() - 3, 1.0, False, False)]

    def add(interval_s: float, height: float, early: bool = False, run: bool = False) -> None:
        time_s = beats[-1][0] + max(interval_s, 0.235)
        beats.append((time_s, height * np.exp(0.05 * rng.normal()), early, run))

    def ordinary(interval_s: float) -> None:
        turns = np.interp(beats[-1][0], breaths_s, np.arange(60))
        tone, breath = (
            np.interp(beats[-1][0] + 10, np.arange(200), drift),
            np.cos(2 * np.pi * turns),
        )
        breath = 1 - dips - depths[int(turns)] * (1 - breath + dips * (breath**2 - 1))
        share = np.exp(swing * (breath + 0.5 * tone) + jitter * np.clip(rng.normal(), -2.2, 2.2))
        add(interval_s * share, np.clip(share**filling, 0.3, 1.3) * (1 + 0.1 * breath))

    due_s = period_s
    while beats[-1][0] < DURATION_S:
        for _ in range(every):
            ordinary(due_s)
            due_s = period_s
        early = kind == "bigeminy" or (kind == "ectopic" and rng.random() < often)
        if early and coupling_s < 0.82 * period_s:
            early_s = max(coupling_s * np.exp(unsteady * rng.normal()), 0.37)
            add(early_s, weak if kind == "bigeminy" else rng.choice([0, weak, weak]), early=True)
            due_s = 2 * period_s - early_s if compensated else 1.1 * period_s
        elif rng.random() < {"run": 0.06, "af": 0.006}.get(kind, 0):
            fast_s = rng.uniform(0.26, min(0.56, max(0.75 * period_s, 0.27)))
            height = rng.uniform(0.15, 1.0) if rng.random() < 0.55 else log_uniform(rng, 0.06, 0.25)
            uneven = rng.uniform(0, 1)
            for _ in range(int(log_uniform(rng, 3, 12 if rng.random() < 0.5 else 45))):
                share, size = np.exp(
                    np.array([0.02 + 0.08 * uneven, 0.6 * uneven]) * rng.normal(size=2)
                )
                add(fast_s * share, min(height * size, 1.0), run=True)
            add(1.4 * period_s, 1.1)
        if pauses and rng.random() < 0.06 * period_s:
            add(log_uniform(rng, 1.8, 25), 1.1)
        elif pauses and rng.random() < 0.02 * period_s:
            slow_s = max(rng.uniform(1.2, 2.4), period_s)
            for _ in range(rng.integers(2, 14)):
                add(slow_s * np.exp(0.04 * rng.normal()), 1.15)
    return np.array(beats)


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


def recorded_shape(rng: Generator, lesson: Lesson) -> tuple[Floats, float] | None:
    """The mean of some steady pulses from foot to foot, at `AGE_S`, and their interval."""
    first = rng.integers(len(lesson.beats_s) - 40)
    beats_s = lesson.beats_s[first : first + 30]
    period_s = float(np.median(np.diff(beats_s)))
    if not 0.6 < period_s < 1.6 or np.median(lesson.noise[first : first + 30]) > 0.1:
        return None
    lag_s = np.arange(-0.25, period_s, 0.004)
    times_s = np.arange(len(lesson.wave)) / RATE
    mean = np.interp(beats_s[:, None] + lag_s, times_s, lesson.wave).mean(axis=0)
    cycle = mean[mean[lag_s < 0].argmin() :][: round(period_s / 0.004)]
    cycle = cycle - np.linspace(cycle[0], cycle[-1], len(cycle))
    if not cycle.max() > 0:
        return None
    return np.pad(cycle / cycle.max(), (0, len(AGE_S) - len(cycle))), period_s


def through_a_sensor(rng: Generator, x: Floats) -> Floats:
    if rng.random() < 0.35:
        order, corner_hz = rng.choice([1, 1, 2, 2, 3]), log_uniform(rng, 0.2, 0.9)
        x = sosfilt(butter(order, corner_hz, "highpass", fs=RATE, output="sos"), x - x[0])
    if rng.random() < 0.2:
        x = sosfiltfilt(butter(2, (0.6, rng.uniform(3, 6)), "bandpass", fs=RATE, output="sos"), x)
    return x


def two_round_waves(rng: Generator, beats_s: Floats, period_s: float) -> Floats:
    width_s, delay_s = rng.uniform(0.06, 0.1), min(rng.uniform(0.3, 0.41), 0.53 * period_s)
    x = np.exp(-0.5 * ((TIME_S - beats_s[:, None]) / width_s - 1) ** 2).sum(axis=0)
    x = x + rng.uniform(0.25, 0.65) * np.interp(TIME_S - delay_s, TIME_S, x)
    band = rng.uniform(0.3, 0.9), rng.uniform(3.5, 8)
    return np.asarray(sosfiltfilt(butter(2, band, "bandpass", fs=RATE, output="sos"), x))


def as_lesson(
    kind: str, x: Floats, beats_s: Floats, heights: Floats, labels: dict[str, Floats]
) -> Lesson:
    size = np.percentile(np.abs(pulse_band(x[::2])), 90) / 1.5
    n = len(beats_s)
    labels = {**labels, "odd": np.where(labels["premature"] + labels["run"] > 0, np.nan, 0)}
    x = (x - np.median(x)) / size
    return Lesson(kind, x, beats_s, np.ones(n, bool), labels, np.zeros(n), unseen=heights == 0)


def made_up(rng: Generator, recorded: list[Lesson]) -> Lesson:
    """One of `RHYTHMS`, with a recorded pulse's shape, a drawn one, or that of a narrow filter."""
    kind = rng.choice(list(RHYTHMS), p=list(RHYTHMS.values()))
    period_s = 60 / (log_uniform(rng, 19, 255) if rng.random() < 0.5 else rng.uniform(48, 115))
    if kind != "sinus":
        period_s = log_uniform(rng, *((0.38, 1.15) if kind == "af" else (0.55, 1.25)))
    if kind == "young":
        period_s = rng.uniform(0.75, 1.2)
    real = recorded_shape(rng, recorded[rng.integers(len(recorded))])
    if real is None or rng.random() < 0.3 or period_s < 0.4:
        wave = pulse_shape(rng, period_s, AGE_S, echoes=kind != "bigeminy")
    else:
        wave = np.interp(AGE_S * max(real[1] / period_s, 1) ** 0.6, AGE_S, real[0])
    times, heights, premature, run = rhythm(rng, period_s, kind).T
    slower = np.interp(AGE_S / rng.choice([1, rng.uniform(0.9, 1.3)]), AGE_S, wave)
    later = np.diff(slower).argmax() - np.diff(wave).argmax()
    weak_wave = np.roll(slower, -later) if period_s > 0.6 else wave
    x = np.zeros(len(TIME_S))
    for time_s, height in zip(times, heights, strict=True):
        near = slice(*np.searchsorted(TIME_S, [time_s, time_s + AGE_S[-1]]))
        shape = weak_wave if height < 0.6 else wave
        x[near] += height * np.interp(TIME_S[near] - time_s, AGE_S, shape)
    x, beats_s = through_a_sensor(rng, x), times + AGE_S[np.diff(wave).argmax()]
    tone = kind == "sinus" and rng.random() < 0.2 and period_s < 1.7
    if tone:
        steady = np.abs(np.diff(beats_s) / period_s - 1).max() < 0.12 and rng.random() < 0.7
        beats_s = beats_s if steady else -5 + period_s * np.arange(round(70 / period_s))
        x = np.sin(2 * np.pi * np.interp(TIME_S, beats_s, np.arange(len(beats_s))))
        heights, (premature, run) = np.ones(len(beats_s)), np.zeros((2, len(beats_s)))
    elif kind == "sinus" and 0.62 < period_s < 1.1 and np.diff(times).max() < 1.4 * period_s:
        tone = rng.random() < 0.45  # A narrow band leaves two round waves a beat, as steps have.
        x = two_round_waves(rng, beats_s, period_s) if tone else x
    labels = {
        "premature": premature,
        "run": run,
        "irregular": np.full(len(run), kind == "af") * 1.0,
    }
    return as_lesson("tone" if tone else "simulated", x, beats_s, heights, labels)


def demonstrated(rng: Generator) -> Lesson:
    """A subject of `ppg2ecg.simulate`, whom users meet first."""
    kinds = ["pause", "slow", "fast", "irregular", "irregular", "bigeminy", "run", "none"]
    kind = str(rng.choice(kinds))
    start_s = rng.uniform(0, 25 if kind == "irregular" else 50)
    end_s = start_s + (log_uniform(rng, 2, 25) if kind in ("pause", "run") else rng.uniform(10, 70))
    subject = ppg2ecg.simulate(
        DURATION_S,
        fs=RATE,
        rate_bpm=log_uniform(rng, 27, 130),
        noise=0,
        ectopic=0 if kind == "irregular" else rng.choice([0, 0.02, 0.1]),
        episodes=[] if kind == "none" else [(start_s, end_s, kind)],
        seed=int(rng.integers(1000, 10**9)),
    )
    x, r_s = subject.require("ppg").values, subject.labels["ecg"]
    peaks_s = subject.labels["ppg"][subject.labels["ppg"] > r_s[0] + 0.15][: len(r_s)]
    r_s = r_s[: len(peaks_s)]
    around = np.rint(peaks_s * RATE).astype(int)[:, None] + np.arange(-14, 0)
    steepest = np.gradient(x).take(around, mode="clip").argmax(axis=1)
    beats_s = around[np.arange(len(around)), steepest] / RATE
    early = np.isin(r_s, subject.labels["premature"])
    during = (r_s > start_s) & (r_s < end_s + 1.5)
    run = early & (np.roll(early, 1) | np.roll(early, -1))
    labels = {"premature": early & ~run, "run": run, "irregular": during & (kind == "irregular")}
    labels = {name: values * 1.0 for name, values in labels.items()}
    lesson = as_lesson("simulated", x, beats_s, np.ones(len(r_s)), labels)
    lesson.known[0] = False
    return lesson
