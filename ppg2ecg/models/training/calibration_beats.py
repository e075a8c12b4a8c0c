"""Calibration beats: each pulse's features beside the delay and shape of its true ECG beat."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY, Beats
from ppg2ecg.common.arrays import Bools, Floats, Ints, check_fs, within
from ppg2ecg.errors import InputError
from ppg2ecg.models import beat_grid
from ppg2ecg.models.features import LEAST_QUALITY, Pulses
from ppg2ecg.models.inference.abnormal import rhythms_shown
from ppg2ecg.models.observation import observe
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.clocks import monitors
from ppg2ecg.signal.clocks.pairing import Pairing, pair_beats
from ppg2ecg.signal.clocks.rhythm_match import FEWEST_PAIRS
from ppg2ecg.signal.ecg.edits import corrected
from ppg2ecg.signal.ecg.rpeaks import detect_r_peaks
from ppg2ecg.signal.ecg.screen import screen_ecg
from ppg2ecg.signal.filters import reference_ecg
from ppg2ecg.signal.ppg.waveform import LOWEST_FS
from ppg2ecg.signal.sensor import sensor_of

SHORTEST_S = 10.0
_LOWEST_ECG_FS = 50.0
_LEAST_R_QUALITY = 0.3
"""Under `GOOD_QUALITY`, since an ectopic beat is unlike its neighbours and must be learnt."""
_ARTIFACT_MARGIN_S = 0.4
"""Half a beat: one that lies nearer to a labelled artifact overlaps it."""
_SPLINE_REACH = 16
"""In samples: beyond it a cubic spline's weights are under a billionth."""


@dataclass(frozen=True, eq=False)
class CalibrationBeats:
    """One row a beat.

    Attributes:
        features: Shape (n, N_FEATURES).
        delay_s: From the R peak to the upstroke, less the monitor's changing delays.
        clock_s: What was taken out for dropped samples; zero where unknown or of no help.
        shape: The ECG beat's DCT coefficients, shape (n, N_COEFFICIENTS).
        quality: The pulse's quality.
        premature: 1 for a pulse that came early.
        period_s: The median interval round the beat.
        time_s: The time of the R peak.
    """

    features: Floats
    delay_s: Floats
    clock_s: Floats
    shape: Floats
    quality: Floats
    premature: Floats
    period_s: Floats
    time_s: Floats

    def __len__(self) -> int:
        return len(self.delay_s)

    def __getitem__(self, which: Bools | Ints | slice) -> "CalibrationBeats":
        return CalibrationBeats(*(getattr(self, f.name)[which] for f in fields(self)))

    @staticmethod
    def joined(parts: Sequence["CalibrationBeats"]) -> "CalibrationBeats":
        names = [f.name for f in fields(CalibrationBeats)]
        return CalibrationBeats(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in names)
        )


class Shown(NamedTuple):
    """What a calibration shows beside its beats. `FittedSpan` describes the fields."""

    follows_clock: bool
    stutter_s: float
    rhythms: tuple[str, ...]
    rate_range_bpm: tuple[float, float] | None
    paired_share: float


