"""The beats and the rate at the wrist, against a chest ECG."""

import numpy as np
import pandas as pd
from scipy.ndimage import percentile_filter

import ppg2ecg
from benchmarks import data
from benchmarks.peers import neurokit_pulses_s
from benchmarks.pulse.counting import counted_rate
from benchmarks.tables import Tables, beside, percent
from ppg2ecg.common.matching import match_events

TOLERANCE_S = 0.15


def matched(r_s: np.ndarray, found_s: np.ndarray) -> np.ndarray:
    """Which found beats are true ones, at the best constant lag."""
    lags_s = np.arange(-0.2, 1.0, 0.02)
    best = max((match_events(found_s, r_s + x, TOLERANCE_S)[0] for x in lags_s), key=len)
    return np.isin(np.arange(len(found_s)), best)


def f1(r_s: np.ndarray, found_s: np.ndarray) -> float:
    return 2 * matched(r_s, found_s).sum() / (len(r_s) + len(found_s))


def true_rate_bpm(r_s: np.ndarray, centre_s: np.ndarray, window_s: float) -> np.ndarray:
    """Intervals in which the reference has lost a beat are left out. NaN where many are."""
    rr = np.diff(r_s)
    whole = rr < 1.5 * percentile_filter(rr, 25, 21)
    inside = (np.abs(r_s[1:] - rr / 2 - centre_s[:, None]) < window_s / 2) & whole
    seconds = inside @ rr
    return 60 * inside.sum(axis=1) / np.where(seconds > 0.8 * window_s, seconds, np.nan)


def scores(record: data.Record, baseline: bool = False) -> dict[str, float]:
    """Only the span that both devices recorded is scored."""
    source, r_s = ppg2ecg.open_record(record.path), record.chest_r_s()
    beats, track = ppg2ecg.detect_pulses(source), ppg2ecg.track_rate(source)
    r_s = r_s[(r_s > 0) & (r_s < source.end_s)]
    beats = beats[(beats.time_s > r_s[0]) & (beats.time_s < r_s[-1] + 0.6)]
    good = beats.quality >= data.GOOD
    true = true_rate_bpm(r_s, track.time_s, track.window_s)
    error, sure = np.abs(track.rate_bpm - true)[true > 0], (track.quality >= data.GOOD)[true > 0]
    ways = neurokit_pulses_s(record.read().require("ppg")) if baseline else []
    ways = [x[(x > r_s[0]) & (x < r_s[-1] + 0.6)] for x in ways]
    theirs = (np.abs(counted_rate(x, track.time_s, track.window_s) - true)[true > 0] for x in ways)
    return {
        "f1": f1(r_s, beats.upstroke_s),
        "f1_by_peak": f1(r_s, beats.time_s),
        "their_f1": max((f1(r_s, x) for x in ways), default=np.nan),
        "good_beats": good.sum() / len(r_s),
        "good_right": matched(r_s, beats.upstroke_s)[good].mean(),
        "answered": np.isfinite(error).mean(),
        "error": np.nanmean(error),
        "their_error": min((np.nanmean(x[error >= 0]) for x in theirs), default=np.nan),
        "good_windows": sure.mean(),
        "good_wrong": np.mean(error[sure] > 10),
    }


def run() -> Tables:
    chosen = data.each("Treadmill", "Watch")
    table = pd.DataFrame({"group": x.group, **scores(x, baseline=True)} for x in chosen)
    means = {f"{k} ({len(x)})": x.mean(numeric_only=True) for k, x in table.groupby("group")}
    beats = [
        {
            "Sensor (people)": name,
            "F1 by the upstroke (NeuroKit2)": beside(x.f1, x.their_f1),
            "F1 by the peak": f"{x.f1_by_peak:.2f}",
            "Good beats, of the true ones": percent(x.good_beats),
            "Good beats that are right": percent(x.good_right),
        }
        for name, x in means.items()
    ]
    rates = [
        {
            "Sensor (people)": name,
            "Windows answered": percent(x.answered),
            "Their error, bpm (NeuroKit2)": beside(x.error, x.their_error, 1),
            "Windows that are good": percent(x.good_windows),
            "Good ones over 10 bpm off": percent(x.good_wrong, 1),
        }
        for name, x in means.items()
    ]
    yield "wrist-beats", beats
    yield "wrist-rate", rates
