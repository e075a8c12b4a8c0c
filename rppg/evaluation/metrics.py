"""The measures of how well a video's pulse agrees with a contact recording."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy.ndimage import binary_opening
from scipy.special import entr

from ppg2ecg.beats import Beats
from ppg2ecg.common.arrays import Bools, Floats
from ppg2ecg.common.statistics import known_mean, pearson
from ppg2ecg.errors import InputError, warn
from ppg2ecg.evaluation.agreement import beat_errors, rate_accuracy
from ppg2ecg.recording import Recording
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors.table import detect_beats
from ppg2ecg.signal.filters import bandpass
from ppg2ecg.signal.prv.measures import measure_prv
from ppg2ecg.signal.rate.tracker import RateTrack, track_rate
from ppg2ecg.signal.runner import Block
from rppg.evaluation.reference import PER_FRAME
from rppg.methods.base import RATES_HZ, power_spectra, ratio
from rppg.pulse import Pulse

MISSING_BPM = 20.0
"""What a window without an estimate counts as being off by."""

WAVEFORM_HZ = (0.65, 4.0)
_LONGEST_LAG_S = 0.5
_SIGNAL_HZ = 0.2
_SAME_FPS = 0.02  # A stated frame rate is this close to the true one, unless it is wrong.


@dataclass(frozen=True, eq=False)
class ReferencePulse:
    """A reference on a pulse's clock: its rate in the same windows, its beats and its samples.

    The samples are turned, if need be, to rise with blood volume as the video's pulse does.
    """

    rate_bpm: Floats
    beats: Beats
    ppg: Floats | None


def _frame_by_frame(ppg: Signal, pulse: Pulse) -> Signal:
    """Give samples that were taken with the frames their rate, if the video's differs a little."""
    time_s = pulse.traces.time_s
    fps = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    if abs(len(ppg) - len(time_s)) > 2:
        return ppg
    if abs(fps / ppg.fs - 1) <= _SAME_FPS:
        return replace(ppg, fs=fps)
    implied = (
        f" The rate would then be {pulse.rate_bpm * ppg.fs / fps:.0f} bpm."
        if pulse.rate_bpm
        else ""
    )
    warn(
        f"The video has {fps:.4g} frames a second, but its reference has a sample for each frame "
        f"at {ppg.fs:.4g} a second. If the reference is right, give --fps {ppg.fs:.4g}.{implied}"
    )
    return ppg


def _counted(beats: Beats, rate: RateTrack) -> Floats:
    """The rate of an ECG in each window, from the intervals that end in it."""
    intervals = beats.intervals_s
    edges = np.searchsorted(beats.time_s, rate.time_s + np.c_[[-0.5, 0.5]] * rate.window_s)
    count, seconds = (
        np.diff(np.r_[0, np.nancumsum(x)][edges], axis=0)[0] for x in (intervals > 0, intervals)
    )
    return np.where(seconds > rate.window_s / 2, 60 * ratio(count, seconds), np.nan)


def _polarity(ppg: Signal, beats: Beats) -> int:
    """-1 if a PPG falls from its pulses' onsets to their peaks."""
    assert beats.onset_s is not None
    peak, foot = (np.interp(at, ppg.times, ppg.values) for at in (beats.time_s, beats.onset_s))
    return -1 if np.sum(peak < foot) > np.sum(peak > foot) else 1


def truth_for(pulse: Pulse, reference: Recording) -> ReferencePulse:
    """Its PPG is used if it has one, and otherwise its ECG."""
    kind, own = "ecg" if reference.ppg is None else "ppg", pulse.ppg
    signal = reference.require(kind)
    signal = _frame_by_frame(signal, pulse) if reference.meta.get(PER_FRAME) else signal
    part = signal.crop(own.start_s - 30, own.end_s + 30)
    beats = detect_beats([Block.plain(part.values)], part.fs, kind).shifted(part.start_s)
    beats = beats[(beats.time_s >= own.start_s) & (beats.time_s < own.end_s)]
    if kind == "ecg":
        truth = ReferencePulse(_counted(beats, pulse.rate), beats, None)
    else:
        smooth = bandpass(signal.values, signal.fs, 0.1, 0.45 * own.fs)
        ppg = np.interp(own.times, signal.times, smooth, left=np.nan, right=np.nan)
        flat = np.interp(own.times, signal.times[1:], np.diff(signal.values)) == 0
        track = track_rate(
            np.where(_long(flat, own.fs), np.nan, ppg), own.fs, window_s=pulse.rate.window_s
        )
        truth = ReferencePulse(track.rate_bpm, beats, _polarity(signal, beats) * ppg)
    if not np.isfinite(truth.rate_bpm).any():
        raise InputError(
            f"{reference.source or 'The reference'} has no clear heartbeat within the video's "
            f"{own.start_s:g}-{own.end_s:.1f} s. Check that it starts with the video."
        )
    return truth


def _long(mask: Bools, fs: float) -> Bools:
    """Where a mask holds for a second on end."""
    return np.asarray(binary_opening(mask, np.ones(round(fs), np.bool_)))


def _r_where_known(a: Floats, b: Floats) -> float:
    both = np.isfinite(a + b)
    return pearson(a[both], b[both]) if both.sum() >= 3 else math.nan


