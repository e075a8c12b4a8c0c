"""Recorded pulses with their true beats, which an algorithm labels from the ECG."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter, uniform_filter1d

import ppg2ecg
from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Bools, Floats, within
from ppg2ecg.signal.filters import reference_ecg
from ppg2ecg.signal.ppg.measures import FS, band_slope, pulse_band
from ppg2ecg.signal.ppg.waveform import RATE, standardize, values_at

RECORDS = Path(__file__).with_name("records.csv")
AXES = ["ACCX", "ACCY", "ACCZ"]
ALARM_S = 15
"""Experts vouch for the ECG this long before a true alarm."""


@dataclass
class Lesson:
    """An upright pulse at `RATE`, and what the heart did. A label that is not known is NaN.

    Attributes:
        beats_s: The upstroke of each heartbeat, or where it would be if it gave no pulse.
        known: Whether the interval that ends at each beat is a true one.
        labels: For those intervals, the fields of `Chances` that a change of pace leaves alone.
        noise: At each beat, the power of the recording's own noise over that of its pulse.
        unseen: The beats that are known to give no pulse.
        alarm: The first letter of the true alarm that it ends in, if any.
    """

    kind: str
    wave: Floats
    beats_s: Floats
    known: Bools
    labels: dict[str, Floats]
    noise: Floats
    motion: Floats | None = None
    unseen: Bools = field(default_factory=lambda: np.empty(0, bool))
    alarm: str = ""


def listed(without_fold: int | None) -> list[str]:
    with RECORDS.open() as file:
        return [row["record"] for row in csv.DictReader(file) if int(row["fold"]) != without_fold]


def at_rate(signal: ppg2ecg.Signal, n: int | None = None) -> Floats:
    y = standardize(signal.values, signal.fs).values
    return y if n is None else np.pad(y[:n], (0, max(n - len(y), 0)), constant_values=np.nan)


def scaled(wave: Floats) -> Floats:
    """With a median of 0, and pulses whose root mean square is about 1."""
    band = np.abs(pulse_band(wave[::2]))
    return (wave - np.nanmedian(wave)) / (1.3 * np.median(band[band > 0]))


def ectopy(beats_s: Floats) -> tuple[Floats, Floats]:
    """Which intervals end in a premature beat, and which belong to the start of a run."""
    rr = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    before = np.r_[rr[0], rr[:-1]]
    usual = median_filter((rr + before) / 2, 11, origin=5, mode="nearest")
    run, i = np.zeros(len(rr)), 0
    while i < len(rr):
        n = int(np.argmin(np.r_[rr[i:] < min(0.8 * usual[i], 0.62), False]))
        if n >= 3:
            run[i : i + n] = np.where(beats_s[i : i + n] < beats_s[i] + 12, 1, np.nan)
        i += max(n, 1)
    share = rr / np.minimum(usual, 1.1 * before)
    premature = np.select([run != 0, share < 0.84, share < 0.9], [np.nan, 1, np.nan], 0)
    return premature, run


def upstrokes(slope: Floats, r_s: Floats, wrist: bool) -> tuple[Floats, float]:
    """The R times moved to the upstrokes by a matched filter, and how well that fits."""
    slope = slope / (np.sqrt(np.maximum(uniform_filter1d(slope**2, 3 * FS), 0)) + 1e-6)
    lags = np.arange(0.1, 0.45, 0.008) if wrist else np.arange(0, 1, 0.008)
    fit = np.nan_to_num(values_at(slope, FS * (r_s + lags[:, None])))
    near = np.abs(lags - lags[fit.mean(axis=1).argmax()]) < 0.07
    smooth = uniform_filter1d(fit[near], 151 if wrist else 31, axis=1)
    beats_s = r_s + lags[near][smooth.argmax(axis=0)]
    if not wrist:
        own = np.arange(-6, 10) * 0.008
        top = np.nan_to_num(values_at(slope, FS * (beats_s + own[:, None]))).argmax(axis=0)
        beats_s += np.where((top > 0) & (top < len(own) - 1), own[top], 0)
    return np.sort(beats_s), float(fit.mean(axis=1).max())


def own_noise(slope: Floats, beats_s: Floats, ordinary: Bools) -> Floats:
    """From how far each ordinary upstroke is from the mean of its neighbours."""
    shapes = np.nan_to_num(values_at(slope, FS * beats_s[ordinary, None] + np.arange(-5, 9)))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
    usual = uniform_filter1d(shapes, 31, axis=0)
    likeness = np.sum(shapes * usual, axis=1) / (np.linalg.norm(usual, axis=1) + 1e-9)
    return np.interp(beats_s, beats_s[ordinary], np.maximum(likeness, 0.2) ** -2 - 1)


def odd_complexes(ecg: ppg2ecg.Signal, r_s: Floats) -> Floats:
    clean = np.nan_to_num(reference_ecg(ecg.values, ecg.fs))
    around = np.arange(round(-0.1 * ecg.fs), round(0.2 * ecg.fs))
    complexes = clean.take(np.rint(r_s * ecg.fs).astype(int)[:, None] + around, mode="clip")
    complexes -= complexes.mean(axis=1, keepdims=True)
    complexes /= np.linalg.norm(complexes, axis=1, keepdims=True) + 1e-12
    usual = np.median(complexes, axis=0)
    likeness = complexes @ usual / np.linalg.norm(usual)
    return np.select([likeness < 0.6, likeness < 0.8], [1, np.nan], 0)


def read(path: Path) -> ppg2ecg.Recording:
    if path.parent.name == "exercise" and path.suffix == ".gz":
        table = pd.read_csv(path, header=None).to_numpy()
        table = table[table[:, 3] != 0]
        return ppg2ecg.Recording(ppg2ecg.Signal(table[:, 2], 50), ppg2ecg.Signal(table[:, 3], 50))
    return ppg2ecg.read(path, channels=AXES if path.parent.name in ("exercise", "e4") else [])


def lesson(data: Path, name: str) -> Lesson | None:
    """None for a record whose ECG or whose pulse is too poor to place its beats."""
    path, kind = data / name, name.rsplit("/", 1)[0].split("/mimic")[0]
    recording, wrist = read(path), kind.startswith("wrist")
    wave = at_rate(recording.require("ppg")) * (-1 if kind == "wrist/galaxy" else 1)
    if np.isnan(wave).mean() > 0.8:
        return None
    wave, alarm = scaled(wave), kind == "alarms" and "True alarm" in path.read_text()
    end_s, slope = len(wave) / RATE, band_slope(wave[::2])
    if wrist:
        table = pd.read_csv(path.with_name(path.name.split(".")[0] + ".beats.csv.gz"))
        r_s = table.time_s[table.time_s.between(0, end_s)].to_numpy()
        rr, odd = np.diff(r_s, prepend=-9), np.zeros(len(r_s))
        known = np.abs(np.log(rr / median_filter(rr, 9))) < 0.35
    else:
        found = ppg2ecg.detect_r_peaks(recording.require("ecg"))
        r_s = found.time_s
        if len(r_s) < 60:
            return None
        odd = odd_complexes(recording.require("ecg"), r_s)
        poor = r_s[found.quality < GOOD_QUALITY]
        known = ~within(r_s, poor[:, None] + [-1, 2]) & (np.diff(r_s, prepend=-9) < 2.5)
        known |= alarm & (r_s > end_s - ALARM_S)
    beats_s, fit = upstrokes(slope, r_s, wrist)
    if fit < (0.15 if wrist else 0.7) or known.mean() < 0.5:
        return None
    premature, run = ectopy(r_s)
    scatter = np.median(np.abs(np.diff(r_s, 2))) / np.median(np.diff(r_s))
    irregular = np.nan if kind in ("alarms", "bidmc") and scatter > 0.04 else 0.0
    if kind == "perform-af" and "non_af" not in path.name:
        irregular, premature, run = 1.0, np.zeros(len(r_s)), np.zeros(len(r_s))
    elif kind == "exercise" or wrist:
        known &= (premature != 1) & (run == 0)
        premature, run, odd = np.zeros((3, len(r_s)))
    elif np.isnan(irregular):
        # Amid what may be fibrillation, only the complex's shape shows an ectopic beat.
        premature, run = (np.where((x == 1) & (odd != 1), np.nan, x) for x in (premature, run))
    labels = {"premature": premature, "irregular": np.full(len(r_s), irregular), "run": run}
    ordinary = known & (premature == 0) & (run == 0) & (odd != 1)
    noise = own_noise(slope, beats_s, ordinary)
    axes = [at_rate(axis, len(wave)) for axis in recording.others.values()]
    labels = {name: np.append(x, 0) for name, x in {**labels, "odd": odd}.items()}
    return Lesson(
        kind,
        wave,
        np.append(beats_s, max(end_s, beats_s[-1]) + 0.3),
        np.append(known, alarm),
        labels,
        np.append(noise, noise[-1]),
        np.stack(axes) if axes else None,
        alarm=path.name[0] * alarm,
    )


def healthy_wrists(data: Path, names: list[str]) -> Iterator[Floats]:
    """The pulse and three axes at `RATE` of healthy people, shape (4, n)."""
    for name in names:
        recording = read(data / name)
        wave = scaled(at_rate(recording.require("ppg")))
        axes = [at_rate(x, len(wave)) for x in recording.others.values()]
        yield np.stack([wave, *(axes or np.zeros((3, len(wave))))])
