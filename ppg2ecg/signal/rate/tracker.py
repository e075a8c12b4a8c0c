"""The pulse rate over time, from a contact PPG or a video's pulse."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ppg2ecg.beats import GOOD_QUALITY
from ppg2ecg.common.arrays import Floats
from ppg2ecg.common.files import PathLike
from ppg2ecg.common.threads import side_by_side
from ppg2ecg.errors import InputError, choose, warn
from ppg2ecg.io.inputs import SignalLike, corrected
from ppg2ecg.signal.nlms import SCHEMES, remove_motion
from ppg2ecg.signal.ppg.train import PulseTrain, runner
from ppg2ecg.signal.ppg.waveform import RATE, Waveform
from ppg2ecg.signal.rate import estimators as published
from ppg2ecg.signal.rate.counting import Count, count
from ppg2ecg.signal.rate.ridge import follow_pulse, rate_quality
from ppg2ecg.signal.rate.track import RateTrack as RateTrack
from ppg2ecg.signal.rate.windows import SEARCH_BPM, Windows
from ppg2ecg.signal.runner import Reach
from ppg2ecg.signal.sensor import sensor_of

WINDOW_LIMITS_S = (3.0, 120.0)
SHORTEST_STEP_S = 0.1

_PART_WINDOWS = 2400
_PART_S = 3600.0
_MARGIN_S = 90.0
_MOST_COLUMNS = 2000
RECENT_S = 70

ESTIMATORS: dict[str, published.Estimator] = {
    "amtc": lambda windows: follow_pulse(windows, Count.of_none(len(windows.start_s))).rate_bpm,
    "highest-peak": published.highest_peak,
    "peaks-ma": published.peaks_moving_average,
    "peaks-ar": published.peaks_autoregressive,
    "fft": published.sliding_fft,
    "psd": published.autocorrelation_psd,
    "autocorrelation": published.autocorrelation,
}


def track_rate(
    pulse: SignalLike,
    fs: float | None = None,
    *,
    motion: Any = None,
    window_s: float = 10.0,
    step_s: float = 1.0,
    estimator: str = "amtc",
    scheme: str = "joint",
    still: float | None = None,
    corrections: PathLike | None = None,
) -> RateTrack:
    """Estimate the pulse rate in sliding windows.

    Args:
        pulse: A PPG in any units, either way up: a Signal, anything that `read` takes, or plain
            samples. NaN and flat stretches are gaps. A long file is read in parts.
        fs: The sampling rate in Hz, for plain samples.
        motion: Acceleration or position, whose trace is removed from the pulse: samples at the
            same times with shape (n_samples, n_axes), Signals at any rate, the names of the
            record's channels, or "none". By default a record's own accelerometer is used.
        window_s: A window's length in seconds. A shorter record gives one window and a warning.
        step_s: The seconds from one window to the next.
        estimator: A name in `ESTIMATORS`. The default follows 30-240 bpm and the others
            40-240. All decline the same windows, so that they can be compared.
        scheme, still: How motion is removed, as in `nlms.remove_motion`.
        corrections: A file of corrections, as for `read`.

    Returns:
        The rate in bpm at each window's centre, in seconds from the start of the input. It is NaN
        where a window holds a gap, a pause or only noise.

    Examples:
        >>> track = ppg2ecg.track_rate(ppg2ecg.simulate(40, rate_bpm=90).ppg, window_s=8)
        >>> bool(abs(np.median(track.rate_bpm) - 90) < 3)
        True
    """
    sensor = sensor_of(corrected(pulse, corrections, fs), fs, "pulse", motion)
    n_samples, fs, axes = sensor.length, sensor.fs, sensor.axes
    choose(ESTIMATORS, estimator, "estimator")
    choose(SCHEMES, scheme, "scheme")
    window_s = _fit_window(n_samples / fs, window_s, step_s)
    start_s = np.arange(math.floor(((n_samples + 0.5) / fs - window_s) / step_s) + 1.0) * step_s
    size = max(min(round(_PART_WINDOWS * min(10 / window_s, 1)), round(_PART_S / step_s)), 1)
    margin = math.floor(_MARGIN_S / step_s)
    shown = np.arange(len(start_s)) % math.ceil(len(start_s) / _MOST_COLUMNS) == 0

    def follow(train: PulseTrain, cleaned: Waveform, own: range) -> tuple[Floats, Floats, Floats]:
        lead = min(margin, own.start)
        starts = start_s[own.start - lead : own.stop + margin]
        windows, kept = _windows_at(cleaned, starts, window_s, step_s), slice(lead, lead + len(own))
        found = _estimate(windows, count(train, starts, window_s), estimator, bool(axes))
        band, power = windows.bins(SEARCH_BPM), windows.power[kept][shown[own.start : own.stop]]
        return found[:, kept], power[:, band].astype(np.float64), windows.bpm[band]

    parts = []
    reach = Reach(_MARGIN_S + 1, _MARGIN_S + window_s + 1)
    for train, *settled_s in runner(fs, reach).parts(sensor.blocks("Tracking the rate")):
        begin, end = np.searchsorted(start_s, settled_s).tolist()
        cuts = np.linspace(begin, end, math.ceil((end - begin) / size) + 1).astype(int).tolist()
        work = partial(follow, train, _without_motion(train, scheme, still))
        parts += side_by_side(work, [range(*ends) for ends in pairwise(cuts)])
    rows, columns, (bpm, *_) = zip(*parts, strict=True)
    rate, quality, candidate, by_beats = np.hstack(rows)
    power, time_s = np.vstack(columns).T, start_s + window_s / 2
    power /= power.max(axis=0) + 1e-300
    settings = {
        "Estimator": estimator,
        "Windows": f"{window_s:g} s, every {step_s:g} s",
        "Motion removal": f"{scheme} NLMS on {', '.join(axes)}" if axes else "none",
    }
    settings |= {"Corrections": sensor.edits.describe()} if sensor.edits else {}
    spectra = power, bpm, time_s[shown]
    basis = np.select([np.isnan(rate), by_beats > 0], ["", "beats"], "spectrum")
    name = sensor.record.name
    track = RateTrack(time_s, rate, quality, candidate, *spectra, window_s, name, settings, basis)
    return track.shifted(sensor.start_s)


def _fit_window(duration_s: float, window_s: float, step_s: float) -> float:
    shortest, longest = WINDOW_LIMITS_S
    if not shortest <= window_s <= longest:
        raise InputError(f"The window is {window_s:g} s, but must be {shortest:g}-{longest:g} s.")
    if not SHORTEST_STEP_S <= step_s < math.inf:
        raise InputError(f"The step is {step_s:g} s, but must be {SHORTEST_STEP_S:g} s or more.")
    if duration_s < shortest:
        raise InputError(
            f"The pulse lasts {duration_s:.3g} s, and a rate needs {shortest:g} s. "
            "Give a longer span, and check the sampling rate."
        )
    if duration_s < window_s - 0.1:
        warn(f"The pulse is shorter than the {window_s:g} s window: one rate is given for it all.")
    return min(window_s, duration_s)


def latest_rates(train: PulseTrain, ends_s: range) -> Floats:
    """The good rate, or NaN, in the 10 s up to each of these seconds of a pulse that still arrives.

    As in Zhu's online AMTC, the trace is followed from a bounded past through the few newer
    windows that there are. Here all that judges a window offline does so too.
    """
    window_s, rates = 10, np.full(len(ends_s), np.nan)
    start_s = np.arange(max(ends_s.start - RECENT_S, 0), math.floor(train.end_s) - window_s + 1.0)
    if len(start_s) and len(ends_s):
        windows = _windows_at(_without_motion(train, "joint", None), start_s, window_s, 1.0)
        counted = count(train, start_s, window_s)
        rate, quality, *_ = _estimate(windows, counted, "amtc", len(train.motion) > 0)
        own = np.array(ends_s) - window_s - int(start_s[0])
        rates[own >= 0] = np.where(quality >= GOOD_QUALITY, rate, np.nan)[own[own >= 0]]
    return rates


def _windows_at(pulse: Waveform, start_s: Floats, window_s: float, step_s: float) -> Windows:
    """The windows that start at these times of the whole signal."""
    low = max(math.floor(start_s[0]) * RATE, pulse.first)
    high = math.ceil((start_s[-1] + window_s + 1) * RATE)
    part = Waveform(pulse.values[low - pulse.first : high - pulse.first], low)
    return Windows(part, start_s - part.start_s, window_s, step_s)


def _without_motion(train: PulseTrain, scheme: str, still: float | None) -> Waveform:
    y = train.blended
    if len(train.motion):
        y = remove_motion(y, train.motion.T, RATE, scheme=scheme, still=still)
    return replace(train.waveform, values=y)


def _estimate(windows: Windows, counted: Count, estimator: str, helped: bool) -> Floats:
    """The rate, its quality, the candidate and whether beats show it, shape (4, n_windows)."""
    pulse = follow_pulse(windows, counted, helped)
    candidate = pulse.rate_bpm if estimator == "amtc" else ESTIMATORS[estimator](windows)
    candidate = np.where(windows.covered, candidate, np.nan)
    rate = np.where(pulse.present, candidate, np.nan)
    return np.array([rate, rate_quality(windows, rate, counted, helped), candidate, pulse.by_beats])