def rate_metrics(true_bpm: Floats, rate_bpm: Floats) -> dict[str, float]:
    """The headline error, Li's measures (3.2.3), Bland and Altman's limits and Ruben's measures."""
    judged = np.isfinite(true_bpm)
    difference = (rate_bpm - true_bpm)[judged]
    error = np.nan_to_num(np.abs(difference), nan=MISSING_BPM)
    bias = known_mean(difference)
    spread = (
        1.96 * float(np.nanstd(difference, ddof=1))
        if np.isfinite(difference).sum() > 1
        else math.nan
    )
    return {
        "rate_error_bpm": known_mean(error),
        "rate_rmse_bpm": math.sqrt(known_mean(error**2)),
        "rate_mae5_bpm": known_mean(error[error < 5]),
        "within_5_bpm_percent": 100 * float(np.mean(error < 5)),
        "within_2_5_bpm_percent": 100 * float(np.mean(error < 2.5)),
        "rate_correlation": _r_where_known(true_bpm, rate_bpm),
        "rate_bias_bpm": bias,
        "rate_lower_limit_bpm": bias - spread,
        "rate_upper_limit_bpm": bias + spread,
        **asdict(rate_accuracy(true_bpm, rate_bpm, step_s=1.0)),
    }


def spectral_metrics(pulse: Pulse, true_bpm: Floats) -> dict[str, float]:
    """Means over the windows, in 40-240 bpm.

    They are Zhu's SNR (eq. 2.7) with two harmonics of the true rate, Li's (eq. 3.7) with one, and
    Amelard's spectral entropy (eq. 16) as a share of white noise's. A harmonic spans 0.4 Hz.
    """
    ppg, rate, rows = pulse.ppg, pulse.rate, []
    for centre_s, true_hz in zip(rate.time_s, true_bpm / 60, strict=True):
        piece = ppg.crop(centre_s - rate.window_s / 2, centre_s + rate.window_s / 2).values
        if not (np.isfinite(true_hz) and np.ptp(piece) > 0):
            continue
        hz, power = power_spectra(piece, ppg.fs)
        inside = (hz >= RATES_HZ[0]) & (hz <= RATES_HZ[1])
        hz, shares = hz[inside], power[inside] / power[inside].sum()
        first, second = (shares[np.abs(hz - k * true_hz) <= _SIGNAL_HZ].sum() for k in (1, 2))
        entropy = entr(shares).sum() / np.log(len(shares))
        rows.append([_decibels(first + second), _decibels(first), entropy])
    names = ("snr_db", "fundamental_snr_db", "spectral_entropy")
    return dict(zip(names, map(known_mean, np.reshape(rows, (-1, 3)).T), strict=True))


def _decibels(share: float) -> float:
    share = float(np.clip(share, 1e-6, 1 - 1e-6))
    return 10 * math.log10(share / (1 - share))


def waveform_metrics(ppg: Signal, true: Floats | None) -> dict[str, float]:
    """The highest correlation in 0.65-4 Hz at a lag within 0.5 s, and Kumar's SNR.

    His is the power of the pulse's projection on the reference over the rest. He has no lag, as
    his reference is on the ear.
    """
    best = lag_s = math.nan
    if true is not None:
        ours, theirs = (bandpass(x, ppg.fs, *WAVEFORM_HZ) for x in (ppg.values, true))
        reach = int(_LONGEST_LAG_S * ppg.fs)
        padded = np.pad(ours, reach, constant_values=np.nan)
        fits = np.array(
            [_r_where_known(padded[k : k + len(ours)], theirs) for k in range(2 * reach + 1)]
        )
        if np.isfinite(fits).any():
            best, lag_s = float(np.nanmax(fits)), (int(np.nanargmax(fits)) - reach) / ppg.fs
    return {
        "waveform_correlation": best,
        "waveform_lag_s": lag_s,
        "waveform_snr_db": _decibels(best**2),
    }


def _beat_metrics(pulse: Pulse, true: Beats) -> dict[str, float]:
    """Li's errors. A withheld measure has none, and "undeclined_" says what it would have been."""
    errors = asdict(beat_errors(true, pulse.beats))
    for name, value in (("sdnn", pulse.prv.sdnn_ms), ("rmssd", pulse.prv.rmssd_ms)):
        errors[f"undeclined_{name}_error_ms"] = errors[f"{name}_error_ms"]
        if value is None:
            errors[f"{name}_error_ms"] = math.nan
    return errors


def values_of(pulse: Pulse, truth: ReferencePulse) -> dict[str, float]:
    """The mean rate and the variability of a video and of its reference. NaN where not given."""
    values = {"rate_bpm": pulse.rate_bpm, "reference_rate_bpm": known_mean(truth.rate_bpm)}
    for prefix, prv in ("", pulse.prv), ("reference_", measure_prv(truth.beats)):
        values |= {f"{prefix}sdnn_ms": prv.sdnn_ms, f"{prefix}rmssd_ms": prv.rmssd_ms}
    return {name: math.nan if x is None else x for name, x in values.items()}


def metrics_of(pulse: Pulse, truth: ReferencePulse) -> dict[str, float]:
    return {
        **rate_metrics(truth.rate_bpm, pulse.rate.rate_bpm),
        "undeclined_error_bpm": known_mean(np.abs(pulse.rate.candidate_bpm - truth.rate_bpm)),
        **spectral_metrics(pulse, truth.rate_bpm),
        **waveform_metrics(pulse.ppg, truth.ppg),
        **_beat_metrics(pulse, truth.beats),
    }
