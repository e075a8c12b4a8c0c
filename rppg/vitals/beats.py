"""The beats of a video's pulse, which is noisier than a finger's."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from ppg2ecg.beats import GOOD_QUALITY, LONGEST_INTERVAL_S, Beats
from ppg2ecg.common.arrays import Bools, Floats, within
from ppg2ecg.common.matching import match_events
from ppg2ecg.errors import among
from ppg2ecg.samples import Signal
from ppg2ecg.signal.detectors import table as detectors
from ppg2ecg.signal.filterbank import adaptive_filter
from ppg2ecg.signal.ppg.waveform import turning_points
from ppg2ecg.signal.rate.tracker import RateTrack

DETECTORS = ("guided", *detectors.DETECTORS["ppg"])

_WIDTH_BPM = 30.0  # Of the guiding filter: wide enough to follow breathing.
_SAME_BEAT = 0.35  # Of an interval. Nearer beats of the two detectors are one.
_NEIGHBOURS = 21  # Beats, over which the usual timing and its noise are taken.
_REAL_DEPARTURE = (1.0, 3.0)  # Times the timing noise, from all noise to all real.
_IRREGULAR_S = (0.02, 0.035)  # The spread about the guide, from a sinus rhythm to an irregular one.
_UPSTROKE_SHARE = 0.6  # The upstroke is timed a little better than the peak.


def _usual(values: Floats) -> Floats:
    return np.asarray(median_filter(values, min(_NEIGHBOURS, len(values)), mode="reflect"))


def _spread(values: Floats) -> Floats:
    return 1.48 * _usual(np.abs(values))


def _shrunk_to_guide(peak_s: Floats, upstroke_s: Floats, guide_s: Floats, clean: Bools) -> Floats:
    """Keep a peak's departure from the narrow-band guide only as far as noise cannot explain it.

    The noise is read from the scatter of the time from upstroke to peak. Clean beats that keep
    straying far from the guide are an irregular rhythm, and are left as they are.
    """
    rise = peak_s - upstroke_s
    scatter = rise - _usual(rise)
    sharp_s = peak_s - _UPSTROKE_SHARE * scatter
    expected_s = guide_s + _usual(sharp_s - guide_s)
    departure = sharp_s - expected_s
    size = np.maximum(np.abs(departure), _spread(departure))
    real = clean * np.interp(size / (_spread(scatter) + 1e-6), _REAL_DEPARTURE, (0, 1))
    steady_s = expected_s + real * departure
    irregular = clean * np.interp(_spread(departure), _IRREGULAR_S, (0, 1))
    return np.asarray(steady_s + irregular * (peak_s - steady_s))


def guided(ppg: Signal, rate: RateTrack) -> Beats:
    """The default detector's beats, steadied by those of Zhu's adaptive filter bank.

    A narrow filter alone would hide arrhythmia. Here it only stands in for what is noise: where
    beats look clean, none is added or dropped, and each keeps any clear departure from the
    rhythm. Quality is always judged on the unfiltered pulse.
    """
    wide = detectors.detect_pulses(ppg.values, ppg.fs, upright=True)
    if not (len(wide) and np.isfinite(rate.rate_bpm).any()):
        return wide.shifted(ppg.start_s)
    narrow = adaptive_filter(ppg.values, ppg.fs, rate.shifted(-ppg.start_s), width_bpm=_WIDTH_BPM)
    guide_s = turning_points(narrow, find_peaks(np.nan_to_num(narrow), height=1e-12)[0]) / ppg.fs
    i, j = match_events(wide.time_s, guide_s, _SAME_BEAT * 60 / np.nanmedian(rate.rate_bpm))
    assert wide.upstroke_s is not None and wide.onset_s is not None
    assert wide.clarity is not None and wide.label is not None
    time_s = wide.time_s.copy()
    around = _usual(wide.clarity)
    kept = around >= GOOD_QUALITY
    if len(i):
        time_s[i] = _shrunk_to_guide(wide.time_s[i], wide.upstroke_s[i], guide_s[j], kept[i])
    kept[i] = True
    added = np.delete(guide_s, j)
    added = added[np.interp(added, wide.time_s, around) < GOOD_QUALITY]
    order = np.argsort(np.r_[time_s[kept], added])

    def column(own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.asarray(np.r_[own[kept], others][order])

    time_s = column(time_s, added)
    upstroke_s, onset_s = (
        np.minimum(column(x, added - np.median(wide.time_s - x)), time_s)
        for x in (wide.upstroke_s, wide.onset_s)
    )
    gaps_before = np.searchsorted(ppg.gaps[:, 0] - ppg.start_s, time_s)
    follows_gap = np.diff(time_s, prepend=-np.inf) > LONGEST_INTERVAL_S
    follows_gap |= np.diff(gaps_before, prepend=0) > 0
    beats = Beats(time_s, column(wide.quality, 0 * added), follows_gap, onset_s, upstroke_s)
    label = column(wide.label, np.full(len(added), "unsure"))
    return replace(beats, label=label, clarity=column(wide.clarity, 0 * added)).shifted(ppg.start_s)


def find_beats(ppg: Signal, rate: RateTrack, detector: str) -> Beats:
    """Detect by name. A beat has quality 0 unless a window that holds it has a rate."""
    among(DETECTORS, detector, "detector")
    if detector == "guided":
        beats = guided(ppg, rate)
    else:
        beats = detectors.detect_pulses(ppg, detector=detector)
    assert beats.label is not None
    rated = has_rate(rate, beats.time_s)
    return replace(
        beats, quality=beats.quality * rated, label=np.where(rated, beats.label, "unsure")
    )


def has_rate(rate: RateTrack, time_s: Floats) -> Bools:
    """Whether each time lies in a window with a rate, or in the second after the last window."""
    centres = rate.time_s[np.isfinite(rate.rate_bpm), None]
    return within(time_s, centres + np.array([0, 1]) + np.array([-0.5, 0.5]) * rate.window_s)