def calibration_beats(recording: Recording) -> tuple[CalibrationBeats, Shown]:
    """Pair a recording's clean beats, and take the monitor's changing delays out of theirs."""
    ppg, ecg = recording.require("ppg"), recording.require("ecg")
    check_fs(ppg.fs, LOWEST_FS, "PPG")
    check_fs(ecg.fs, _LOWEST_ECG_FS, "ECG")
    paired_s = max(min(ppg.end_s, ecg.end_s) - max(ppg.start_s, ecg.start_s), 0)
    if paired_s < SHORTEST_S - 0.5:
        raise InputError(
            f"There are {paired_s:.3g} s of PPG and ECG together, which is too short: fitting "
            f"needs at least {SHORTEST_S:g} s, and minutes are better. Give a longer span."
        )
    seen, ecg = observe(sensor_of(recording).whole(), follow_clock=True), screen_ecg(ecg).ecg
    pulses = seen.pulses
    r_peaks = detect_r_peaks(ecg.values, ecg.fs, one_polarity=True).shifted(ecg.start_s)
    r_peaks = corrected(r_peaks, recording)
    pairing = pair_beats(r_peaks, pulses.beats.shifted(ppg.start_s))
    i, j = pairing.r_index, pairing.pulse_index
    r_s, upstroke_s = r_peaks.time_s[i], pulses.upstroke_s[j] + ppg.start_s
    shape = _cut_beats(ecg, r_peaks, i, pulses, j)

    usable = np.isfinite(shape).all(axis=1) & (pulses.beats.quality[j] >= LEAST_QUALITY)
    usable &= r_peaks.quality[i] >= _LEAST_R_QUALITY
    for times in (r_s, upstroke_s):
        usable &= ~within(times, recording.artifact_spans + _ARTIFACT_MARGIN_S * np.array([-1, 1]))
    if np.count_nonzero(usable & ~pulses.premature[j]) < FEWEST_PAIRS:
        raise InputError(
            f"Only {usable.sum()} beats are clean in both the PPG and the ECG, which is too few "
            "to fit on. Give a longer or a cleaner span."
        )
    monitor = monitors.in_hindsight(pulses.monitor, seen.train)[j]
    at_end_s = monitor.at_end_s()
    delay_s, clock_s = monitor[usable].taken_from((upstroke_s - r_s)[usable], at_end_s)
    j = j[usable]
    found = CalibrationBeats(
        features=pulses.features[j],
        delay_s=delay_s,
        clock_s=np.zeros(len(j)) if clock_s is None else clock_s,
        shape=shape[usable],
        quality=pulses.beats.quality[j],
        premature=pulses.premature[j].astype(np.float64),
        period_s=pulses.period_s[j],
        time_s=r_s[usable],
    )
    share = _paired_share(r_peaks, pulses.beats.shifted(ppg.start_s), pairing)
    return found, Shown(clock_s is not None, at_end_s, *rhythms_shown(seen), share)


def _paired_share(r_peaks: Beats, pulses: Beats, pairing: Pairing) -> float:
    """Of the R peaks whose pulse was due between two clean pulses, the share that had one."""
    assert pulses.upstroke_s is not None
    after = np.searchsorted(pulses.upstroke_s, r_peaks.time_s + pairing.delay_s)
    clean = pulses.quality >= GOOD_QUALITY
    readable = np.concatenate([[False], clean[:-1] & clean[1:] & ~pulses.follows_gap[1:], [False]])
    counted = readable[after] & (r_peaks.quality >= _LEAST_R_QUALITY)
    paired = np.isin(np.arange(len(r_peaks)), pairing.r_index)
    return float(paired[counted].mean()) if counted.any() else 1.0


def _cut_beats(ecg: Signal, r_peaks: Beats, i: Ints, pulses: Pulses, j: Ints) -> Floats:
    """The DCT coefficients of the chosen beats; NaN for one that touches a gap."""
    period_s = pulses.period_s[j]
    intervals = np.append(r_peaks.intervals_s, np.nan)
    before, after = (np.where(x < 3, x, period_s) for x in (intervals[i], intervals[i + 1]))
    times = beat_grid.point_times(beat_grid.knots(r_peaks.time_s[i], before, after, period_s))
    place = (times - ecg.start_s) * ecg.fs
    return np.asarray(_spline_at(reference_ecg(ecg.values, ecg.fs), place) @ beat_grid.BASIS)


def _spline_at(values: Floats, place: Floats) -> Floats:
    """A cubic spline through the samples; NaN in a gap and outside. SciPy's is slow to import."""
    taps = np.sqrt(3) * (np.sqrt(3) - 2) ** np.abs(np.arange(-_SPLINE_REACH, _SPLINE_REACH + 1))
    weights = np.convolve(np.pad(np.nan_to_num(values), _SPLINE_REACH + 2, "edge"), taps, "valid")
    inside = np.clip(place, 0, len(values) - 1)
    i = inside.astype(np.int64)
    u, (a, b, c, d) = inside - i, (weights[i + k] for k in range(1, 5))
    bend = 3 * (a - 2 * b + c) + u * (d - a + 3 * (b - c))
    cubic = a + 4 * b + c + u * (3 * (c - a) + u * bend)
    known = (place == inside) & ~np.isnan(values[np.rint(inside).astype(np.int64)])
    return np.where(known, cubic / 6, np.nan)
